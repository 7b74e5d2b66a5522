"""The `CMAES` step: a local search that needs no gradients.

`local_cma_es` has the step, which starts and ends searches. `search` ranks the samples of one search and checks its
progress. `strategy` is CMA-ES itself.
"""
