import numpy as np
import pytest

import ppskit
from ppskit import Rule, testing
from ppskit.engines import MOEAD, NSGA2, Coevolution, Island, Sectors, Tandem
from ppskit.handlers import CDP, Epsilon, Ignore
from ppskit.variation import InformedVariation, PolynomialMutation
from tests.protocols.support import SIZE, assert_all_ways_agree, contexts_of, example, on
from tests.running.support import Recorded, solve

LeastBeaten = example("extending_parts")["LeastBeaten"]


def islands(*members, **settings):
    return on(Coevolution(SIZE, members, **settings))


def test_each_of_the_manuals_populations_follows_its_own_handler():
    algorithm = ppskit.get_algorithm(example("extending_search")["two_populations"], {"engine.population_size": 20})
    last = contexts_of(algorithm, evaluations=600)[-1]
    assert last.populations["main"].feasible.all()
    assert not last.populations["helper"].feasible.any()
    assert np.array_equal(last.population.X, last.populations["main"].X)
    assert len(last.members) == 40


def test_an_islands_handler_advances_once_a_generation_however_many_batches_that_has():
    states = set()

    class Counting:
        def start(self, context):
            return 1

        def rule(self, state, context):
            states.add((context.generation, state))
            return Rule(), state + 1

    contexts_of(islands(Island("a", MOEAD()), Island("b", handler=Counting())), evaluations=5 * SIZE)
    assert states == {(1, 1), (2, 2), (3, 3), (4, 4)}


@pytest.mark.parametrize("first", [MOEAD(batch_size=3), LeastBeaten(), Tandem()])
def test_islands_of_any_engine_resume_at_every_moment(first, tmp_path):
    members = Island("a", first), Island("b", Sectors(), Epsilon(), 1), Island("c", MOEAD(), CDP(), 0.25)
    assert_all_ways_agree(islands(*members, separate_starts=True), tmp_path, evaluations=50)


def test_separate_starts_and_cycles_of_2n():
    function, algorithm = Recorded(), islands(Island("a", share=1), Island("b", share=1), separate_starts=True)
    result = solve(function, algorithm, evaluations=7 * SIZE)
    assert (result.history["evaluations"] / SIZE).tolist() == [2, 4, 6, 7]
    assert np.array_equal(contexts_of(algorithm)[0].members.X, function.points[: 2 * SIZE])
    with pytest.raises(ppskit.InputError, match="first population of 16"):
        solve(function, algorithm, evaluations=15)


def test_an_island_whose_start_failed_begins_from_the_others():
    calls = iter(range(999))
    algorithm = islands(Island("a", MOEAD()), Island("b"), separate_starts=True)
    result = solve(lambda x: (x[:2], [np.nan if next(calls) < SIZE else -1]), algorithm, evaluations=2 * SIZE)
    assert not result.population.failed.any()


@pytest.mark.parametrize("first", [MOEAD(), Sectors(), LeastBeaten()])
@pytest.mark.parametrize("share", [0.25, 1, 3])
def test_islands_breed_their_shares(first, share):
    bred = []

    class Counting(NSGA2):
        def ask(self, state, rule, context, count):
            bred.append(count)
            return super().ask(state, rule, context, count)

    contexts_of(islands(Island("a", first, share=1), Island("b", Counting(), share=share)), evaluations=SIZE + 160)
    assert sum(bred) / 160 == pytest.approx(share / (1 + share), abs=0.03)


class Constant(InformedVariation):
    def breed(self, state, mating, context):
        return np.zeros((len(mating), 3)), state


@pytest.mark.parametrize("engine", [NSGA2(), MOEAD()])
@pytest.mark.parametrize("takes_others", [True, False])
def test_an_island_takes_the_others_children_if_it_is_to(engine, takes_others):
    donor = Island("donor", NSGA2(None, Constant(), PolynomialMutation(probability=0)))
    taker = Island("taker", engine, Ignore(), takes_others=takes_others)
    members = contexts_of(islands(donor, taker), evaluations=2 * SIZE)[1].populations["taker"]
    assert ([0, 0, 0] in members.X.tolist()) == takes_others


def test_an_operator_mates_across_under_the_others_rule():
    seen = []

    class Borrow(InformedVariation):
        def breed(self, state, mating, context):
            other = mating.across("keeper")
            seen.append((other.rule, other.population.X.tolist()))
            return other.population.X[other.elite(0.3)], state

    contexts = contexts_of(on("coevolution", **{"engine.islands.0.engine.variation": Borrow()}))
    assert seen == [(Rule(), context.populations["keeper"].X.tolist()) for context in contexts[:-1]]


def test_a_coevolution_with_separate_starts_conforms():
    assert testing.check_engine(Coevolution(islands=[Island("a", share=1), Island("b")], separate_starts=True)) is None


@pytest.mark.parametrize("members", [[], [Island("a"), Island("a")], [Island("a", share=0)], [NSGA2()]])
def test_faulty_islands_are_refused(members):
    with pytest.raises(ppskit.InputError, match=r"Coevolution\.islands"):
        Coevolution(islands=members)


@pytest.mark.parametrize("archive", ["crowding", "none"])
def test_an_archive_sees_a_tandems_keeper(archive):
    overrides = {"engine": "tandem", "engine.explorer": "nsga2", "engine.population_size": 100, "switch": "never"}
    problem, ccmo = ppskit.get_problem("mw11"), ppskit.get_algorithm("nsga2-cdp", overrides | {"archive": archive})
    result = solve(problem, ccmo, evaluations=40_000)
    assert len(result.F) == 100
    assert ppskit.igd(result.F, problem.pareto_front()) < 0.01
