"""Rows of `evaluated=` that lie a little outside the bounds teach models, but are never returned."""

import types

import numpy as np
import pandas
import pytest

import ppskit
from ppskit import InputError, Optimizer, Problem, Result
from ppskit.variables import Choice, Integer, Real

SMALL = ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 10})
KEPT_APART = "will not be returned, and only teach the search's models"
INSIDE = {"kind": "a", "dose": 1.5, "count": 5, "rate": 10.0, "gain": 1.0}
# Each is better than any point within the bounds.
OUTSIDE = [INSIDE | {"gain": 9.0} | change for change in ({"dose": 2.1}, {"count": -2}, {"rate": 150.0})]
OUTSIDE_X = [[0, 2.1, 5, 1], [0, 1.5, -2, 1], [0, 1.5, 5, np.log10(150)]]


def reactor(margin=0, **more):
    variables = {
        "kind": Choice(["a", "b"]),
        "dose": Real(1, 2 + margin),
        "count": Integer(0 - 2 * margin, 20),
        "rate": Real(1, 100 + 100 * margin, log=True, when={"kind": "a"}),
    }
    return Problem.named(lambda dose, **others: {"gain": dose}, variables=variables, maximize=["gain"], **more)


def run(problem, **options):
    """Returns the result, and what the last context showed while the run still had its trials."""
    seen = types.SimpleNamespace()

    def look(context):
        seen.trials = context.trials
        seen.outside_trials = context.outside_trials

    result = ppskit.minimize(problem, SMALL, seed=1, observers=[look], **({"evaluations": 20} | options))
    return result, seen


@pytest.mark.parametrize("form", ["records", "table", "file", "array", "wider result"])
def test_they_are_kept_apart(form, tmp_path):
    source = [INSIDE, *OUTSIDE]
    if form in ("table", "file"):
        source = pandas.DataFrame(source)
    if form == "file":
        source.to_csv(tmp_path / "log.csv", index=False)
        source = tmp_path / "log.csv"
    elif form == "array":
        source = np.c_[[[0, 1.5, 5, 1], *OUTSIDE_X], [1, 9, 9, 9]]
    elif form == "wider result":
        source = Optimizer(reactor(margin=1), SMALL, evaluations=20, evaluated=source).result()

    with pytest.warns(UserWarning, match=KEPT_APART):
        result, context = run(reactor(), evaluated=source)
    np.testing.assert_allclose(context.outside_trials.X, OUTSIDE_X)
    assert context.outside_trials.F.tolist() == [[-9]] * 3
    assert (result.evaluated, len(context.trials), len(result.trials(earlier=True))) == (1, 21, 21)
    assert max(result.F.max(), result.population.F.max(), result.least_violating.F.max()) <= 2


@pytest.mark.parametrize("change", [{"dose": 2.11}, {"count": -3}, {"rate": 160.0}, {"dose": 2.05, "kind": "c"}])
def test_a_row_further_out_is_rejected(change):
    with pytest.raises(InputError, match="no row of evaluated can be used"):
        run(reactor(), evaluated=[INSIDE | change])


def test_one_warning_names_both_kinds_of_row():
    with pytest.warns(
        UserWarning, match=rf"row 0: dose is 7.0, outside \[1, 2\]\n.*{KEPT_APART}.*\n  row 1: dose is 2.1"
    ):
        _, context = run(reactor(), evaluated=[INSIDE | {"dose": 7}, OUTSIDE[0]])
    assert len(context.outside_trials) == 1


def test_checkpoints_and_results_hold_them(tmp_path):
    checkpoint = tmp_path / "run.checkpoint"
    with pytest.warns(UserWarning, match=f"3 of 3 rows {KEPT_APART}"):
        result, _ = run(reactor(), evaluated=OUTSIDE, checkpoint=checkpoint)
    _, context = run(reactor(), checkpoint=checkpoint, evaluations=30)
    np.testing.assert_allclose(context.outside_trials.X, OUTSIDE_X)

    result.save(tmp_path / "run.result")
    for source in (checkpoint, Result.load(tmp_path / "run.result")):
        with pytest.warns(UserWarning, match=KEPT_APART):
            _, context = run(reactor(), evaluated=source)
        np.testing.assert_allclose(context.outside_trials.X, OUTSIDE_X)
    assert run(reactor(margin=1), evaluated=result)[0].F.max() == 9


def test_their_cheap_outputs_are_computed_at_their_own_values():
    problem = reactor(cheap_outputs=lambda rate, **others: {"flow": rate or 0}, at_most={"flow": 100})
    with pytest.warns(UserWarning, match=KEPT_APART):
        _, context = run(problem, evaluated=OUTSIDE)
    assert context.outside_trials.G.tolist() == [[-90], [-90], [50]]


def test_a_plain_problem_has_them_too_and_none_by_default():
    problem = Problem(lambda x: x.sum(), lower=0, upper=[1, 1], n_objectives=1)
    assert run(problem)[1].outside_trials.X.shape == (0, 2)
    with pytest.warns(UserWarning, match=KEPT_APART):
        result, context = run(problem, evaluated=np.array([[-0.05, 0, -0.05]]))
    assert context.outside_trials.X.tolist() == [[-0.05, 0]]
    assert result.F.min() >= 0
