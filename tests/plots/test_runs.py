import attrs
import numpy as np
import pytest
from PIL import Image

import ppskit
from ppskit import plots
from ppskit.problems import PROBLEMS
from ppskit.problems._regions import regions_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::ppskit.PPSKitWarning")

SHADED = [*(f"lircmop{i}" for i in range(5, 13)), *(f"mw{i}" for i in (1, 2, 3, 5, 6, 7, 9, 10, 11, 12, 13))]
PARTLY_SHADED = [f"dascmop{i}" for i in range(1, 7)]


@pytest.fixture(scope="module")
def result():
    settings = {"engine.population_size": 30, "switch": "budget-share"}
    algorithm = ppskit.get_algorithm("pps-moead", settings)
    return ppskit.minimize("lircmop7", algorithm, evaluations=3000, seed=1, snapshot_every=20)


def solve(m=2, violation=-1.0, **details):
    problem = ppskit.Problem(
        lambda x: (x, [violation]), lower=0, upper=[1] * m, n_objectives=m, n_inequalities=1, costly=False, **details
    )
    return ppskit.minimize(problem, evaluations=40, seed=1, snapshot_every=100)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_shaded_problems_are_the_documented_ones():
    assert {name for name, build in PROBLEMS.items() if regions_of(build())} == {*SHADED, *PARTLY_SHADED}


@pytest.mark.parametrize("name", SHADED + PARTLY_SHADED)
def test_shading_is_the_problems_own_constraints(name):
    problem = ppskit.get_problem(name)
    X = problem.upper * np.random.default_rng(0).random((200, problem.n_variables))
    points = problem.evaluate(X)
    G = points.G if name in SHADED else points.G[:, 2:]
    assert regions_of(problem)(*points.F.T) == pytest.approx(G.max(axis=1), abs=1e-9)


def test_a_built_in_problem_is_recognised_and_shaded(result):
    figure = plots.front(result)
    assert legend(figure) == ["solutions", "true front", "infeasible region"]
    axes = figure.axes[0]
    assert np.array_equal(axes.lines[-1].get_xydata(), result.F)
    (region,) = axes.collections[0].get_paths()
    assert region.contains_points([(1.2, 1.2), (8, 8)]).tolist() == [True, False]


def test_a_users_problem_is_not_taken_for_a_built_in_and_never_called():
    calls = []

    def function(x):
        calls.append(x)
        return x[:2], [-1, -1, -1]

    problem = ppskit.Problem(function, lower=0, upper=[1] * 30, n_objectives=2, n_inequalities=3, name="lircmop7")
    result = ppskit.minimize(problem, evaluations=400, seed=1)
    assert legend(plots.front(result)) == legend(plots.front(result, problem=problem)) == ["solutions"]
    assert len(calls) == 400


@pytest.mark.parametrize("violation", [-1.0, 1.0])
@pytest.mark.parametrize("m", [1, 2, 3, 10])
def test_any_number_of_objectives_with_the_users_names(texts, m, violation):
    names = [f"_${i}^$" for i in range(m)]
    result = solve(m, violation, objective_names=names, maximize=[0], name=r"$\oops$")
    shown = " ".join(texts(plots.front(result, front=np.ones((1, m))))).replace("\n", " ")
    assert all(name in shown for name in [*names, "_$0^$ (maximised)", r"$\oops$", "true front"])
    assert ("nothing feasible" in shown) == (violation > 0)


def test_a_run_stopped_before_any_evaluation(texts):
    result = ppskit.Optimizer("bnh", "auto", evaluations=100, seed=1).result()
    assert "push throughout" in texts(plots.overview(result))


def test_stages_mark_the_switch_and_both_ends_of_epsilon(texts, result):
    figure = plots.stages(result)
    assert f"push (tinted), then pull from generation {result.switch_generation}" in texts(figure)
    assert {"0", "∞"} <= {label.get_text() for label in figure.axes[0].get_yticklabels()}
    assert np.array_equal(figure.axes[1].lines[0].get_ydata(), result.history["feasible_ratio"])


def test_snapshots_show_each_stage_from_its_start_to_its_end(result):
    titles = [axes.get_title() for axes in plots.snapshots(result).axes]
    assert titles == [f"push, generation {k}" for k in (0, 20, 40)] + [f"pull, generation {k}" for k in (60, 80, 99)]


@pytest.mark.parametrize("m", [2, 3, 4])
def test_an_animation_has_a_frame_a_snapshot(tmp_path, m):
    result = solve(m)
    plots.animate(result, tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as image:
        assert image.n_frames == len(result.snapshots)


def test_overlay_counts_the_runs_without_solutions(texts, result):
    fronts = {"_a": [result.F, result.F + 1], "b": [result.F, result.F[:0], []]}
    figure = plots.overlay(fronts, problem=ppskit.get_problem("lircmop7"))
    assert {"_a", "b\nnothing feasible in 2 of 3 runs", "infeasible region"} <= set(texts(figure))
    assert len(figure.axes[0].lines[-1].get_xydata()) == 2 * len(result.F)
    assert figure.axes[0].get_xlim() == figure.axes[1].get_xlim()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: plots.front(result.F), "must be a ppskit.Result"),
        (lambda result: plots.front(result, front=[[1, 2, 3]]), r"shape \(1, 3\)"),
        (lambda result: plots.front(result, problem=ppskit.get_problem("lircmop13")), "with 2 objectives"),
        (lambda result: plots.front(result, problme=None), "did you mean 'problem'"),
        (lambda result: plots.snapshots(attrs.evolve(result, snapshots=())), "snapshot_every"),
        (lambda result: plots.animate(result, "run.mp4"), r"end in \.gif"),
        (lambda result: plots.overlay({}), "empty"),
    ],
)
def test_mistakes_are_named(result, call, message):
    with pytest.raises(ppskit.InputError, match=message):
        call(result)
