import itertools

import moocore
import numpy as np
import pytest

import ppskit
from ppskit.steps import NoRepeats
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset


def recording(seen, upper, **more):
    def function(x):
        seen.append(tuple(x))
        return x.sum(), ((x - 2) ** 2).sum()

    return ppskit.Problem(function, lower=0, upper=upper, n_objectives=2, **more)


def whole(seen, *upper, **more):
    return recording(seen, upper, integers=range(len(upper)), **more)


@pytest.mark.parametrize("upper", [(0,), (1,), (2, 2), (9, 4), (6, 0, 6, 6)])
@pytest.mark.parametrize("engine", ["tandem", "moead", "nsga2"])
def test_a_finite_space_is_tried_once_and_ends_the_run(upper, engine):
    seen = []
    changes = {} if engine == "tandem" else {"engine": engine, "engine.population_size": 40}
    result = ppskit.minimize(whole(seen, *upper), ppskit.get_algorithm("auto", changes), evaluations=1000, seed=1)
    every = list(itertools.product(*(range(high + 1) for high in upper)))
    assert (sorted(seen), result.evaluations, result.stop_reason) == (every, len(every), "exhausted")
    assert set(map(tuple, result.F)) == set(map(tuple, moocore.filter_dominated(whole([], *upper).evaluate(every).F)))


def test_every_kind_of_variable_is_used_up():
    seen = []

    def function(**values):
        seen.append(repr(values))
        return {"f": len(seen) % 7}

    variables = {"p": Permutation(3), "s": Subset(4, size=(1, 2)), "c": Choice(["a", "b", "c"]), "b": Binary()}
    problem = ppskit.Problem.named(
        function, variables=variables | {"i": Integer(3, 4), "r": Real(1, 1)}, minimize=["f"]
    )
    assert ppskit.minimize(problem, evaluations=1000, seed=1).stop_reason == "exhausted"
    assert len(seen) == len(set(seen)) == 6 * 10 * 3 * 2 * 2


def first_two(X):
    return X * (X.cumsum(axis=1) <= 2)


@pytest.mark.parametrize(
    ("upper", "integers", "repair", "count"),
    [
        ([7, 7, 7], range(3), lambda X: np.sort(X, axis=1), 120),
        ([1, 1], (), lambda X: X.round(1), 121),
        ([1] * 24, range(24), first_two, 1 + 24 + 276),
    ],
    ids=["listed", "reals", "too large to list"],
)
def test_a_space_that_a_repair_shrinks_is_used_up(upper, integers, repair, count):
    seen = []

    def function(X):
        seen.extend(map(tuple, X))
        return X.sum(axis=1)

    more = {"integers": integers, "repair": repair, "vectorized": True}
    result = ppskit.minimize(
        ppskit.Problem(function, lower=0, upper=upper, n_objectives=1, **more), evaluations=2000, seed=1
    )
    assert (len(seen), len(set(seen)), result.stop_reason) == (count, count, "exhausted")


@pytest.mark.parametrize("upper", [(4, 3), (4, 7), (6, 6)], ids=["first population", "whole batch", "part of one"])
def test_an_optimizer_is_done_when_nothing_is_left_also_from_checkpoints(upper, tmp_path):
    seen, problem = [], whole([], *upper)
    while not (optimizer := ppskit.Optimizer(problem, evaluations=400, seed=1, checkpoint=tmp_path / "run")).done:
        X = optimizer.ask()
        assert len(X)
        seen += map(tuple, X)
        optimizer.tell(problem.evaluate(X).F)
    assert len(seen) == len(set(seen)) == (upper[0] + 1) * (upper[1] + 1)
    assert optimizer.result().stop_reason == "exhausted"
    assert optimizer.result().X.tolist() == ppskit.minimize(problem, evaluations=400, seed=1).X.tolist()


@pytest.mark.parametrize(("algorithm", "repeats"), [("auto", False), ("auto-v1", True)])
def test_reals_that_pile_up_in_a_corner_do_not_repeat(algorithm, repeats):
    seen = []
    problem = ppskit.Problem(lambda x: seen.append(tuple(x)) or x.sum(), lower=0, upper=[1, 1], n_objectives=1)
    ppskit.minimize(problem, algorithm, evaluations=1000, seed=1, initial_population=[[0.5, 0.0], [0.5, -0.0]])
    assert (len(seen), len(set(seen)) < 1000) == (1000, repeats)


def test_a_noisy_function_is_asked_again():
    seen = []
    assert (
        ppskit.minimize(whole(seen, 2, 2, noisy=True, costly=False), evaluations=100, seed=1).stop_reason
        == "evaluations"
    )
    assert len(seen) == 100


def test_a_repeat_becomes_a_near_neighbour(make_context):
    step, X = NoRepeats(), np.full((10, 30), 5.0)
    context = make_context(ppskit.Population(X, X[:, :2]), problem=whole([], *[9] * 30))
    mended, _ = step.mend(
        step.start(ppskit.Context.derive(context, offspring=context.offspring[:0])), X.copy(), context
    )
    assert (mended != X).sum(axis=1).tolist() == [0] + [1] * 9


def test_memory_is_bounded_and_holds_the_latest_points(make_context):
    step, X = NoRepeats(memory=300), np.random.default_rng(0).random((5000, 3))
    context = make_context(ppskit.Population(X, X[:, :2]))
    state = step.start(ppskit.Context.derive(context, offspring=context.offspring[:0]))
    for batch in np.split(X, 50):
        assert (step.mend(state, batch.copy(), context)[0] == batch).all()
    assert sum(table.nbytes for table in (state.memory.recent, state.memory.older)) < 30 * 300
    assert (step.mend(state, X[-300:].copy(), context)[0] != X[-300:]).any(axis=1).all()


def test_a_small_budget_returns_all_that_it_paid_for_unless_a_size_is_given():
    def front(algorithm="auto", **changes):
        seen = []
        result = ppskit.minimize(
            recording(seen, [2]), ppskit.get_algorithm(algorithm, changes), evaluations=320, seed=1
        )
        return len(result.F), len(moocore.filter_dominated(recording([], [2]).evaluate(seen).F))

    returned, paid_for = front()
    assert returned == paid_for > 150
    assert front("auto-v1")[0] == 16
    assert front(**{"engine.population_size": 10})[0] == front(**{"archive.size": 10})[0] == 10


@pytest.mark.parametrize("known", [5, 24, 25])
def test_earlier_data_counts_as_seen(known):
    seen, every = [], list(itertools.product(range(5), repeat=2))
    earlier = whole([], 4, 4).evaluate(every[:known])
    result = ppskit.minimize(whole(seen, 4, 4), evaluations=200, seed=1, evaluated=earlier)
    assert (sorted(seen), result.stop_reason, len(result.F)) == (every[known:], "exhausted", 5)


@pytest.mark.parametrize("limits", [{}, {"seconds": 60}])
def test_a_run_without_a_budget_ends_with_the_space(limits):
    seen = []
    assert ppskit.minimize(whole(seen, 14, 9), seed=1, **limits).stop_reason == "exhausted"
    assert len(seen) == len(set(seen)) == 150


def test_a_series_over_many_decades_is_found_whole_but_the_summary_claims_no_proof():
    series = np.array([step * 10**decade for decade in range(7) for step in (1, 2, 5)])
    problem = ppskit.Problem(
        lambda x: [x[0], -x[0]],
        lower=1,
        upper=[5e6],
        n_objectives=2,
        repair=lambda x: series[[abs(series - x).argmin()]],
    )
    result = ppskit.minimize(problem, evaluations=400, seed=1)
    assert sorted(result.X[:, 0]) == list(series)
    assert "a long search found no point" in result.summary()
