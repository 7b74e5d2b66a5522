"""A run, a study and the indicators, for an installation that has ppskit and its dependencies alone."""

import importlib.util
import shutil
import subprocess
from pathlib import Path

import ppskit

MODEL = """
import ppskit
problem = ppskit.Problem(lambda x: (x, 1 - x.sum()), lower=0, upper=[1, 1], n_objectives=2, n_inequalities=1)
"""
STUDY = 'problems = ["model.py:problem", "bnh"]\nalgorithms = ["auto", "nsga2-cdp"]\nevaluations = 1000\nruns = 2\n'

assert importlib.util.find_spec("psutil") is None
assert shutil.which("pgrep") is None
Path("model.py").write_text(MODEL)
Path("study.toml").write_text(STUDY)
for command in (
    "run model.py:problem --evaluations 1000 --seed 1 --workers 2 --timeout 60 --checkpoint checkpoint --out run",
    "study study.toml --workers 2 --out study",
):
    subprocess.run(["ppskit", *command.split()], check=True)
assert ppskit.minimize("model.py:problem", evaluations=1000, seed=1, workers=2).feasible
assert Path("study/report.html").exists()

# One objective is a special case in moocore, which computes the indicators.
found = [[3.0], [1.0], [2.0]]
front = [[0.0], [0.5]]
assert ppskit.igd(found, front) == 0.75
assert ppskit.igd_plus(found, front) == 0.75
assert ppskit.hypervolume(found, [4.0]) == 3.0
