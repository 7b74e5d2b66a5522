import math

import attrs
import numpy as np
import pytest

import ppskit
from ppskit import plots
from ppskit.variables import Binary, Choice, Permutation, Real

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::ppskit.PPSKitWarning")

METALS = ["$x^$", "_a", "钢", math.sin]
VARIABLES = {
    "leak": Real(1e-9, 1e-5, log=True),
    "metal": Choice(METALS),
    "on": Binary(size=2),
    "tour": Permutation(3),
}


def model(leak, metal, on, tour):
    a = math.log10(leak)
    return {"a": a, "b": -a, "c": a, "d": a, "one": 1, "sometimes": a if on[0] else None, "note": f"${a}^$"}


def solve(goals="ab", **limits):
    problem = ppskit.Problem.named(model, variables=VARIABLES, minimize=list(goals), **limits)
    return ppskit.minimize(
        problem, ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 30}), evaluations=30, seed=1
    )


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("plots") / "saved"
    solve().save(path)
    return ppskit.Result.load(path)


def legend(figure):
    return [text.get_text().replace(r"\$", "$") for text in figure.legends[0].get_texts()]


def test_a_choice_gets_a_legend_of_its_own_values(result):
    figure, metals = plots.front(result, color="metal"), ["$x^$", "_a", "钢", "sin"]
    assert legend(figure) == [f"metal = {metal}" for metal in metals]
    for metal, line in zip(metals, reversed(figure.axes[0].lines), strict=True):
        assert np.array_equal(line.get_xydata(), result.F[result.columns()["metal"] == metal])


def test_a_number_gets_a_colour_bar_on_its_own_scale(result):
    by_leak, by_logarithm = (plots.front(result, color=name).axes for name in ("leak", "a"))
    assert np.allclose(by_leak[0].collections[0].get_facecolor(), by_logarithm[0].collections[0].get_facecolor())
    assert {"1e-08", "1e-07", "1e-06"} < {label.get_text() for label in by_leak[1].get_yticklabels()}


def test_missing_constant_and_many_values(result):
    figure = plots.front(result, color="sometimes")
    assert legend(figure) == ["solutions", "no sometimes"]
    assert len(figure.axes[0].lines[0].get_xydata()) == np.count_nonzero(~result.columns()["on[0]"])
    assert [label.get_text() for label in plots.front(result, color="one").axes[1].get_yticklabels()] == ["1"]
    assert legend(plots.front(result, color="note")) == ["solutions"]


def test_colours_stay_with_their_points_when_a_stray_is_left_out(result):
    F = result.F.copy()
    F[0] = 1e6
    (axes, _) = plots.front(attrs.evolve(result, F=F), color="a", front=result.F).axes
    greens = axes.collections[0].get_facecolor()[np.argsort(F[1:, 0]), 1]
    assert (np.diff(greens) >= 0).all()


def test_parallel_shows_variables_by_their_values(texts, result):
    figure = plots.parallel(result, color="note")
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["leak", "metal", "on[0]", "on[1]", "a", "b"]
    assert {"$x^$", "_a", "钢", "sin", "True", "False", "1e-09", "1e-07", "1e-05"} <= set(texts(figure))
    heights = np.array(axes.collections[0].get_segments())[:, :, 1]
    assert heights[:, 0] == pytest.approx((result.F[:, 0] + 9) / 4)
    marks = {text.get_position(): text.get_text().replace(r"\$", "$") for text in axes.texts}
    assert [marks[1, height] for height in heights[:, 1]] == list(result.columns()["metal"])


@pytest.mark.parametrize(("goals", "most"), [("a", 1), ("abc", 1), ("abcd", 1), ("ab", 0)])
def test_any_number_of_objectives_feasible_or_not(goals, most):
    result = solve(goals, at_most={"one": most})
    assert plots.front(result, color="leak").axes[1].get_ylabel() == "leak"
    assert legend(plots.parallel(result, columns=["on", "tour"], color="metal"))[0].startswith("metal = ")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: plots.overview(result, color="metl"), "did you mean 'metal'"),
        (lambda result: plots.front(result, colour="metal"), "did you mean 'color'"),
        (lambda result: plots.front(result, color="on"), r"such as 'on\[0\]'"),
        (lambda result: plots.front(result, color=result.F), "by its name"),
        (lambda result: plots.parallel(result, columns=["a", "leek"]), "did you mean 'leak'"),
        (lambda result: plots.parallel(result, columns="leak"), "2 to 60 columns, not 1"),
        (lambda result: plots.parallel(result.F), "must be a ppskit.Result"),
    ],
)
def test_mistakes_are_named(result, call, message):
    with pytest.raises(ppskit.InputError, match=message):
        call(result)
