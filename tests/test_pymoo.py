import functools
import warnings

import numpy as np
import pytest

import ppskit
from ppskit import _pymoo
from ppskit._registry.fingerprints import Fingerprint
from tests.running.support import RECIPES, is_usable, small, solve

pytest.importorskip("pymoo")

from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Real
from pymoo.problems import get_problem
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem


class Gears(ElementwiseProblem):
    def __init__(self, total=9):
        super().__init__(n_var=2, n_obj=2, n_eq_constr=1, xl=1, xu=8, vtype=int)
        self.total = total

    def _evaluate(self, x, out):
        out["F"], out["H"] = [len(range(x[0])), x[1]], x.sum() - self.total


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize("name", ["zdt1", "bnh", "mw1", "g5", "sphere"])
def test_the_values_are_pymoos(name, count):
    theirs = get_problem(name)
    ours = ppskit.from_pymoo(theirs)
    X = np.random.default_rng(0).uniform(ours.lower, ours.upper, (count, ours.n_variables))
    values, expected = ours.evaluate(X), theirs.evaluate(X, return_values_of=["F", "G", "H"])
    assert np.hstack([values.F, values.G, values.H]) == pytest.approx(np.hstack(expected), rel=1e-12)


@pytest.mark.parametrize("recipe", RECIPES)
def test_an_elementwise_problem_of_integers_is_solved(recipe):
    problem = ppskit.from_pymoo(Gears())
    result = solve(problem, small(recipe))
    assert is_usable(result, problem)
    assert (result.problem["name"], set(result.X.sum(axis=1))) == ("Gears", {9})


def test_a_checkpoint_tells_two_settings_of_a_problem_apart(tmp_path):
    solve(ppskit.from_pymoo(Gears(9)), "auto", checkpoint=tmp_path / "run")
    with pytest.raises(ppskit.FileError, match="different problem"):
        solve(ppskit.from_pymoo(Gears(10)), "auto", checkpoint=tmp_path / "run")


@pytest.mark.parametrize(
    ("problem", "message"),
    [(Gears, "an instance"), (Problem(n_var=2), "no bounds"), (Problem(vars={"a": Real()}), "both bounds")],
)
def test_what_cannot_be_converted_is_refused(problem, message):
    with pytest.raises(ppskit.InputError, match=message):
        ppskit.from_pymoo(problem)


def test_mixed_variables_arrive_as_pymoo_gives_them():
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.variable import Binary, Choice, Integer

    class Mixed(ElementwiseProblem):
        def __init__(self):
            kinds = {"b": Binary(), "c": Choice(options=["keep", "double"]), "n": Integer(bounds=(0, 5))}
            super().__init__(vars=kinds | {"z": Real(bounds=(0, 1))}, n_obj=2, n_ieq_constr=1)

        def _evaluate(self, x, out):
            gain = {"keep": 1, "double": 2}[x["c"]] * range(9)[x["n"]] + x["b"]
            out["F"], out["G"] = [x["z"] - gain, 1 - x["z"]], x["n"] - 3

    records = ppskit.minimize(ppskit.from_pymoo(Mixed()), evaluations=600, seed=1).records()
    assert {(each["b"], each["c"], each["n"], each["g1"]) for each in records if each["f1"] < -6} == {
        (True, "double", 3, 0)
    }
    assert all(each["f2"] == 1 - each["z"] for each in records)


class Fragile(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1, **options)
        self.calls = 0

    def _evaluate(self, x, out):
        self.calls += 1
        if x[1] > 0.8:
            raise ArithmeticError("the mesh folded")
        out["F"] = [x[0], 1 - x[0] + x[1]]


class Order(Problem):
    def __init__(self):
        super().__init__(n_var=5, n_obj=1, n_ieq_constr=1, xl=0, xu=4, vtype=int)

    def _evaluate(self, x, out):
        out["F"] = x @ np.arange(5)
        out["G"] = x[:, 0] - 3


def test_a_point_that_raises_costs_one_call():
    theirs = Fragile()
    result = solve(ppskit.from_pymoo(theirs), "auto", on_error="continue")
    assert result.failed
    assert theirs.calls == result.evaluations


def test_a_runner_of_the_users_gets_whole_batches():
    sizes = []

    def runner(function, X):
        sizes.append(len(X))
        return [function(x) for x in X]

    ppskit.from_pymoo(Fragile(elementwise_runner=runner)).evaluate(np.zeros((7, 2)))
    assert sizes == [7]


def test_an_elementwise_problem_has_the_fingerprint_that_release_0_2_stored():
    theirs = Gears()
    earlier = functools.partial(_pymoo._evaluate, theirs, ["F", "H"], True)
    assert Fingerprint(ppskit.from_pymoo(theirs)._model).record() == Fingerprint(earlier).record()


def test_pymoos_own_permutation_problems_are_recognised():
    for theirs in create_random_flowshop_problem(3, 6, seed=1), create_random_tsp_problem(6, seed=1):
        result = solve(ppskit.from_pymoo(theirs), "auto", evaluations=400)
        assert sorted(result.X[0]) == list(range(6))
        assert result.F[0] == theirs.evaluate(result.X[0].astype(int))


def test_the_user_says_whether_a_point_is_a_permutation():
    assert solve(ppskit.from_pymoo(Order(), permutation=True), "auto").X.tolist() == [[3, 4, 2, 1, 0]]
    with warnings.catch_warnings(action="error"):
        assert ppskit.from_pymoo(Order(), permutation=False).blocks == ()
    with pytest.warns(ppskit.PPSKitWarning, match="permutation=True"):
        assert ppskit.from_pymoo(Order()).blocks == ()
    with pytest.raises(ppskit.InputError, match="mixed variables"):
        ppskit.from_pymoo(Problem(vars={"a": Real(bounds=(0, 1))}), permutation=True)
