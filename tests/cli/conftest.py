import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from ppskit._cli import main

MODEL = """\
import ctypes, os, signal
import ppskit

def line(x):
    return [x[0], 1 - x[0] + x[1]], [0.2 - x[0]]

def solver(x):
    return 1 / 0

def fails_sometimes(x):
    return solver(x) if x[0] > 0.9 else line(x)

def chatters(x):
    print("from Python", flush=True)
    ctypes.CDLL(None).puts(b"from C")
    return line(x)

calls = []

def is_interrupted(x):
    calls.append(x)
    if len(calls) == 50:
        os.kill(os.getpid(), signal.SIGINT)
    return line(x)

def make(function=line, upper=1, **more):
    return ppskit.Problem(function, lower=0, upper=[upper, 1], n_objectives=2, n_inequalities=1, **more)

def noisy():
    print("while loading")
    return make(chatters)

def bad_schedule(context):
    return context.missing

problem = make(name="[bold]line[/]", objective_names=["=cost", "$mass$"])
broken, interrupted = make(fails_sometimes), make(is_interrupted)
impossible = make(lambda x: (x, [1.0]))
named = ppskit.Problem.named(
    lambda x, metal: {"cost": x + (metal == "tin"), "mass": 1 - x, "note": "=ok"},
    variables={"x": ppskit.variables.Real(0, 1), "metal": ppskit.variables.Choice(["tin", "zinc"])},
    minimize=["cost", "mass"],
)
misshapen = make(lambda x: ([1, 2, 3], [0]))
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PPSKIT_NO_PLUGINS", "0")  # so that it is put back after --no-plugins
    monkeypatch.setenv("COLUMNS", "80")
    return tmp_path


@pytest.fixture
def command(capfd):
    """Runs a command in this process, which saves the seconds that numba takes to load."""

    def run(words, *more):
        standard_output, descriptor = sys.stdout, os.dup(1)
        try:
            status = main([*words.split(), *more])
        finally:  # --json keeps both until the process ends
            sys.stdout = standard_output
            os.dup2(descriptor, 1)
            os.close(descriptor)
        return Outcome(status, *capfd.readouterr())

    return run


@pytest.fixture
def process():
    def run(words, *python_options, **streams):
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2]), "PYTHONUNBUFFERED": ""}
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        arguments = [sys.executable, *python_options, "-m", "ppskit", *words.split()]
        done = subprocess.run(arguments, text=True, env=environment, check=False, **streams)
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run
