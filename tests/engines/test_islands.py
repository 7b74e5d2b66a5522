"""Islands of other sizes and kinds, migration, and shares that a part chooses."""

import attrs
import numpy as np
import pytest

import ppskit
from ppskit import allocations, migrations, samplings, steps
from ppskit.engines import MOEAD, NSGA2, Coevolution, Island
from ppskit.handlers import CDP, Ignore
from ppskit.switches import BudgetShare
from tests.formats.parts_v1 import Duels
from tests.handlers.test_per_constraint import three_constraints
from tests.protocols.support import assert_all_ways_agree, contexts_of, on
from tests.running.support import corner, problem_of, solve


@attrs.frozen
class Counting(NSGA2):
    """Records how many children it breeds, and how many points it selects among."""

    def pick_parents(self, state, rule, context, count):
        context.record("bred", count)
        return super().pick_parents(state, rule, context, count)

    def survive(self, state, rule, context, candidates):
        context.record("seen", len(candidates) - len(state["members"]))
        return super().survive(state, rule, context, candidates)


def of(*islands, size=8, **settings):
    return ppskit.get_algorithm(on("nsga2"), {"engine": Coevolution(size, islands, **settings)})


def rows(population):
    return {x.tobytes() for x in population.X}


@pytest.mark.parametrize(("separate_starts", "first"), [(False, 16), (True, 28)])
def test_islands_have_their_own_sizes(separate_starts, first):
    algorithm = of(Island("a"), Island("b", size=2), Island("c", size=0.5, share=1), separate_starts=separate_starts)
    contexts = contexts_of(algorithm, evaluations=first + 32)
    assert [len(context.offspring) for context in contexts] == [first, 16, 16]
    assert {name: len(each) for name, each in contexts[-1].populations.items()} == {"a": 8, "b": 16, "c": 4}


def test_a_retired_island_stays_as_it_is():
    contexts = contexts_of(of(Island("a"), Island("b", until=BudgetShare(0.5))), evaluations=48)
    assert [len(context.offspring) for context in contexts] == [8, 8, 8, *[4] * 6]
    assert (
        rows(contexts[1].populations["b"]) != rows(contexts[2].populations["b"]) == rows(contexts[-1].populations["b"])
    )


def test_an_island_for_each_constraint_meets_only_that_one():
    algorithm = of(Island("main", handler=Ignore()), Island("only", handler=CDP(), for_each_constraint=True))
    populations = contexts_of(algorithm, three_constraints(), evaluations=800)[-1].populations
    assert list(populations) == ["main", "only_0", "only_1", "only_2"]
    assert [populations[f"only_{k}"].constraint_violation.any(axis=0)[:2].tolist() for k in range(2)] == [
        [False, True],
        [True, False],
    ]


@pytest.mark.parametrize(
    ("migration", "seen"),
    [
        (None, [12, 12, 12, 12]),
        (migrations.ChildrenOf(["c"]), [8, 8, 8, 8]),
        (migrations.ChildrenOf([]), [4, 4, 4, 4]),
        (migrations.BestMembers(share=0.25, every=2), [4, 6, 4, 6]),
    ],
)
def test_a_migration_says_what_an_island_receives(migration, seen):
    algorithm = of(Island("a", Counting(None), migration=migration), Island("b"), Island("c"))
    assert solve(corner, algorithm, evaluations=56).history["a.seen"][1:].tolist() == seen


@pytest.mark.parametrize("engine", [MOEAD(None), Duels(8)], ids=type)
def test_any_engine_takes_migrants(engine):
    receiver = Island("b", engine, CDP(), share=0, migration=migrations.BestMembers(share=1, every=1))
    contexts = contexts_of(of(Island("a", handler=CDP()), receiver))
    assert not rows(contexts[-1].populations["b"]) <= rows(contexts[0].population)


def test_a_part_chooses_the_shares():
    class Alternating(ppskit.Allocation):
        def shares(self, state, rule, context, declared):
            return {"a": 2} if context.generation % 2 else declared

    history = solve(
        corner, of(Island("a"), Island("b", Counting(None)), allocation=Alternating()), evaluations=56
    ).history
    assert np.diff(history["evaluations"]).tolist() == [16, 8, 16, 8]
    assert np.nan_to_num(history["b.bred"]).tolist() == [0, 0, 4, 0, 4]


def test_by_gain_starves_an_island_that_gains_nothing():
    class Useless(ppskit.Sampling):
        def sample(self, count, context):
            return 1 - 0.01 * context.random.random((count, 3))

    algorithm = of(
        Island("main", handler=CDP()), Island("idle", Useless()), size=20, allocation=allocations.ByGain(0.2)
    )
    history = solve(corner, algorithm, evaluations=600).history
    assert history["share.idle"][1] == 0.5
    assert 0.1 <= history["share.idle"][-1] < 0.2
    assert set(np.diff(history["evaluations"])) == {20}


def test_a_step_gets_its_whole_batch_and_the_others_only_what_it_finds():
    class Twenty(ppskit.Step):
        def ask(self, last, rule, context, count):
            return context.random.random((0 if last == context.generation else 20, 3)), context.generation

        def tell(self, last, rule, context, trials):
            context.record("told", len(trials))
            return trials[:1], last

    history = solve(corner, of(Island("a", Counting(None)), Island("b", Twenty())), evaluations=48).history
    assert np.nan_to_num(history["b.told"]).tolist() == [0, 0, 0, 0, 0, 20]
    assert history["a.seen"][1:].tolist() == [4, 4, 4, 4, 5]


def test_a_built_in_local_search_works_as_an_island():
    def least_violation(*others):
        algorithm = of(Island("main", handler=CDP(), share=1), *others, size=20)
        return solve(ppskit.get_problem("eq1dtlz2"), algorithm, evaluations=1500).least_violating.violation[0]

    assert least_violation(Island("newton", steps.Newton(), share=1)) == 0


def test_all_of_it_resumes_at_every_moment(tmp_path):
    algorithm = of(
        Island("main", migration=migrations.BestMembers(every=2)),
        Island("small", MOEAD(None, batch_size=4), CDP(), size=0.5, until=BudgetShare(0.6)),
        Island("each", share=0, for_each_constraint=True),
        Island("immigrants", samplings.Uniform(), share=0.25),
        allocation=allocations.ByGain(),
    )
    assert_all_ways_agree(algorithm, tmp_path, problem_of(), evaluations=56)


class Stranger(ppskit.Allocation):
    def shares(self, state, rule, context, declared):
        return {"z": 1}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: of(Island("a", samplings.Uniform())), "'a', is the run's population"),
        (lambda: of(Island("a", until=BudgetShare())), "neither `until`"),
        (lambda: of(Island("a"), Island("b", steps.NoRepeats())), "only repairs"),
        (lambda: solve(corner, of(Island("a"), allocation=Stranger())), "gave 'z' the share 1"),
        (lambda: solve(corner, of(Island("a", migration=migrations.ChildrenOf(["z"])))), "no population 'z'"),
    ],
)
def test_a_faulty_coevolution_is_refused(make, message):
    with pytest.raises(ppskit.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"ask": lambda self, state, rule, context, count: context.population.X[:2]}, "Mine.ask must .* as a pair"),
        ({"receive_values": lambda *given: None}, "Mine.receive_values must .* as a pair"),
        ({"receive_values": lambda *given: (given[-1].X, None)}, "must return a Population or None"),
    ],
)
def test_a_proposer_that_returns_the_wrong_thing_is_named(methods, message):
    def ask(self, state, rule, context, count):
        return context.population.X[:count], state

    proposer = type("Mine", (ppskit.Proposer,), {"ask": ask} | methods)()
    engine = Coevolution(10, [Island("main"), Island("mine", proposer)])
    with pytest.raises(ppskit.InputError, match=message):
        ppskit.minimize("bnh", ppskit.Algorithm(engine=engine), evaluations=100)
