"""Write the files of a named problem that the tests open: `python tests/formats/write_named.py FOLDER`.

Those in v2 were written by release 0.2.0, with its version of this script.
Once a format version is released, its files are never written again.
"""

import sys
from pathlib import Path

import ppskit
from ppskit.variables import Choice, Real

BUDGET = 80


def model(x, kind):
    return {"cost": x + (kind == "dear"), "power": x**0.5 * (1 + (kind == "dear")), "heat": 10 * x, "note": kind}


def problem(function=model, limit=8, costly=False):
    variables = {"x": Real(0, 1), "kind": Choice(["cheap", "dear"])}
    goals = {"minimize": ["cost"], "maximize": ["power"], "at_most": {"heat": limit}}
    return ppskit.Problem.named(function, variables=variables, costly=costly, **goals)


def write(folder):
    path = folder / "named.checkpoint"
    folder.mkdir(exist_ok=True)
    path.unlink(missing_ok=True)
    optimizer = ppskit.Optimizer(problem(), evaluations=BUDGET, seed=1, checkpoint=path)
    for _ in range(3):
        optimizer.tell([model(**each) for each in optimizer.ask_records()])
    optimizer.ask()
    # Overlapping batches, and each kind of event.
    first, second, third, *_ = optimizer.ask_trials(5)
    optimizer.cancel(first)
    optimizer.tell([OSError("no licence"), model(**third.variables)], trials=[second, third])
    optimizer.result().save(folder / "named.result")

    path = folder / "models.checkpoint"
    path.unlink(missing_ok=True)
    ppskit.minimize(problem(costly=None), evaluations=8, seed=1, checkpoint=path)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
