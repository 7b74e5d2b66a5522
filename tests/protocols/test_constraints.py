"""Repair, tolerances, scaled constraints, and the violation as an objective."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppskit
from ppskit import Population, Rule, testing
from ppskit.engines import MOEAD
from ppskit.handlers import Epsilon, StochasticRanking
from tests.protocols.support import ask_and_tell, assert_all_ways_agree, contexts_of, each_engine, on
from tests.running.support import Recorded, bits, corner, corner_rows, crash, is_usable, problem_of, solve

few = settings(max_examples=15)


def ordered(X):
    return np.sort(X, axis=-1)


@each_engine
def test_repaired_points_are_what_is_evaluated_bred_from_and_returned(engine):
    function = Recorded()
    result = solve(problem_of(function, repair=ordered), on(engine), evaluations=80, initial_population=[[1, 0.9, 0.8]])
    assert function.points[0].tolist() == [0.8, 0.9, 1]
    for X in (np.array(function.points), result.X, result.population.X):
        assert np.array_equal(X, ordered(X))
    assert is_usable(result)


def test_a_vectorised_repair_gets_rows_and_gives_the_same_run(tmp_path):
    problem = problem_of(corner_rows, vectorized=True, repair=lambda X: np.sort(X, axis=1))
    result = assert_all_ways_agree(on("nsga2"), tmp_path, problem)
    assert bits(result) == bits(solve(problem_of(repair=ordered), on("nsga2"), evaluations=45))


@pytest.mark.parametrize(
    ("repair", "message"),
    [
        (lambda x: x.sort(), "returned None"),
        (lambda x: x[:2], r"returned shape \(2,\)"),
        (lambda x: x + 1, r"what repair returned.*outside \[0"),
        (lambda x: x * np.nan, "what repair returned.*nan"),
        (lambda x: "x", "what repair returns"),
        (3, "repair must be callable"),
    ],
)
def test_a_faulty_repair_is_named(repair, message):
    with pytest.raises(ppskit.InputError, match=message):
        solve(problem_of(repair=repair), on("nsga2"))


def test_a_repair_that_raises_is_named_and_its_run_resumes(tmp_path):
    calls, options = iter(range(999)), {"evaluations": 80, "checkpoint": tmp_path / "run", "checkpoint_seconds": 0}
    with pytest.raises(ppskit.EvaluationError, match="in the problem's repair, at"):
        solve(problem_of(repair=lambda x: ordered(x) if next(calls) < 50 else crash()), on("nsga2"), **options)
    resumed = solve(problem_of(function := Recorded(), repair=ordered), on("nsga2"), **options)
    assert bits(resumed) == bits(solve(problem_of(repair=ordered), on("nsga2"), evaluations=80))
    assert len(function.points) < 40


def test_each_equality_has_its_own_tolerance(tmp_path):
    fields = {"n_inequalities": 0, "n_equalities": 2, "equality_tolerance": [0.3, 0.05]}
    problem = problem_of(lambda x: ([x[0], -x[1]], x[:2] - 0.5), **fields)
    assert problem.evaluate([[0.25, 0.5, 0], [0.5, 0.25, 0]]).violation == pytest.approx([0, 0.2])
    assert_all_ways_agree(on("nsga2"), tmp_path, problem)
    solve(problem, on("nsga2"), evaluations=800).save(tmp_path / "result")
    result = ppskit.Result.load(tmp_path / "result")
    assert result.equality_tolerance == (0.3, 0.05)
    assert abs(result.H).max(axis=0) == pytest.approx([0.3, 0.05], rel=0.15)
    with pytest.raises(ppskit.InputError, match="has 1 numbers, but n_equalities=2"):
        problem_of(**fields | {"equality_tolerance": [0.1]})


def in_units(unit):
    return problem_of(lambda x: (corner(x)[0], [0.8 - x[0] - x[1], unit * (0.5 - x[2])]), n_inequalities=2)


@each_engine
def test_with_scaled_constraints_a_unit_does_not_matter(engine):
    def populations(scale):
        algorithm = on(engine, scale_constraints=scale, switch="immediate")
        return [solve(in_units(unit), algorithm, evaluations=80).population for unit in (2.0**-20, 2.0**20)]

    small, large = populations(True)
    assert np.array_equal(small.X, large.X)
    assert np.array_equal(large.violation, large.G.clip(0).sum(axis=1))  # the user sees the plain sum
    assert not np.array_equal(*(each.X for each in populations(False)))


def test_the_scale_is_kept_in_a_checkpoint_and_survives_odd_constraints(tmp_path):
    problem = problem_of(lambda x: (x[:2], [0, 1e9 * (0.3 - x[0]), np.nan if x[2] > 0.7 else -1]), n_inequalities=3)
    assert assert_all_ways_agree(on("nsga2", scale_constraints=True), tmp_path, problem).feasible
    assert solve(problem_of(lambda x: x[:2], n_inequalities=0), on("nsga2", scale_constraints=True)).feasible


@settings(max_examples=30)
@given(testing.populations(), st.floats(0, 3))
def test_within_epsilon_no_point_loses_to_one_that_violates_more(points, epsilon):
    beats = Rule(epsilon=epsilon, violation_as_objective=True).dominance(points, np.random.default_rng(1))
    values, level = np.column_stack([points.F, points.violation]), np.maximum(points.violation, epsilon)
    dominates = (values[:, None] <= values).all(axis=2) & (values[:, None] < values).any(axis=2)
    assert np.array_equal(beats, (level[:, None] < level) | ((level[:, None] == level) & dominates))


def told(engine, rule, context, children):
    return engine.population(engine.tell(engine.start(context), rule, context, children))


@each_engine
@few
@given(data=st.data())
def test_children_that_are_better_but_violate_more_never_drive_out_all_feasible_members(engine, data, make_context):
    random, epsilon = np.random.default_rng(data.draw(st.integers(0, 999))), data.draw(st.floats(0.01, 100))
    members = Population(random.random((12, 3)), 1 + random.random((12, 2)), np.zeros((12, 1)))
    children = Population(random.random((40, 3)), random.random((40, 2)), epsilon * random.uniform(0.1, 1, (40, 1)))
    search, context = on(engine).engine, make_context(members, seed=1)
    survivors = told(search, Rule(epsilon=epsilon, violation_as_objective=True), context, children)
    assert 0 < survivors.feasible.sum() < len(survivors) == 12


@each_engine
@few
@given(points=testing.populations(min_size=12), rule=testing.rules(violation_as_objective=True))
def test_under_any_such_rule_survivors_are_candidates_and_failures_go_first(engine, points, rule, make_context):
    members, children = points[np.argsort(points.failed)[:6]], points[6:]
    context = make_context(
        members, problem=ppskit.Problem(None, lower=0, upper=[1] * 3, n_objectives=points.F.shape[1])
    )
    survivors = told(on(engine).engine, rule, context, children)
    assert len(survivors) == 6
    assert {row.tobytes() for row in survivors.table} <= {row.tobytes() for row in points.table}
    assert survivors.failed.sum() <= members.failed.sum()


@few
@given(st.floats(0.01, 100), st.floats(0.001, 1.2))
def test_moeads_subproblems_tolerate_an_even_ladder_of_violations(make_context, epsilon, share):
    members = Population(np.zeros((200, 1)), np.ones((200, 2)), np.zeros((200, 1)))
    child, rule = Population([[1]], [[0, 0]], [[share * epsilon]]), Rule(epsilon=epsilon, violation_as_objective=True)
    survivors = told(MOEAD(max_replacements=200), rule, make_context(members), child)
    assert survivors.X.mean() == pytest.approx(0.75 * max(0, 1 - share), abs=0.02)


@pytest.mark.parametrize("pull", [Epsilon(violation_as_objective=True), StochasticRanking(0.3)])
def test_moeads_compiled_generation_has_the_bits_of_ask_and_tell_when_the_kind_of_rule_changes(pull):
    problem, algorithm = ppskit.get_problem("tnk"), on("moead", pull=pull)
    assert bits(solve(problem, algorithm)) == bits(ask_and_tell(problem, algorithm, 400))


@each_engine
def test_a_run_keeps_feasible_members_beside_those_within_epsilon(engine):
    def last(pull):
        algorithm = on(engine, switch="immediate", pull=pull, **{"engine.population_size": 20})
        return contexts_of(algorithm, evaluations=400)[-1].population

    plain = Epsilon(ppskit.schedules.Constant(), initial=0.4, until=1)
    assert last(plain).feasible.sum() < last(attrs.evolve(plain, violation_as_objective=True)).feasible.sum() < 20
