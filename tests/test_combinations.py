"""Each pair of an engine, a switch and a handler with its schedule, the plugins' included, keeps the invariants."""

import itertools

import numpy as np
import pytest

import ppskit
from ppskit._registry.descriptions import annotations_of
from ppskit._registry.names import registry

SIZE, BUDGET = 8, 45
# So that switches which watch the search can fire within six generations.
HURRIED = {"window": 1, "generations": 1, "threshold": 0.5}


def function(X):
    F, G = np.column_stack([X[:, 0] + X[:, 1], 1 - X[:, 0] + X[:, 1]]), 0.4 - X[:, 1]
    F[X[:, 2] > 0.9] = np.nan
    return F, G


def problem_of(function):
    return ppskit.Problem(function, lower=0, upper=[1, 1, 1], n_objectives=2, n_inequalities=1, vectorized=True)


def choices(kind):
    """Each entry as an override; one that takes a schedule, once with each."""
    for entry in registry().of_kind(kind):
        settings = annotations_of(entry.factory)
        choice = {"type": entry.qualified_name} | {name: HURRIED[name] for name in settings if name in HURRIED}
        if "schedule" in settings:
            yield from (choice | {"schedule": each.qualified_name} for each in registry().of_kind("schedule"))
        else:
            yield choice


ENGINES, PULLS, SWITCHES = KINDS = [list(choices(kind)) for kind in ("engine", "handler", "switch")]
ENGINES.remove({"type": "ppskit:model-based"})  # Only the handlers of its inner search steer it.
COMBINATIONS = [  # a Latin square
    (engine, pull, SWITCHES[(i + j) % len(SWITCHES)])
    for i, engine in enumerate(ENGINES)
    for j, pull in enumerate(PULLS)
]


def search(algorithm):
    batches = []
    counted = problem_of(lambda X: batches.append(len(X)) or function(X))
    return ppskit.minimize(counted, algorithm, evaluations=BUDGET, seed=3), sum(batches)


def bits(result):
    return [array.tobytes() for array in (result.X, result.F, result.population.X, *result.history.values())]


def test_the_plugins_take_part():
    assert {"moead", "nsga2", "spea2", "angle-dominance", "cosine"} <= {entry.name for entry in registry().entries}


def test_every_two_parts_meet():
    for first, second in itertools.combinations(range(3), 2):
        pairs = {(repr(each[first]), repr(each[second])) for each in COMBINATIONS}
        assert len(pairs) == len(KINDS[first]) * len(KINDS[second])


@pytest.mark.parametrize(
    ("engine", "pull", "switch"),
    COMBINATIONS,
    ids=lambda choice: "-".join(choice[key].partition(":")[2] for key in ("type", "schedule") if key in choice),
)
@pytest.mark.filterwarnings("ignore:pull has no effect")
def test_a_combination_keeps_the_invariants(engine, pull, switch):
    overrides = {"engine": engine, "engine.population_size": SIZE, "switch": switch, "pull": pull}
    algorithm = ppskit.get_algorithm("pps-moead", overrides)
    result, evaluations = search(algorithm)
    assert result.evaluations == evaluations == BUDGET

    F, G = function(result.X)
    assert result.feasible
    assert np.array_equal(F, result.F)
    assert (G <= 0).all()
    assert not ((F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)).any()
    assert bits(search(algorithm)[0]) == bits(result)
