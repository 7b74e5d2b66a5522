"""Every engine, and the other ways of making the same run."""

import runpy

import pytest

import ppskit
from tests.running.support import ROOT, bits, problem_of

SIZE = 8
ENGINES = ("moead", "nsga2", "sectors", "tandem", "coevolution", "spea2")
each_engine = pytest.mark.parametrize("engine", ENGINES)
_INNER = {"tandem": ("explorer.", "keeper."), "coevolution": ("islands.0.engine.", "islands.1.engine.")}


def example(name):
    return runpy.run_path(ROOT / "docs/examples" / f"{name}.py")


def on(engine, variation=None, **more):
    """PPS on a small population, with `variation` in each part of the engine that breeds."""
    overrides = {"engine": engine, "engine.population_size": SIZE, "switch": {"type": "budget-share", "share": 0.3}}
    if variation is not None:
        overrides |= {f"engine.{inner}variation": variation for inner in _INNER.get(engine, [""])}
    return ppskit.get_algorithm("pps-nsga2", overrides | more)


def contexts_of(algorithm, problem=None, evaluations=200):
    seen = []
    ppskit.minimize(problem or problem_of(), algorithm, evaluations=evaluations, seed=1, observers=[seen.append])
    return seen


def tell_values(optimizer, problem):
    values = problem.evaluate(optimizer.ask())
    optimizer.tell(values.F, values.G, values.H)


def ask_and_tell(problem, algorithm, evaluations):
    optimizer = ppskit.Optimizer(problem, algorithm, evaluations=evaluations, seed=1)
    while not optimizer.done:
        tell_values(optimizer, problem)
    return optimizer.result()


def resumed_at_every_moment(problem, algorithm, evaluations, path):
    """A new `Optimizer` takes over after each ask and each tell."""
    while True:
        optimizer = ppskit.Optimizer(problem, algorithm, evaluations=evaluations, seed=1, checkpoint=path)
        if optimizer.done:
            return optimizer.result()
        optimizer.ask()
        tell_values(ppskit.Optimizer(problem, algorithm, evaluations=evaluations, checkpoint=path), problem)


def assert_all_ways_agree(algorithm, folder, problem=None, evaluations=45):
    problem = problem or problem_of()
    whole = ppskit.minimize(problem, algorithm, evaluations=evaluations, seed=1)
    assert whole.evaluations == evaluations
    assert bits(resumed_at_every_moment(problem, algorithm, evaluations, folder / "run")) == bits(whole)
    return whole
