import attrs
import numpy as np
import pytest

import ppskit
from ppskit import testing
from ppskit.studies._definition.ablation import variants_of
from tests.protocols.support import SIZE, ask_and_tell, assert_all_ways_agree, contexts_of, each_engine, example, on
from tests.running.support import Recorded, bits, problem_of, solve

LeastBeaten = example("extending_parts")["LeastBeaten"]
Bisect = example("extending_search")["Bisect"]
BEST = [0.25, 0.625, 0.0]  # feasible, and near the front


class Snap:
    """Onto a grid. The state counts the points."""

    def start(self, context):
        return 0

    def mend(self, state, X, context):
        return np.round(X * 8) / 8, state + len(X)


@attrs.frozen
class Jitter:
    """Two batches of trials in each generation."""

    population: str = "a setting of this name makes no engine of it"
    keeps: bool = True

    def start(self, context):
        return 0

    def ask(self, batches, rule, context, count):
        X = context.offspring.X[: min(3, count) if batches < 2 else 0]
        return X + context.random.normal(0, 0.1, X.shape), batches if len(X) else 0

    def tell(self, batches, rule, context, trials):
        return trials[: 2 * self.keeps], batches + 1


def part(**methods):
    return type("Mine", (), {name: staticmethod(method) for name, method in methods.items()})()


def finds(point):
    def ask(state, rule, context, count):
        return [point] * (state is None), state

    return part(ask=ask, tell=lambda state, rule, context, trials: (trials, "done"))


def test_a_latin_hypercube_has_one_point_in_each_slice():
    first = contexts_of(on("nsga2", sampling="latin-hypercube"))[0].population.X
    assert (np.sort(np.floor(first * SIZE), axis=0) == np.arange(SIZE)[:, None]).all()


def test_given_points_come_first_and_the_sampling_fills_the_rest():
    function, middle = Recorded(), part(sample=lambda count, context: np.full((count, 3), 0.5))
    solve(function, on("nsga2", sampling=middle), initial_population=[BEST], evaluations=SIZE)
    assert np.array_equal(function.points, [BEST] + [[0.5] * 3] * (SIZE - 1))


@each_engine
def test_all_points_are_mended_and_each_counts_against_the_budget(engine):
    for budget in (SIZE * 3 + 7, SIZE * 3 + 10, 101):  # ending among the children, and among the trials
        function = Recorded()
        result = solve(function, on(engine, steps=[Jitter(), Snap()]), evaluations=budget)
        assert len(function.points) == result.evaluations == result.history["evaluations"][-1] == budget
        assert not (np.array(function.points) * 8 % 1).any()
    assert np.diff(result.history["evaluations"])[0] == SIZE + 6


def test_a_step_does_not_mend_what_a_later_one_asks_for():
    function = Recorded()
    solve(function, on("nsga2", steps=[Snap(), finds([0.3, 0.6, 0])]), evaluations=40)
    assert function.points[2 * SIZE].tolist() == [0.3, 0.6, 0]


@pytest.mark.parametrize("engine", ["moead", "nsga2", "sectors", "tandem", "coevolution", "spea2", LeastBeaten(SIZE)])
def test_what_a_step_finds_joins_the_population(engine):
    problem = problem_of(lambda x: (x[:2] - 9 * (x.tolist() == BEST), [-1]))
    context = contexts_of(on(engine, steps=[finds(BEST)]), problem, 40)[1]
    for members in (context.population, *context.populations.values()):
        assert len(members) == SIZE
        assert BEST in members.X.tolist()


def test_the_archive_sees_trials_that_the_step_drops():
    step = part(ask=finds(BEST).ask, tell=lambda state, rule, context, trials: (trials[:0], "done"))
    problem = problem_of(lambda x: (x[:2] - 9 * (x.tolist() == BEST), [-1]))
    result = solve(problem, on("nsga2", steps=[step], archive="spread"), evaluations=40)
    assert result.X.tolist() == [BEST]
    assert BEST not in result.population.X.tolist()


@pytest.mark.parametrize("engine", ["moead", "tandem", LeastBeaten(SIZE)])
def test_steps_resume_at_every_moment(engine, tmp_path):
    assert_all_ways_agree(on(engine, steps=[Jitter(), Snap(), Bisect()]), tmp_path, evaluations=36)


def test_steps_follow_the_compiled_generation_with_the_same_bits():
    problem, algorithm = ppskit.get_problem("tnk"), on("moead", steps=[Jitter(), Bisect()], scale_constraints=True)
    assert bits(solve(problem, algorithm)) == bits(ask_and_tell(problem, algorithm, 400))


def test_good_steps_conform():
    assert [testing.check_step(step) for step in (Snap(), Jitter())] == [None, None]


def forges(state, rule, context, trials):
    return ppskit.Population(trials.X, trials.F - 1, trials.G, trials.H), "done"


def asks_once(state, rule, context, count):
    return context.offspring.X[: state is None], state


@pytest.mark.parametrize(
    ("kind", "broken", "advice"),
    [
        ("sampling", part(sample=lambda count, context: np.zeros((count - 1, 2))), "not 12 rows"),
        ("sampling", part(sample=lambda count, context: np.full((count, 2), 7)), "outside the box"),
        ("sampling", part(sample=lambda n, c: np.random.default_rng().random((n, len(c.problem.lower)))), "same seed"),
        ("step", part(mend=lambda state, X, context: (X[1:], state)), "Mine.mend returned shape"),
        ("step", part(mend=lambda state, X, context: X), "as a pair"),
        ("step", part(ask=asks_once), "both ask and tell"),
        ("step", part(ask=asks_once, tell=forges), "not evaluated so"),
        ("step", part(ask=asks_once, tell=lambda *given: (given[-1].X, 1)), "must return a Population"),
        ("step", part(ask=lambda *given: (np.zeros((given[-1] + 1, 2)), 1), tell=forges), "Mine.ask returned shape"),
    ],
)
def test_a_broken_part_is_caught(kind, broken, advice):
    with pytest.raises(AssertionError, match=advice):
        getattr(testing, f"check_{kind}")(broken)


def test_the_new_kinds_of_part_have_their_ablations():
    stage = {"name": "last", "switch": "budget-share", "handler": "cdp"}
    base = on("coevolution", steps=[Snap(), Jitter()], stages=[stage], scale_constraints=True)
    base = ppskit.get_algorithm(base, {"pull.violation_as_objective": True})
    variants = {name: variant for name, variant, _ in variants_of(base)}
    assert variants["no Snap in steps"].steps == (Jitter(),)
    assert variants["no steps.Jitter.keeps"].steps[1] == Jitter(keeps=False)
    assert variants["no last in stages"].stages == ()
    assert not variants["no scale_constraints"].scale_constraints
    assert not variants["no pull.violation_as_objective"].pull.violation_as_objective
    assert variants["sampling=latin-hypercube"].sampling == ppskit.samplings.LatinHypercube()
    assert variants["no keeper in engine.islands"].engine.islands == base.engine.islands[:1]
    assert isinstance(variants["engine.explorer=sectors"].engine.islands[0].engine, ppskit.engines.Sectors)
