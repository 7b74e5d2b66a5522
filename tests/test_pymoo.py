import numpy as np
import pytest

import ppskit
from tests.running.support import RECIPES, is_usable, small, solve

pytest.importorskip("pymoo")

from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Real
from pymoo.problems import get_problem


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
