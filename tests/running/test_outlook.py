"""The summary's verdict on a run, and the huge numbers that stand for "failed"."""

import attrs
import numpy as np
import pytest

import ppskit
from ppskit.archives._spread import _pick, at_equal_steps, evenly_spread, one_per_cell
from ppskit.switches._stagnation import advance
from ppskit.variables import Choice, Integer, Real

STEPS = np.linspace(0, 1, 50)
FRONT = np.c_[STEPS, 1 - STEPS]


def solve(function, evaluations=1000, n_objectives=2, **more):
    problem = ppskit.Problem(
        function, lower=0, upper=[1, 1], n_objectives=n_objectives, vectorized=True, costly=False, **more
    )
    return ppskit.minimize(problem, evaluations=evaluations, seed=1)


def line(X):
    return np.c_[X[:, 0], 1 - X[:, 0] + X[:, 1]]


@pytest.fixture(scope="module")
def settled():
    return solve(line, 2000)


def test_a_settled_run_says_so_without_the_words_of_the_algorithm(settled):
    assert settled.outlook.verdict == "stalled"
    assert "no proof" in settled.summary()
    assert not any(word in settled.summary() for word in ("push", "pull", "stage", "generation"))
    assert settled.summary(details=True).startswith(settled.summary() + "\nThe push stage")


def test_a_run_that_was_cut_short_is_not_reassured(settled):
    assert attrs.evolve(settled, movement=None).outlook.verdict == "unknown"


def test_a_noisy_run_is_not_reassured():
    assert "noisy" in solve(lambda X: 1 + X[:, 0].round(1), n_objectives=1, noisy=True).outlook.reason


@pytest.mark.parametrize(("movement", "verdict"), [(0, "stalled"), (1e-3, "unknown"), (np.inf, "improving")])
def test_without_all_trials_the_movement_decides(settled, movement, verdict):
    assert attrs.evolve(settled, omitted_trials=1, movement=movement).outlook.verdict == verdict


@pytest.mark.parametrize(
    ("function", "evaluations", "n_objectives", "words"),
    [
        (lambda X: 1 + (X[:, 0] > 0.5), 100, 1, "too short"),
        (lambda X: np.full(len(X), 1e10), 300, 1, "the same objective values"),
        (lambda X: line(X) + (X[:, :1] > 0.5) * [1, 0], 2000, 2, "no solution has f1 between 0."),
    ],
)
def test_a_resting_front_is_not_enough(function, evaluations, n_objectives, words):
    outlook = solve(function, evaluations, n_objectives).outlook
    assert outlook.verdict == "unknown"
    assert words in outlook.reason


def test_a_neglected_choice_is_named():
    def function(kind, x):
        return {"cost": x + (kind == "poor"), "loss": 1 - x + (kind == "poor")}

    variables = {"kind": Choice(["good", "poor"]), "x": Real(0, 1)}
    problem = ppskit.Problem.named(function, variables=variables, minimize=["cost", "loss"])
    outlook = ppskit.minimize(problem, "nsga2-cdp", evaluations=3000, seed=1).outlook
    assert outlook.verdict == "unknown"
    assert "kind = 'poor'" in outlook.reason


def test_only_a_complete_search_is_a_proof():
    problem = ppskit.Problem.named(lambda n: {"cost": n}, variables={"n": Integer(0, 5)}, minimize=["cost"])
    assert ppskit.minimize(problem, evaluations=100, seed=1).outlook.verdict == "complete"


@pytest.mark.parametrize(("value", "sign"), [(9999, 1), (1e308, 1), (1e10, -1)])
def test_a_placeholder_is_named_and_spoils_nothing(value, sign, tmp_path):
    def function(X):
        F = line(X)
        F[X[:, 0] < 0.2, 1] = value
        return F * [1, sign]

    solve(function, 3000, maximize=[1] if sign < 0 else []).save(tmp_path / "result")
    result = ppskit.Result.load(tmp_path / "result")
    (row,) = result.placeholder_rows
    assert result.F[row, 1] == sign * value
    assert f"row {row} has f2 = {sign * value:g}" in result.summary()
    assert result.F[result.compromise(), 0] == pytest.approx(0.6, abs=0.03)
    assert result.compromise([1, 0]) != row


def test_a_placeholder_hides_no_advance():
    failed = [[-1, 1e10]]
    assert advance(np.r_[FRONT, failed], np.r_[FRONT + 0.1, failed]) == pytest.approx(0.1)


@pytest.mark.parametrize("method", [at_equal_steps, evenly_spread, one_per_cell])
def test_an_archive_picks_as_if_the_placeholder_were_not_there(method):
    rows = _pick(method, np.r_[FRONT, [[-1, 1e10]]], 11)
    assert rows.tolist() == [*_pick(method, FRONT, 10), len(FRONT)]
