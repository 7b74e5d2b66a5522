"""Write the files of format version 2 that the tests open: `python -m tests.formats.write_v2`.

They stand for the files that users have. Once version 2 is released, they are never written again.
"""

import contextlib
import itertools
from pathlib import Path

import ppskit
from tests.formats.write_v1 import BUDGET, SAVED_AT, SIZE, problem, values

FOLDER = Path(__file__).with_name("v2")
_STAGE = {"name": "feasible", "switch": {"type": "budget-share", "share": 0.3}, "handler": "cdp"}
_COMPOSED = {
    "engine": "coevolution",
    "engine.islands.0.engine": "moead",
    "engine.islands.1.handler": {"type": "epsilon", "violation_as_objective": True},
    "switch.deadline": 0.2,
    "stages": [_STAGE],
    "sampling": "latin-hypercube",
    "scale_constraints": True,
}
CALLS = {"auto": ("auto", {}), "composed": ("pps-nsga2", _COMPOSED)}


def algorithm(name):
    recipe, overrides = CALLS[name]
    return ppskit.get_algorithm(recipe, {"engine.population_size": SIZE} | overrides)


def write_checkpoint(name):
    path, calls = FOLDER / f"{name}.checkpoint", itertools.count()
    failing = problem(lambda x: values(x) if next(calls) < SAVED_AT else 1 / 0)
    path.unlink(missing_ok=True)
    with contextlib.suppress(ppskit.EvaluationError):
        ppskit.minimize(failing, algorithm(name), evaluations=BUDGET, seed=1, checkpoint=path)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in CALLS:
        write_checkpoint(name)
    result = ppskit.minimize(problem(), algorithm("composed"), evaluations=BUDGET, seed=1, snapshot_every=100)
    result.save(FOLDER / "composed.result")
