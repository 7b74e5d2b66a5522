"""Rules that name the constraints that count, or give each an ε."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppskit
from ppskit import Population, Rule
from ppskit.handlers import CDP, Epsilon, EpsilonPerConstraint, OnlyConstraints
from ppskit.schedules import Linear
from tests.engines.test_moead_replacement import pull_subproblem
from tests.protocols.support import assert_all_ways_agree, on
from tests.running.support import bits

TOLERANCE = 0.25
# All are exact in binary, so that sums are too, and ties are common.
values = st.sampled_from([-1.0, -0.25, 0.0, 0.25, 0.5, 2.0])
rows = st.lists(st.tuples(*[values] * 5, st.booleans()), min_size=2, max_size=6)
subsets = st.none() | st.lists(st.integers(0, 2), unique=True)
epsilon_lists = st.none() | st.lists(st.sampled_from([0.0, 0.25, 1.0, math.inf]), min_size=3, max_size=3)


def population_of(rows):
    """Two objectives, two inequalities and an equality. The last of a row's values says whether it has failed."""
    table = np.array(rows, dtype=float)
    F = np.where((table[:, 5:] > 0) & (table[:, :1] > 1), np.inf, table[:, :2])
    return Population(np.arange(len(rows))[:, None], F, table[:, 2:4], table[:, 4:5], equality_tolerance=TOLERANCE)


def by_definition(population, constraints, epsilons):
    """The same points, as a problem would give them that has only those constraints, each loosened by its ε."""
    excess = np.hstack([population.G, abs(population.H) - TOLERANCE]) - np.minimum(epsilons or 0, 100)
    return Population(population.X, population.F, excess[:, range(3) if constraints is None else constraints])


@given(rows)
def test_each_constraints_violation_sums_to_the_whole(rows):
    population = population_of(rows)
    each = population.constraint_violation
    assert np.array_equal(each.sum(axis=1), population.violation)
    assert np.array_equal((each > 0).sum(axis=1)[~population.failed], population.violated[~population.failed])
    assert np.array_equal(Population.join(population[1:], population[0]).constraint_violation, np.roll(each, -1, 0))


@given(rows, subsets, epsilon_lists, st.sampled_from([0.0, 0.25, math.inf]), st.booleans(), st.booleans())
def test_the_rule_is_the_plain_one_on_the_constraints_that_count(rows, constraints, epsilons, epsilon, counts, third):
    population = population_of(rows)
    plain = Rule(epsilon=epsilon, count_violated=counts, violation_as_objective=third, penalty=2.0 * counts)
    rule = attrs.evolve(plain, constraints=constraints, epsilons=epsilons)
    reduced = by_definition(population, constraints, epsilons)
    random = np.random.default_rng(0)
    assert np.array_equal(rule.violation(population), reduced.violation)
    assert np.array_equal(rule.levels(population), plain.levels(reduced))
    assert np.array_equal(rule.objectives(population), plain.objectives(reduced))
    assert np.array_equal(rule.dominance(population, random), plain.dominance(reduced, random))


@given(rows, subsets, epsilon_lists)
def test_verdicts_are_antisymmetric_and_a_failure_always_loses(rows, constraints, epsilons):
    population = population_of(rows)
    rule = Rule(constraints=constraints, epsilons=epsilons)
    first, second = np.triu_indices(len(population))
    verdicts = rule.compare(population, first, second, np.random.default_rng(0))
    assert np.array_equal(verdicts, -rule.compare(population, second, first, np.random.default_rng(0)))
    assert (verdicts[population.failed[first] & ~population.failed[second]] == 1).all()


@settings(max_examples=50)
@given(rows, subsets, epsilon_lists)
def test_moead_replaces_by_algorithm_2_on_the_constraints_that_count(make_context, rows, constraints, epsilons):
    points = population_of(rows)
    member, child = points[0], points[1]
    if member.failed[0] or child.failed[0]:
        return
    problem = ppskit.Problem(
        None, lower=[0], upper=9, n_objectives=2, n_inequalities=2, n_equalities=1, equality_tolerance=TOLERANCE
    )
    engine = ppskit.engines.MOEAD(max_replacements=4)
    context = make_context(member[[0] * 4], problem=problem)
    rule = Rule(constraints=constraints, epsilons=epsilons)
    state = engine.select_among(engine.start(context), rule, context, child)

    violations = by_definition(points, constraints, epsilons).violation
    pair = [(points.F[i], violations[i]) for i in range(2)]
    ideal = points.F[:2].min(axis=0)
    expected = [pull_subproblem(*pair, 0.0, weight, ideal) for weight in ppskit.selection.weight_vectors(4, 2)]
    ties = np.isclose(
        *(np.max(abs(F - ideal) / np.maximum(ppskit.selection.weight_vectors(4, 2), 1e-6), 1) for F, _ in pair)
    )
    assert ((engine.population(state).X[:, 0] == 1) == expected)[~ties].all()


def three_constraints(keep=(0, 1, 2)):
    def function(X):
        G = np.column_stack([0.8 - X[:, 0] - X[:, 1], 50 * (0.3 - X[:, 2]), X[:, 0] - 0.7])
        return X[:, :2] + X[:, 2:], G[:, keep]

    names = [["sum", "height", "width"][i] for i in keep]
    sizes = {"n_objectives": 2, "n_inequalities": len(keep), "constraint_names": names}
    return ppskit.Problem(function, lower=0, upper=[1, 1, 1], vectorized=True, **sizes)


@pytest.mark.filterwarnings("ignore:No feasible")
@pytest.mark.parametrize("engine", ["moead", "nsga2", "nsga3", "sectors", "strength", "converging", "spea2"])
def test_every_engine_searches_as_if_the_other_constraints_were_gone(engine):
    def last_population(problem, handler):
        algorithm = on(engine, switch="immediate", pull=handler, scale_constraints=True)
        return ppskit.minimize(problem, algorithm, evaluations=160, seed=1).population.X

    some = last_population(three_constraints(), OnlyConstraints(["width", 0]))
    assert np.array_equal(some, last_population(three_constraints((0, 2)), CDP()))


def test_moead_stays_in_compiled_code_and_gives_the_same_search():
    algorithm = on("moead", pull=EpsilonPerConstraint())
    built_in = ppskit.get_problem("osy")
    whole = ppskit.minimize(built_in, algorithm, evaluations=400, seed=1)
    optimizer = ppskit.Optimizer(built_in, algorithm, evaluations=400, seed=1)
    while not optimizer.done:
        values = built_in.evaluate(optimizer.ask())
        optimizer.tell(values.F, values.G)
    assert bits(optimizer.result()) == bits(whole)


def test_each_epsilon_starts_at_its_constraints_largest_violation_and_follows_the_schedule(make_context):
    population = Population([[0], [1], [2]], [[0], [0], [np.nan]], G=[[1, -1], [-1, 40], [99, 99]])
    handler = EpsilonPerConstraint(Linear(), until=0.8)
    state = handler.start(make_context(population))
    assert handler.rule(state, make_context(population, evaluations=400))[0] == Rule(epsilons=(0.5, 20))
    assert handler.rule(state, make_context(population, evaluations=800))[0] == Rule()


def test_the_history_shows_the_sum_and_a_checkpoint_resumes(tmp_path):
    algorithm = on("nsga2", switch="immediate", pull=EpsilonPerConstraint(Linear(), initial=(1, 2, 4)))
    assert assert_all_ways_agree(algorithm, tmp_path, three_constraints()).history["epsilon"][1] == 7


def test_a_result_keeps_the_tolerances_of_its_population(tmp_path):
    problem = ppskit.Problem(
        lambda x: (x, x[:1]), lower=0, upper=[1, 1], n_objectives=2, n_equalities=1, equality_tolerance=0.3
    )
    ppskit.minimize(problem, on("moead"), evaluations=16, seed=1).save(tmp_path / "result")
    population = ppskit.Result.load(tmp_path / "result").population
    assert np.array_equal(population.constraint_violation, np.maximum(population.H - 0.3, 0))


@pytest.mark.parametrize(
    ("handler", "message"),
    [
        (OnlyConstraints([3]), "the index 3, but there are only 3 constraints"),
        (OnlyConstraints(["depth"], Epsilon(initial=1)), "no constraint 'depth', only .*'height'"),
        (EpsilonPerConstraint(initial=(1, 2)), "has 2 numbers, but there are 3 constraints"),
    ],
)
def test_a_rule_that_does_not_fit_the_problem_is_refused(handler, message):
    with pytest.raises(ppskit.InputError, match=message):
        ppskit.minimize(three_constraints(), on("nsga2", pull=handler), evaluations=80, seed=1)


@pytest.mark.parametrize(
    "fields", [{"epsilons": [-1]}, {"epsilons": [math.nan]}, {"epsilons": 1}, {"constraints": [-1]}]
)
def test_a_rule_refuses_what_is_no_list_of_epsilons_or_indices(fields):
    with pytest.raises(ppskit.InputError, match=f"Rule.{next(iter(fields))}"):
        Rule(**fields)
