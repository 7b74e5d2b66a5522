"""Engines that run one at a time: in stages, or chosen by the problem."""

import warnings

import attrs
import numpy as np
import pytest

import ppskit
from ppskit import Stage
from ppskit.engines import MOEAD, NSGA2, NSGA3, ByProblem, Case, Coevolution, Island, Relay, Sequence
from ppskit.handlers import CDP, Ignore
from ppskit.switches import BudgetShare, Immediate, OnStage
from tests.formats.parts_v1 import Duels
from tests.protocols.support import ask_and_tell, assert_all_ways_agree, contexts_of, on
from tests.running.support import bits, corner, problem_of, solve

HALF = BudgetShare(0.5)


@attrs.frozen
class Noting(NSGA2):
    """Records what it starts from, and the rule of each generation."""

    def start(self, context):
        context.record("started", len(context.population))
        return super().start(context)

    def begin_generation(self, state, rule, context):
        context.record("own_epsilon", rule.epsilon)
        return super().begin_generation(state, rule, context)


def using(engine, **more):
    return ppskit.get_algorithm(on("nsga2"), {"engine": engine} | more)


def pair(**settings):
    islands = [Island("main", handler=CDP(), share=1), Island("helper", handler=Ignore(), share=1)]
    return Coevolution(8, islands, **settings)


def rows(population):
    return {x.tobytes() for x in population.X}


WRAPPERS = {
    "sequence": lambda engine: Sequence(8, [Stage("only", engine=engine)]),
    "by-problem": lambda engine: ByProblem(8, [Case("all", engine)]),
    "relay": lambda engine: Relay(8, engine, engine),
    "island": lambda engine: Coevolution(8, [Island("outer", engine, share=1)]),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_a_wrapper_around_a_coevolution_changes_nothing(wrapper):
    alone = solve(corner, using(pair(separate_starts=True)), evaluations=96)
    assert alone.history["evaluations"].tolist() == [16, 32, 48, 64, 80, 96]
    assert bits(solve(corner, using(WRAPPERS[wrapper](pair(separate_starts=True))), evaluations=96)) == bits(alone)


def test_a_stage_hands_the_members_to_its_engine_and_keeps_the_handler():
    changed = solve(corner, using(NSGA2(8), stages=[Stage("late", HALF, engine=Noting(None))]), evaluations=80)
    plain = solve(corner, using(NSGA2(8)), evaluations=80)
    assert changed.stages == [("push", 0), ("pull", 3), ("late", 5)]
    assert np.flatnonzero(changed.history["started"] == 8).tolist() == [5]
    assert np.array_equal(changed.history["own_epsilon"][5:], changed.history["epsilon"][5:])
    assert changed.history["epsilon"][5] == plain.history["epsilon"][5] > 0


def test_a_way_back_returns_to_the_first_engine():
    stages = [Stage("late", HALF, engine=NSGA3(None)), Stage("pull", Immediate())]
    history = solve(corner, using(Noting(8), stages=stages), evaluations=64).history
    assert history["stage"].tolist() == ["push"] * 3 + ["pull", "late", "pull", "late", "pull"]
    assert np.flatnonzero(history["started"] == 8).tolist() == [0, 5, 7]


@pytest.mark.parametrize("engine", [NSGA2(8), MOEAD(8), Duels(8), pair(separate_starts=True)], ids=type)
def test_a_restart_draws_from_the_sampling_and_forgets_the_members(engine):
    class Corner(ppskit.Sampling):
        def sample(self, count, context):
            return 0.99 + 0.01 * context.random.random((count, 3))

    contexts = contexts_of(using(engine, sampling=Corner(), stages=[Stage("anew", HALF, members="restart")]), None, 192)
    restarted = next(context for context in contexts if context.stage == "anew")
    assert len(restarted.offspring) == len(contexts[0].offspring)
    assert (restarted.offspring.X >= 0.99).all()
    assert rows(restarted.members) == rows(restarted.offspring)


def test_one_island_restarts_with_the_runs_stage_while_the_other_goes_on():
    restarting = Sequence(None, [Stage("a", engine=NSGA2(None)), Stage("a", OnStage("pull"), members="restart")])
    engine = Coevolution(8, [Island("main", restarting, share=1), Island("other", share=0, takes_others=False)])
    before, after = contexts_of(using(engine), evaluations=80)[2:4]
    assert (before.stage, after.stage) == ("push", "pull")
    assert rows(after.population) == rows(after.offspring)
    assert rows(after.populations["other"]) == rows(before.populations["other"])


def test_islands_of_the_same_name_keep_their_members_and_a_refill_selects_among_all():
    def apart(*handlers):
        islands = [Island(name, handler=each, takes_others=False) for name, each in zip("ab", handlers, strict=True)]
        return Coevolution(8, islands)

    def after_the_change(stage):
        first = apart(Ignore(), CDP())
        contexts = contexts_of(using(Sequence(8, [Stage("first", engine=first), stage])), evaluations=400)
        return contexts[24], contexts[25]

    before, after = after_the_change(Stage("second", HALF, engine=apart(Ignore(), CDP())))
    assert rows(after.populations["b"]) <= rows(before.populations["b"]) | rows(after.offspring)
    assert not before.population.feasible.any()
    _, kept = after_the_change(Stage("second", HALF, CDP(), engine=NSGA2(None)))
    _, refilled = after_the_change(Stage("second", HALF, CDP(), engine=NSGA2(None), members="refill"))
    assert not kept.population.feasible.all()
    assert refilled.population.feasible.all()


@pytest.mark.parametrize("members", ["keep", "restart", "refill"])
def test_a_checkpoint_resumes_at_every_moment(members, tmp_path):
    stage = Stage("late", BudgetShare(0.4), CDP(), engine=MOEAD(None, batch_size=5), members=members)
    assert_all_ways_agree(using(pair(), stages=[stage]), tmp_path, evaluations=56)


@pytest.mark.parametrize("members", ["keep", "restart"])
@pytest.mark.parametrize("first", [NSGA2(8), Duels(8), pair()], ids=type)
def test_trials_may_be_under_way_across_a_handover(first, members):
    stage = Stage("late", BudgetShare(0.3), engine=MOEAD(None), members=members)
    optimizer = ppskit.Optimizer(problem_of(None), using(first, stages=[stage]), evaluations=120, seed=1)
    random = np.random.default_rng(0)
    while not optimizer.done:
        optimizer.ask_trials(12 - len(optimizer.pending) or 1)
        trial = optimizer.pending[random.integers(len(optimizer.pending))]
        F, G = corner(trial.x)
        optimizer.tell([F], [G], trials=[trial.id])
    result = optimizer.result()
    assert (result.evaluations, result.stages[-1][0], len(result.population)) == (120, "late", 8)


def test_moead_runs_in_compiled_code_in_any_stage():
    engine = Sequence(8, [Stage("a", engine=NSGA2(None)), Stage("b", HALF, engine=MOEAD(None))])
    problem = ppskit.get_problem("tnk")
    with warnings.catch_warnings(action="error"):
        compiled = ppskit.minimize(problem, using(engine), evaluations=160, seed=1)
    assert bits(compiled) == bits(ask_and_tell(problem, using(engine), 160))
    assert len({trial["seconds"] for trial in compiled.trials()[80:]}) < 40  # A compiled call times all its children.


@pytest.mark.parametrize(("name", "chosen"), [("bnh", NSGA2(8)), ("water_resource", NSGA3(8)), ("osy", MOEAD(8))])
def test_the_first_case_that_fits_runs(name, chosen):
    cases = [Case("small", NSGA2(None), most_variables=2), Case("few", MOEAD(None), most_objectives=3)]
    engine = ByProblem(8, [*cases, Case("many", NSGA3(None), condition=lambda problem: not problem.noisy)])
    problem = ppskit.get_problem(name)
    assert bits(solve(problem, using(engine), evaluations=80)) == bits(solve(problem, using(chosen), evaluations=80))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sequence(8, []), "needs an engine"),
        (lambda: Sequence(8, [Stage("a", handler=CDP())]), "needs an engine"),
        (lambda: Sequence(8, [Stage("a", engine=NSGA2()), Stage("b", engine=NSGA2())]), "'b' needs a switch"),
        (lambda: Sequence(8, [Stage("a", engine=NSGA2()), Stage("a", HALF, engine=NSGA2())]), "'a' already"),
        (lambda: Sequence(8, [NSGA2()]), "must be a Stage"),
        (lambda: ByProblem(8, [Case("a"), Case("a")]), "different names"),
        (lambda: solve(corner, using(ByProblem(8, [Case("noisy", noisy=True)]))), "fits none of the cases"),
    ],
)
def test_a_faulty_combinator_is_refused(make, message):
    with pytest.raises(ppskit.InputError, match=message):
        make()
