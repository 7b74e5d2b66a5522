"""Every kind of variable reaches the function as a valid value, whatever the operators do."""

import numpy as np
import pytest

import ppskit
from ppskit.variables import Binary, Block, Choice, Integer, Permutation, Real, Subset

MIX = {
    "length": Real(1, 6),
    "fouling": Real(1e-6, 1e-2, log=True),
    "tubes": Integer(20, 400),
    "passes": Choice([2, 4, 8], ordered=True),
    "material": Choice(["steel", "copper"]),
    "finned": Binary(),
    "order": Permutation(5),
    "picked": Subset(6, size=(2, 3)),
}


def mixed(seen):
    def model(**values):
        seen.append(values)
        return {"a": values["length"] + values["order"][0], "b": sum(values["picked"]) - values["length"]}

    return ppskit.Problem.named(model, variables=MIX, minimize=["a", "b"])


def test_blocks_are_the_unordered_variables():
    expected = Block("choice", 4, 5), Block("binary", 5, 6), Block("permutation", 6, 11), Block("subset", 11, 17, 2, 3)
    assert mixed([]).blocks == expected
    assert ppskit.get_problem("bnh").blocks == ()


@pytest.mark.parametrize("algorithm", ["auto", "pps-moead", "pps-nsga2"])
def test_the_function_sees_only_valid_values_of_the_right_types(algorithm):
    seen = []
    ppskit.minimize(mixed(seen), algorithm, evaluations=700, seed=1)
    for values in seen:
        assert [type(value) for value in values.values()] == [float, float, int, int, str, bool, list, list]
        assert 1e-6 <= values["fouling"] <= 1e-2
        assert sorted(values["order"]) == list(range(5))
        assert len(set(values["picked"])) in (2, 3)
    assert np.mean([values["fouling"] < 1e-4 for values in seen[:30]]) > 0.25


def test_legal_keeps_valid_points_and_favours_no_index():
    problem = mixed([])
    X = np.random.default_rng(0).uniform(problem.lower, problem.upper, (3000, problem.n_variables))
    X[:1500, 6:] = 0  # nothing but ties
    legal = problem.legal(X)
    assert np.array_equal(problem.legal(legal), legal)
    assert np.ptp(legal[:, 6:11].mean(axis=0)) < 0.15
    assert np.ptp(legal[:, 11:].mean(axis=0)) < 0.05


@pytest.mark.parametrize("sampling", [ppskit.samplings.Uniform(), ppskit.samplings.LatinHypercube()])
def test_samplings_draw_arrangements_evenly(sampling):
    algorithm = ppskit.get_algorithm("pps-nsga2", {"sampling": sampling, "engine.population_size": 2000})
    X = ppskit.Optimizer(mixed([]), algorithm, evaluations=2000, seed=1).ask()
    assert len(np.unique(X[:, 6:11], axis=0)) == 120
    assert len(np.unique(X[:, 11:], axis=0)) == 15 + 20
    assert np.ptp(X[:, 11:].mean(axis=0)) < 0.06
