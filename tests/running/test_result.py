import attrs
import numpy as np
import pandas as pd
import pytest

import ppskit
from tests.running.support import bits, corner, problem_of, solve

NAMES = ["width", "Länge, außen", "bolts", "mass", "cost", "stress", "balance"]


@pytest.fixture(scope="module")
def result():
    problem = problem_of(
        lambda x: (*corner(x), 0),
        n_equalities=1,
        integers=["bolts"],
        variable_names=NAMES[:3],
        objective_names=NAMES[3:5],
        constraint_names=NAMES[5:],
    )
    return solve(problem, "auto", snapshot_every=10)


@pytest.fixture(scope="module")
def empty():
    with pytest.warns(ppskit.PPSKitWarning):
        return solve(lambda x: (x[:2], 1), "auto")


@pytest.mark.parametrize("which", ["result", "empty"])
def test_it_comes_back_whole_from_exactly_the_path(request, tmp_path, which):
    saved = request.getfixturevalue(which)
    saved.save(tmp_path / "front")
    loaded = ppskit.Result.load(tmp_path / "front")
    assert [each.name for each in tmp_path.iterdir()] == ["front"]
    assert bits(loaded) == bits(saved)
    fields = attrs.filters.exclude("_table")
    assert repr(attrs.asdict(loaded, filter=fields)) == repr(attrs.asdict(saved, filter=fields))
    assert loaded.trials() == saved.trials()
    assert loaded.summary() == saved.summary()


def test_a_checkpoint_is_not_a_result(path):
    solve(corner, "auto", checkpoint=path)
    with pytest.raises(ppskit.FileError, match="is a ppskit checkpoint, not a ppskit result"):
        ppskit.Result.load(path)


def test_pandas_takes_the_columns_and_reads_the_same_from_csv(result, tmp_path):
    table = pd.DataFrame(result.columns())
    assert list(table) == NAMES
    assert table["bolts"].dtype == np.int64
    assert np.array_equal(table, np.hstack([result.X, result.F, result.G, result.H]))
    result.to_csv(tmp_path / "front.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "front.csv"), table, rtol=1e-12)


def test_nothing_feasible_still_has_its_columns(empty, tmp_path):
    assert pd.DataFrame(empty.columns()).shape == (0, 6)
    empty.to_csv(tmp_path / "front.csv")
    assert (tmp_path / "front.csv").read_text() == "x1,x2,x3,f1,f2,g1\n"
    with pytest.raises(ppskit.InputError, match="least_violating"):
        empty.compromise()


@pytest.mark.parametrize(("weights", "row"), [(None, 2), ([1, 0], 0), ([0, 1], 3), ([5, 1], 1)])
def test_the_compromise_follows_the_weights_and_not_the_units(result, weights, row):
    front = attrs.evolve(result, F=np.array([[0, 1000], [0.1, 700], [0.4, 400], [1, 0]]))
    assert front.compromise(weights) == row


def test_a_single_solution_is_the_compromise(result):
    assert attrs.evolve(result, F=result.F[:1]).compromise() == 0


@pytest.mark.parametrize("weights", [[1], [0, 0], [-1, 2], [np.nan, 1], "mass"])
def test_bad_weights_are_refused(result, weights):
    with pytest.raises(ppskit.InputError, match="weights must be"):
        result.compromise(weights)


def test_the_summary_and_the_repr_say_what_was_found(result, empty):
    assert f"{len(result.F)} feasible, non-dominated solutions" in result.summary()
    assert "misses g1 by 1" in empty.summary()
    unconstrained = attrs.evolve(result, problem=result.problem | {"constraint_names": []}, binding=None)
    for each, speaks_of_constraints in [(result, True), (unconstrained, False), (empty, False)]:
        summary = attrs.evolve(each, switch_generation=5, learnt={"front_relation": "infeasible"}).summary(details=True)
        assert ("the constraints' edges" in summary) == speaks_of_constraints
    assert repr(empty) == "Result(0 solutions of 'corner' by 'auto', evaluations=400, seed=1)"
