"""Write the files of format version 1 that the tests open: `python tests/formats/write_v1.py`.

They stand for the files that users have. Once version 1 is released, they are never written again.
"""

import contextlib
import itertools
from pathlib import Path

import ppskit

FOLDER = Path(__file__).with_name("v1")
RECIPES = ("pps-moead", "pps-nsga2", "auto")
SIZE, BUDGET, SAVED_AT = 12, 600, 12 * 20 + 5  # in the pull stage, and in the middle of a generation


def values(x):
    return [x[0] + x[2], -x[1]], [0.8 - x[0] - x[1]], [x[2] - 1]


def problem(function=values):
    return ppskit.Problem(
        function,
        lower=0,
        upper=[1, 1, 3],
        n_objectives=2,
        n_inequalities=1,
        n_equalities=1,
        integers=[2],
        maximize=[1],
        name="kept",
        objective_names=["cost", "margin"],
    )


def algorithm(recipe):
    return ppskit.get_algorithm(recipe, {"engine.population_size": SIZE, "switch.deadline": 0.3})


def write_checkpoint(recipe):
    path, calls = FOLDER / f"{recipe}.checkpoint", itertools.count()
    failing = problem(lambda x: values(x) if next(calls) < SAVED_AT else 1 / 0)
    path.unlink(missing_ok=True)
    with contextlib.suppress(ppskit.EvaluationError):
        ppskit.minimize(failing, algorithm(recipe), evaluations=BUDGET, seed=1, checkpoint=path, snapshot_every=100)


if __name__ == "__main__":
    for recipe in RECIPES:
        write_checkpoint(recipe)
    result = ppskit.minimize(problem(), algorithm("pps-moead"), evaluations=BUDGET, seed=1, snapshot_every=100)
    result.save(FOLDER / "pps-moead.result")
    result.to_csv(FOLDER / "pps-moead.csv")
