"""The `AdditiveSearch` step: a search on a learnt model of the discrete variables.

`additive_model` is the step. `regression` fits the model, and `hill_climbing` searches on it.
"""
