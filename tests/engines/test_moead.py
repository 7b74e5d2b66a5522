import math

import numpy as np
import pytest

import ppskit
from ppskit.engines import _moead_kernels as kernels
from ppskit.selection._scalarizing import form_and_coefficients, scalarize
from ppskit.selection._weights import neighbourhoods, weight_vectors


def in_python(problem):
    return ppskit.Problem(
        lambda x: problem.function(x),
        lower=problem.lower,
        upper=problem.upper,
        n_objectives=problem.n_objectives,
        n_inequalities=problem.n_inequalities,
    )


def small(recipe="pps-moead", **engine):
    return ppskit.get_algorithm(recipe, {"engine": {"population_size": 20, "neighbours": 5, **engine}})


@pytest.mark.parametrize(
    "algorithm",
    [
        *map(small, ["pps-moead", "moead-iepsilon", "moead-epsilon", "moead-cdp", "moead-sr", "c-moead"]),
        small(batch_size=7),
        small(scale_objectives=True, scalarizing="pbi", variation="mix"),
    ],
)
def test_a_python_function_gives_the_bits_of_a_compiled_generation(algorithm):
    problem = ppskit.get_problem("lircmop7")
    compiled, plain = (
        ppskit.minimize(each, algorithm, evaluations=1013, seed=3) for each in (problem, in_python(problem))
    )
    assert compiled.population.X.tobytes() == plain.population.X.tobytes()
    assert compiled.F.tobytes() == plain.F.tobytes()


def test_a_verdict_function_that_restates_cdp_gives_its_run():
    class RestatedCDP:
        def rule(self, state, context):
            return ppskit.Rule(verdict=lambda p, a, b: np.sign(p.violation[a] - p.violation[b])), None

    cdp = small("moead-cdp")
    restated = ppskit.get_algorithm(cdp, {"pull": RestatedCDP()})
    first, second = (ppskit.minimize("osy", each, evaluations=600, seed=2) for each in (cdp, restated))
    assert first.population.X.tobytes() == second.population.X.tobytes()


@pytest.mark.parametrize(("m", "divisions"), [(2, 299), (3, 23)])
def test_the_papers_weights_are_the_simplex_lattice(m, divisions):
    scaled = weight_vectors(300, m) * divisions
    assert scaled == pytest.approx(scaled.round())
    assert len(np.unique(scaled.round(), axis=0)) == 300


@pytest.mark.parametrize(("size", "m"), [(100, 3), (7, 2), (100, 5), (100, 10), (6, 10)])
def test_there_are_exactly_as_many_distinct_weights_as_asked(size, m):
    weights = weight_vectors(size, m)
    assert np.unique(weights, axis=0).shape == (size, m)
    assert weights.sum(axis=1) == pytest.approx(1)
    assert weights.min() >= 0


def test_a_neighbourhood_is_the_nearest_weights():
    weights = weight_vectors(50, 3)
    for i, neighbours in enumerate(neighbourhoods(50, 3, 8)):
        distances = np.linalg.norm(weights - weights[i], axis=1)
        assert i in neighbours
        assert np.sort(distances[neighbours]) == pytest.approx(np.sort(distances)[:8])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tchebycheff", 2 / 0.25),
        ("tchebycheff-product", 3 * 0.75),
        ("weighted-sum", 2.75),
        ("pbi", (11 + 5 * 3) / math.sqrt(10)),
    ],
)
def test_scalarising_functions(name, expected):
    form, coefficients = form_and_coefficients(name, np.array([[0.25, 0.75]]))
    assert scalarize(form, np.array([2.0, 3.0]), coefficients[:, 0], 5.0) == pytest.approx(expected)
    assert scalarize(form, np.array([math.inf, math.inf]), coefficients[:, 0], 5.0) == math.inf


def test_mates_are_distinct_and_come_from_the_neighbourhood_with_probability_delta():
    nearest, subproblems = neighbourhoods(100, 2, 4), np.tile(np.arange(100), 40)
    brood = kernels.Origins(np.empty((4000, 3), dtype=np.int64), np.empty(4000, dtype=bool))
    kernels.choose_parents(kernels.Pools(nearest, np.arange(100), 0.9, 2), subproblems, np.ones(1, np.uint64), brood)

    near = (brood.parents[:, 1:, None] == nearest[subproblems][:, None]).any(axis=2).all(axis=1)
    assert (brood.parents[:, 0] == subproblems).all()
    assert (brood.parents[:, 1] != brood.parents[:, 2]).all()
    assert near[brood.is_local].all()
    assert 1 - near.mean() == pytest.approx(0.1, abs=0.02)


def test_push_crosses_the_infeasible_regions_that_stop_cdp():
    problem = ppskit.get_problem("lircmop7")

    def igds(recipe):
        runs = (ppskit.minimize(problem, recipe, evaluations=300_000, seed=seed) for seed in range(3))
        return [ppskit.igd(run.F, problem.pareto_front()) for run in runs]

    assert max(igds("pps-moead")) < 0.004
    assert max(igds("moead-cdp")) > 0.05
