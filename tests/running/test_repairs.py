"""A repair that raises, or that has changed since the checkpoint."""

import itertools

import numpy as np
import pytest

import ppskit
from ppskit import EvaluationError, FileError, PPSKitWarning
from tests.running.support import Recorded, bits, crash, problem_of, small, solve, stop_at


def raising_at(call):
    calls = itertools.count()
    return lambda x: crash() if next(calls) == call else np.sort(x)


@pytest.mark.filterwarnings("ignore:.*(has changed|mended by)")
@pytest.mark.parametrize("call", [0, 70])
@pytest.mark.parametrize("recipe", ["auto", "pps-nsga2", "pps-moead"])
def test_a_repair_that_raises_loses_no_evaluation(recipe, call, tmp_path):
    function, options = Recorded(), {"evaluations": 120, "checkpoint": tmp_path / "run"}
    with pytest.raises(EvaluationError, match="the repair raised") as raised:
        solve(problem_of(function, repair=raising_at(call)), small(recipe), **options)
    assert isinstance(raised.value.__cause__, ArithmeticError)
    assert getattr(raised.value.result, "evaluations", 0) == len(function.points)
    resumed = solve(problem_of(function, repair=np.sort), small(recipe), **options)
    assert len(function.points) == 120
    assert (np.diff(function.points) >= 0).all()
    if recipe != "auto":  # which remembers the points as they were before the repair was put right
        assert bits(resumed) == bits(solve(problem_of(repair=np.sort), small(recipe), evaluations=120))


def test_an_optimizer_can_ask_again_after_its_repair_has_raised():
    optimizer = ppskit.Optimizer(problem_of(repair=raising_at(3)), small("auto"), evaluations=99, seed=1)
    with pytest.raises(EvaluationError, match="the repair raised"):
        optimizer.ask()
    assert (np.diff(optimizer.ask()) >= 0).all()


@pytest.mark.parametrize("how", ["unseen", "gone"])
def test_a_checkpoint_judges_a_repair_by_what_it_does(how, tmp_path, monkeypatch):
    def repair(x):
        return np.minimum(x, pytest.limit)  # another module's data, which no fingerprint holds

    monkeypatch.setattr(pytest, "limit", 0.6, raising=False)
    solve(problem_of(repair=repair), small("auto"), checkpoint=tmp_path / "c", observers=stop_at(2))
    monkeypatch.setattr(pytest, "limit", 0.8)
    with pytest.raises(FileError, match="its repair has changed"):
        solve(problem_of(repair=repair if how == "unseen" else None), small("auto"), checkpoint=tmp_path / "c")


def test_a_random_or_rewritten_repair_resumes(tmp_path):
    def at_random(x):
        return np.where(x > 0.6, np.random.default_rng().uniform(0, 0.6), x)

    for name, repair in (("random", at_random), ("sorted", np.sort)):
        solve(problem_of(repair=repair), small("auto"), checkpoint=tmp_path / name, observers=stop_at(2))
    assert (
        solve(problem_of(repair=at_random), small("auto"), checkpoint=tmp_path / "random").stop_reason == "evaluations"
    )
    with pytest.warns(PPSKitWarning, match="so the run goes on"):
        solve(problem_of(repair=lambda x: sorted(x)), small("auto"), checkpoint=tmp_path / "sorted")
