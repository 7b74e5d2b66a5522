"""The `Covariance` step: a local search by CMA-ES, which needs no gradients.

`scheduler` has the class `Covariance`, which decides when a search runs. `search` ranks the samples of one search and
checks its progress. `strategy` is CMA-ES itself.
"""
