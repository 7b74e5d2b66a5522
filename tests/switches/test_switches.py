import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppskit
from ppskit import Population, testing
from ppskit.engines import NSGA2
from ppskit.parts import start
from ppskit.switches import AllOf, AnyOf, BudgetShare, Immediate, Never, NotBefore, RateOfChange, Stagnation
from ppskit.switches._stagnation import advance

few = settings(max_examples=40)
early = testing.contexts(generation=1, evaluations=1, budget=1000, stage="push")


def answers(switch, context, changes):
    """What the switch says in generations 1, 2, …, whose contexts differ by `changes`."""
    contexts = [attrs.evolve(context, generation=k, **change) for k, change in enumerate(changes, 1)]
    state, said = start(switch, contexts[0]), []
    for each in contexts:
        answer, state = switch.decide(state, each)
        said.append(answer)
    return said


def at(*evaluations):
    return [{"evaluations": each} for each in evaluations]


@attrs.frozen
class Scripted:
    script: tuple

    def start(self, context):
        return 0

    def decide(self, state, context):
        return self.script[state], state + 1


def equations_4_to_6(z, n, k, l):  # noqa: E741
    rz = max(abs(z[k][i] - z[k - l][i]) / max(abs(z[k - l][i]), 1e-6) for i in range(len(z[k])))
    rn = max(abs(n[k][i] - n[k - l][i]) / max(abs(n[k - l][i]), 1e-6) for i in range(len(n[k])))
    return max(rz, rn)


@few
@given(early, st.integers(1, 4), st.integers(0, 10**6), st.sampled_from([1, 1e-6, 1e-8]))
def test_rate_of_change_is_equations_4_to_6(context, window, seed, scale):
    z, n = np.random.default_rng(seed).normal(size=(2, 10, 3)) * scale
    changes = [{"knowledge": {"ideal": ideal, "nadir": nadir}} for ideal, nadir in zip(z, n, strict=True)]
    rates = [equations_4_to_6(z, n, k, window) for k in range(window, 10)]
    for threshold in (*rates, *np.nextafter(rates, 0)):  # on each rate, and just below it
        expected = [False] * window + [rate <= threshold for rate in rates]
        assert answers(RateOfChange(window, threshold), context, changes) == expected


@pytest.mark.parametrize(
    ("switch", "expected"),
    [
        (Immediate(), [True, True, True]),
        (Never(), [False, False, False]),
        (BudgetShare(0.3), [False, True, True]),
        (RateOfChange(deadline=0.3), [False, True, True]),
        (Stagnation(deadline=0.3), [False, True, True]),
        (NotBefore(Immediate(), 0.3), [False, True, True]),
        (NotBefore(Scripted((True, False, True)), 0.3), [False, False, True]),
    ],
)
@settings(max_examples=2)
@given(context=early)
def test_a_share_of_the_budget_counts_from_the_moment_it_is_reached(switch, expected, context):
    assert answers(switch, context, at(299, 300, 301)) == expected


@few
@given(early, st.lists(st.tuples(*[st.booleans()] * 4), min_size=1, max_size=3))
def test_any_asks_now_and_all_remembers(context, scripts):
    inner, said = [Scripted(script) for script in scripts], np.array(scripts)
    assert answers(AnyOf(inner), context, at(1, 2, 3, 4)) == said.any(axis=0).tolist()
    assert answers(AllOf(inner), context, at(1, 2, 3, 4)) == said.cumsum(axis=1).all(axis=0).tolist()


@pytest.mark.parametrize("combinator", [AnyOf, AllOf])
def test_a_combination_of_nothing_is_refused_before_any_evaluation(combinator):
    with pytest.raises(ppskit.InputError, match="at least one"):
        combinator(())


@few
@given(testing.populations(failures=False, n_objectives=2), testing.populations(failures=False, n_objectives=2))
def test_advance_is_the_difference_of_two_mean_epsilon_indicators(now, then):
    def indicator(A, B):
        return np.mean([min(max(0, *(b - a)) for b in B) for a in A])

    span = [high - low or 1 for low, high in zip(now.F.min(axis=0), now.F.max(axis=0), strict=True)]
    A, B = now.F / span, then.F / span
    assert advance(now.F, then.F) == pytest.approx(indicator(A, B) - indicator(B, A))


@settings(max_examples=2)
@given(early)
def test_stagnation_looks_once_a_window_and_past_failed_points(context):
    def shifted(by):
        F = np.array([[0, 1], [1, 0], [np.inf, np.inf]]) - by
        return {"population": Population(X=np.zeros((3, 1)), F=F)}

    moves = [shifted(by) for by in (0, 0, 0.5, 0.5, 0.55)]
    assert answers(Stagnation(window=2, threshold=0.1), context, moves) == [False, False, False, False, True]


@settings(max_examples=2)
@given(early)
def test_stagnation_waits_for_its_deadline_among_too_many_objectives(context):
    problem = ppskit.Problem(None, lower=0, upper=[1], n_objectives=3)
    still = [{"problem": problem, "population": Population(X=np.zeros((3, 1)), F=np.eye(3))}] * 2
    assert [answers(Stagnation(1, most_objectives=most), context, still)[1] for most in (2, 3)] == [False, True]


def run(function, switch, observers=(), seed=1):
    problem = ppskit.Problem(function, lower=0, upper=[1, 1], n_objectives=2, vectorized=True)
    algorithm = ppskit.Algorithm(engine=NSGA2(10), switch=switch)
    return ppskit.minimize(problem, algorithm, evaluations=200, seed=seed, observers=observers)


@few
@given(st.sampled_from([RateOfChange, Stagnation]), st.integers(1, 30), st.integers(1, 19), st.integers(0, 99))
def test_the_switch_fires_once_and_by_its_deadline(kind, window, t_c, seed):
    switches, stages = [], []

    class Watcher:
        def ppskit_switch(self, context):
            switches.append(context.generation)

        def ppskit_generation(self, context):
            stages.append(context.stage)

    result = run(lambda X: X, kind(window, 1e-3, t_c / 20), [Watcher()], seed)
    assert switches == [result.switch_generation]
    assert switches[0] <= t_c
    assert stages == ["push"] * switches[0] + ["pull"] * (20 - switches[0])


@pytest.mark.parametrize("switch", [RateOfChange(window=1), Stagnation(window=1)])
def test_failed_evaluations_neither_delay_nor_hasten_the_switch(switch):
    def mostly_failing(X):
        F = np.ones_like(X)
        F[2:] = np.nan
        return F

    assert run(mostly_failing, switch).switch_generation == run(np.ones_like, switch).switch_generation == 2
