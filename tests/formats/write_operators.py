"""Write a checkpoint with the states of all built-in operators: `python tests/formats/write_operators.py FOLDER`.

The one in v2 was written by release 0.2.0, between an ask and its tell. It is never written again.
"""

import sys
from pathlib import Path

import ppskit
from ppskit import variation as v
from ppskit.variables import Permutation, Real

BUDGET = 48


def model(x, order):
    return {"f": x + order[0], "g": 1 - x + order[1], "limit": x}


def problem():
    variables = {"x": Real(0, 1), "order": Permutation(4)}
    return ppskit.Problem.named(model, variables=variables, minimize=["f", "g"], at_most={"limit": 0.8})


def algorithm():
    """`ByKind` and `AdaptiveMix` come with the permutation."""
    operator = v.ByRelation(near=v.Brood(), far=v.Mix((v.NeighbourDE(), v.WanderingDE())))
    overrides = {"engine.population_size": 8, "engine.variation": operator}
    return ppskit.get_algorithm("pps-nsga2", overrides | {"switch": {"type": "budget-share", "share": 0.7}})


def write(folder):
    path = folder / "operators.checkpoint"
    path.unlink(missing_ok=True)
    optimizer = ppskit.Optimizer(problem(), algorithm(), evaluations=BUDGET, seed=1, checkpoint=path)
    for _ in range(3):
        optimizer.tell([model(**each) for each in optimizer.ask_records()])
    optimizer.ask()


if __name__ == "__main__":
    write(Path(sys.argv[1]))
