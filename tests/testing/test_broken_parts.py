"""Each part here has one fault, and its check must name the cure."""

import math
import subprocess
import sys

import attrs
import numpy as np
import pytest

import ppskit
from ppskit import Population, Rule, testing
from ppskit.engines import NSGA2
from ppskit.parts import State, Survivors

UNSEEDED = np.random.default_rng(0)


def part(**members):
    """An instance of a new class with these attributes, and methods that take no `self`."""
    return type("Broken", (), {name: staticmethod(it) if callable(it) else it for name, it in members.items()})()


class CountsOnItself:
    def start(self, context):
        self.calls = 0

    def decide(self, state, context):
        self.calls += 1
        return self.calls > 3, None


def extractor(findings, provides=("fact",)):
    return part(extract=lambda state, context: (findings(context.population), None), provides=provides)


def with_verdict(verdict):
    return part(rule=lambda state, context: (Rule(verdict=verdict), None))


def archive(front):
    return part(add=lambda state, context: None, front=lambda state, context: front(context))


def changed(points):
    return Population(points.X, points.F - 1, points.G, points.H)


def mating(**members):
    return part(**{"select": lambda survivors, rule, context, *shape: np.zeros(shape, int)} | members)


def survival(choose, **members):
    """A survival whose members are `choose(candidates, size, rule, context)`."""

    def select(survivors, rule, context, candidates):
        return Survivors(choose(candidates, len(survivors.members), rule, context))

    return part(select=select, **members)


def best(candidates, size, rule, context):
    return candidates[ppskit.selection.ranks(candidates, rule, context.random).argsort(kind="stable")[:size]]


def best_by_the_sum(candidates, size, rule, context):
    return best(candidates, size, attrs.evolve(rule, constraints=None), context)


def allocation(shares, **members):
    return part(shares=lambda state, rule, context, declared: shares(state, context, declared), **members)


def counts_its_calls(state, context, declared):
    state.append(1)
    return declared


def migration(choose):
    return part(migrants=lambda state, rule, context, exchange: (choose(exchange.children["helper"]), None))


def proposer(ask=lambda context, count: context.population.X[:count], **members):
    return part(ask=lambda state, rule, context, count: (ask(context, count), None), **members)


class Tally(State):
    seen: object


@attrs.frozen
class Bent:
    """NSGA-II, which sees each rule changed."""

    bend: object
    population_size: int = 20

    def start(self, context):
        return NSGA2().start(context)

    def ask(self, state, rule, context, count):
        return NSGA2().ask(state, self.bend(rule), context, count)

    def tell(self, state, rule, context, offspring):
        return NSGA2().tell(state, self.bend(rule), context, offspring)

    def population(self, state):
        return state["members"]


@attrs.frozen
class RandomSearch:
    select: object
    population_size: int = 20
    extra: int = 0

    def start(self, context):
        return context.population

    def ask(self, state, rule, context, count):
        return context.random.random((count + self.extra, context.problem.n_variables)), state

    def tell(self, state, rule, context, offspring):
        return self.select(Population.join(offspring, state), len(state))

    def population(self, state):
        return state


BROKEN = [
    ("switch", part(), "has no decide"),
    ("switch", CountsOnItself, "must be an instance"),
    ("switch", part(decide=lambda state, context: False), "as a pair"),
    ("switch", part(decide=lambda state, context: (context.progress, None)), "True or False"),
    ("switch", part(decide=lambda state, context: (UNSEEDED.random() < 0.2, None)), "context.random only"),
    ("switch", part(decide=lambda state, context: (False, {1, 2})), "no checkpoint can hold"),
    ("switch", CountsOnItself(), "keep all that changes in the state"),
    ("switch", part(decide=lambda _, context: (context.knowledge["ideal"][0] < 0, None)), "'ideal'.*`needs`"),
    ("switch", part(decide=lambda state, context: (True, None), needs=("idael",)), "did you mean 'ideal'"),
    ("switch", part(decide=lambda _, context: (context.population.F.std() < 0.1, None)), "computes NaN"),
    ("schedule", lambda context: context.previous - 1e9, "≥ 0"),
    ("schedule", lambda context: None, "≥ 0"),
    ("schedule", lambda context: context.population.violation.max(), "population.failed"),
    ("schedule", lambda context: context.knowledge["max_violation"], "`needs`"),
    ("extractor", extractor(lambda members: {"fact": 1}, provides=()), "in `provides`"),
    ("extractor", extractor(lambda members: {"fact": 1, "more": 2}), r"writes \['more'\]"),
    ("extractor", extractor(lambda members: {}), r"lists \['fact'\]"),
    ("extractor", extractor(lambda members: {"fact": object()}), "no checkpoint can hold"),
    ("extractor", extractor(lambda members: {"fact": members.F.max(axis=0)}), "population.failed"),
    ("extractor", extractor(lambda members: {"fact": members.G.sum()}), "NaN on a problem on which most"),
    ("handler", part(rule=lambda state, context: (0.1, None)), "must return a Rule"),
    ("handler", part(rule=lambda state, context: (Rule(epsilon=-1), None)), "Rule.epsilon"),
    ("handler", with_verdict(lambda p, a, b: np.where(p.violation[a] <= p.violation[b], -1, 1)), "a tie is 0"),
    ("handler", with_verdict(lambda p, a, b: p.violation[a] < p.violation[b]), "-1, 0 or 1"),
    ("variation", part(n_parents=0, vary=lambda parents, context: parents), "n_parents ≥ 1"),
    ("variation", part(n_parents=2, vary=lambda parents, context: parents), "must return shape"),
    ("variation", part(n_parents=1, vary=lambda parents, context: parents[:, 0] + math.inf), "an infinity"),
    ("archive", archive(lambda context: context.population), "infeasible"),
    ("archive", archive(lambda context: context.population[context.population.feasible]), "returns dominated"),
    ("archive", archive(lambda context: context.population[:0]), "returns nothing"),
    ("archive", archive(lambda context: context.population[: context.random.integers(2) * 0]), "nor draw"),
    ("engine", RandomSearch(lambda everyone, size: everyone[:size], extra=1), "RandomSearch.ask returned shape"),
    ("engine", RandomSearch(lambda everyone, size: everyone), "24 members, though population_size is 12"),
    ("engine", RandomSearch(lambda everyone, size: everyone[:size]), "failed point displace"),
    ("engine", RandomSearch(lambda it, size: Population(it.X, it.F * 2, it.G)[:size]), "not evaluated so"),
    ("engine", Bent(lambda rule: Rule(epsilon=math.inf)), "ε = 0"),
    ("engine", Bent(lambda rule: Rule()), "ε = ∞"),
    ("engine", Bent(lambda rule: attrs.evolve(rule, skip_probability=0)), "skip_probability"),
    ("engine", Bent(lambda rule: attrs.evolve(rule, penalty=0)), "rule.objectives"),
    ("engine", Bent(lambda rule: attrs.evolve(rule, verdict=None)), "verdict function"),
    ("switch", part(decide=lambda state, context: (False, Tally({1, 2}))), "state.seen is a set"),
    ("mating", part(), "has no select"),
    ("mating", mating(select=lambda _, rule, context, count, n: np.zeros((count, 2), int)), r"of shape \(\d+, 3\)"),
    ("mating", mating(select=lambda _, rule, context, *shape: np.full(shape, 12)), "rows from 0 to 11"),
    ("mating", mating(select=lambda _, rule, context, *shape: UNSEEDED.integers(12, size=shape)), "random only"),
    ("mating", mating(pool=lambda survivors, context: survivors.members.X), "Population from pool"),
    ("mating", mating(pool=lambda it, context: it.members[it.members.feasible]), "empty pool"),
    ("mating", mating(pool=lambda survivors, context: changed(survivors.members)), "not evaluated so"),
    ("survival", part(select=lambda survivors, rule, context, candidates: candidates), "Survivors from select"),
    ("survival", survival(lambda candidates, *_: candidates), "pass changes_size=True"),
    ("survival", survival(lambda candidates, size, *_: candidates[:size]), "failed point displace"),
    ("survival", survival(lambda candidates, size, *_: changed(candidates[:size])), "not evaluated so"),
    ("survival", survival(best, rank_members=lambda survivors: np.arange(3)), "12 whole numbers from rank_members"),
    ("survival", survival(lambda it, size, _, context: best(it, size, Rule(), context)), "ε = ∞.*own_constraint"),
    ("survival", survival(best_by_the_sum), "`constraints`"),
    ("allocation", allocation(lambda *_: [0.5, 0.5]), "Broken.shares must return a dict"),
    ("allocation", allocation(lambda *_: {"mian": 1}), "gave 'mian'"),
    ("allocation", allocation(lambda *_: {"main": -1}), "the share -1"),
    ("allocation", allocation(lambda _, context, __: {"main": context.random.random()}), "nor draw numbers in shares"),
    ("allocation", allocation(counts_its_calls, start=lambda context: []), "neither change its state"),
    ("allocation", allocation(lambda *it: it[-1], start=lambda context: 0, learn=lambda *_: None), "state from learn"),
    ("migration", part(migrants=lambda state, rule, context, exchange: context.population), "as a pair"),
    ("migration", migration(lambda children: children.X), "Population from migrants"),
    ("migration", migration(changed), "not evaluated so"),
    ("migration", migration(lambda children: children[: UNSEEDED.integers(6)]), "context.random only"),
    ("proposer", part(), "has no ask"),
    ("proposer", proposer(lambda context, count: context.population.X), "at most 6 rows of 2 variables"),
    ("proposer", proposer(lambda context, count: np.full((1, 2), np.nan)), "a point with NaN"),
    ("proposer", proposer(receive_values=lambda *given: given[-1]), "from receive_values, as a pair"),
    ("proposer", proposer(receive_values=lambda *given: (changed(given[-1]), None)), "not evaluated so"),
    ("proposer", part(mend=lambda state, X, context: (X, state)), "has no ask"),
]


@pytest.mark.parametrize(("kind", "broken", "advice"), BROKEN, ids=[f"{row[0]}-{i}" for i, row in enumerate(BROKEN)])
def test_a_broken_part_is_caught(kind, broken, advice):
    with pytest.raises(AssertionError, match=advice):
        getattr(testing, f"check_{kind}")(broken)


def test_a_parts_own_error_comes_through_with_the_problem_it_was_on():
    with pytest.raises(IndexError, match=r"This was on .* no constraints"):
        testing.check_extractor(extractor(lambda members: {"fact": members.G[:, 0].size}))


def test_a_survival_may_have_its_own_constraint_handling_and_size():
    feasibility_first = survival(lambda candidates, size, rule, context: best(candidates, 9, Rule(), context))
    assert testing.check_survival(feasibility_first, own_constraint_handling=True, changes_size=True) is None


def test_a_part_can_name_the_islands_that_it_reads():
    both = mating(pool=lambda it, context: Population.join(it.members, context.population_named("scout")))
    assert testing.check_mating(both, islands=["main", "scout"]) is None
    with pytest.raises(AssertionError, match="no population 'scout'"):
        testing.check_mating(both)
    with pytest.raises(ppskit.InputError, match="list of one or more names"):
        testing.check_mating(both, islands="scout")


def test_unregistered_extractors_can_be_supplied():
    switch = part(decide=lambda state, context: (context.knowledge["fact"] > 1, None), needs="fact")
    assert testing.check_switch(switch, extractors=[extractor(lambda members: {"fact": 1})]) is None


def test_a_verdict_function_may_draw_from_the_runs_generator():
    class Moody:
        def rule(self, state, context):
            def verdict(points, first, second):
                counts = context.random.random(len(first)) < 0.5
                return np.sign(points.violation[first] - points.violation[second]) * counts

            return ppskit.Rule(verdict=verdict), None

    assert testing.check_handler(Moody()) is None


def test_without_hypothesis_the_error_says_what_to_install():
    code = "import sys; sys.modules['hypothesis'] = None; import ppskit.testing"
    assert "pip install hypothesis" in subprocess.run([sys.executable, "-c", code], capture_output=True).stderr.decode()
