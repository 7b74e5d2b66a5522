import numpy as np
import pytest

import ppskit
from ppskit._files.locks import sole_writer
from tests.running.support import (
    RECIPES,
    SIZE,
    Recorded,
    bits,
    corner,
    corner_rows,
    crash,
    problem_of,
    run_python,
    small,
    solve,
    stop_at,
)


def optimizer_of(algorithm, problem=None, **options):
    return ppskit.Optimizer(problem or problem_of(None), algorithm, **{"evaluations": 400, "seed": 1} | options)


def finish(optimizer):
    while not optimizer.done:
        optimizer.tell(*corner_rows(optimizer.ask()))
    return optimizer.result()


def test_a_hand_written_loop_is_minimize_however_often_it_looks(algorithm):
    optimizer = optimizer_of(algorithm)
    while not optimizer.done:
        optimizer.ask()[:] = np.nan
        assert optimizer.result().stop_reason == "unfinished"
        optimizer.tell(*corner_rows(optimizer.ask()))
    assert bits(optimizer.result()) == bits(solve(corner, algorithm))


def test_values_are_told_in_the_users_sign_with_equalities(algorithm):
    problem = problem_of(lambda x: (*corner(x), x[2]), n_equalities=1, equality_tolerance=0.5, maximize=[0])
    optimizer = optimizer_of(algorithm, problem)
    while not optimizer.done:
        values = problem.evaluate(optimizer.ask())
        optimizer.tell(values.F.tolist(), values.G[:, 0], H=values.H)
    assert bits(optimizer.result()) == bits(solve(problem, algorithm))


def test_calls_out_of_turn_are_errors(algorithm):
    optimizer = optimizer_of(algorithm, evaluations=SIZE)
    values = corner_rows(np.ones((SIZE, 3)))
    with pytest.raises(ppskit.InputError, match="out of turn"):
        optimizer.tell(*values)
    finish(optimizer)
    with pytest.raises(ppskit.InputError, match="out of turn"):
        optimizer.tell(*values)
    with pytest.raises(ppskit.InputError, match="after the run was done"):
        optimizer.ask()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda F, G: (F,), "tell needs G"),
        (lambda F, G: (F, G, G), "declares none"),
        (lambda F, G: (F[1:], G[1:]), r"shape \(19, 2\).*\(20, 2\)"),
        (lambda F, G: (F.T, G), "transposed"),
        (lambda F, G: (F, G > 0), "G ≤ 0"),
        (lambda F, G: (F * np.nan, G), "first population failed"),
    ],
)
def test_a_refused_tell_can_be_made_again(algorithm, spoil, message):
    optimizer = optimizer_of(algorithm)
    with pytest.raises(ppskit.PPSKitError, match=message):
        optimizer.tell(*spoil(*corner_rows(optimizer.ask())))
    assert bits(finish(optimizer)) == bits(solve(corner, algorithm))


def test_it_can_be_dropped_between_any_two_calls(algorithm, path):
    def reopened():
        return optimizer_of(algorithm, evaluations=70, checkpoint=path)

    while not reopened().done:
        X = reopened().ask()
        reopened().tell(*corner_rows(X))
    assert bits(reopened().result()) == bits(solve(corner, algorithm, evaluations=70))


def test_another_process_can_tell(tmp_path):
    for recipe in RECIPES:
        np.save(tmp_path / f"{recipe}.npy", optimizer_of(small(recipe), checkpoint=tmp_path / recipe).ask())
    code = """
for recipe in RECIPES:
    optimizer = ppskit.Optimizer(problem_of(None), small(recipe), evaluations=400, checkpoint=recipe)
    optimizer.tell(*corner_rows(np.load(f"{recipe}.npy")))
"""
    run_python(code, tmp_path)
    for recipe in RECIPES:
        assert optimizer_of(small(recipe), checkpoint=tmp_path / recipe).result().evaluations == SIZE
        assert bits(solve(corner, small(recipe), checkpoint=tmp_path / recipe)) == bits(solve(corner, small(recipe)))


def test_it_may_look_but_not_write_while_minimize_runs(path):
    def look(context):
        optimizer = optimizer_of(small("pps-nsga2"), checkpoint=path)
        assert optimizer.result().stop_reason == "unfinished"
        with pytest.raises(ppskit.FileError, match="in use by another run"):
            optimizer.ask()
        return True

    assert solve(corner, small("pps-nsga2"), checkpoint=path, observers=[look]).stop_reason == "observer"


def test_a_tell_that_finds_the_file_locked_can_be_made_again(path):
    optimizer = optimizer_of(small("pps-nsga2"), evaluations=60, checkpoint=path)
    values = corner_rows(optimizer.ask())
    with sole_writer(path), pytest.raises(ppskit.FileError, match="in use by another run"):
        optimizer.tell(*values)
    optimizer.tell(*values)
    assert bits(finish(optimizer)) == bits(solve(corner, small("pps-nsga2"), evaluations=60))
    assert list(path.parent.iterdir()) == [path]


def test_two_on_one_file_go_on_as_long_as_they_agree(algorithm, path):
    first = optimizer_of(algorithm, evaluations=70, checkpoint=path)
    while not first.done:
        values = corner_rows(first.ask())
        second = optimizer_of(algorithm, evaluations=70, checkpoint=path)
        second.tell(*corner_rows(second.ask()))
        first.tell(*values)
    assert bits(first.result()) == bits(solve(corner, algorithm, evaluations=70))


def test_one_that_was_left_behind_does_not_undo_the_work_of_another(path):
    unasked, asked, other_seed, latest = (
        optimizer_of(small("pps-nsga2"), checkpoint=path, seed=s) for s in (1, 1, 2, 1)
    )
    F, G = corner_rows(asked.ask())
    with pytest.raises(ppskit.FileError, match="written by another run"):
        other_seed.ask()
    latest.tell(*corner_rows(latest.ask()))
    before = path.read_bytes()
    for call in (unasked.ask, lambda: asked.tell(F + 1, G), asked.ask):
        with pytest.raises(ppskit.FileError, match="written by another run"):
            call()
    assert [each.read_bytes() for each in path.parent.iterdir()] == [before]


def test_it_takes_over_from_minimize_with_the_points_still_missing(algorithm, path):
    with pytest.raises(ppskit.EvaluationError) as caught:
        solve(Recorded(15, crash), algorithm, evaluations=60, checkpoint=path)
    optimizer = optimizer_of(algorithm, evaluations=60, checkpoint=path)
    assert optimizer.ask().shape == (6, 3)
    assert np.array_equal(optimizer.ask()[:1], caught.value.points)
    assert bits(finish(optimizer)) == bits(solve(corner, algorithm, evaluations=60))


def test_looking_at_a_checkpoint_changes_nothing(path):
    solve(corner, "auto", checkpoint=path, observers=stop_at(2))
    before = path.read_bytes()
    assert optimizer_of("auto", checkpoint=path).result().feasible
    assert path.read_bytes() == before


def test_an_observer_ends_it(algorithm):
    result = finish(optimizer_of(algorithm, observers=stop_at(2)))
    assert (result.stop_reason, result.evaluations) == ("observer", 3 * SIZE)


def test_nothing_feasible_warns_once_at_the_callers_line():
    optimizer = optimizer_of(small("auto"), evaluations=SIZE)
    optimizer.tell(optimizer.ask()[:, :2], np.ones(SIZE))
    with pytest.warns(ppskit.PPSKitWarning) as caught:
        assert optimizer.result() is optimizer.result()
    assert [warning.filename for warning in caught] == [__file__]
