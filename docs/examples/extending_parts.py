from dataclasses import dataclass

import numpy as np

import ppskit
from ppskit import testing
from ppskit.parts import State
from ppskit.variation import SBX, PolynomialMutation, breed


class Streak(State):
    generations: int = 0


@dataclass(frozen=True)
class FeasibleAWhile(ppskit.StageSwitch[Streak]):
    """Switches once half the population has been feasible for some generations in a row, or at half the budget."""

    generations: int = 5

    needs = ("feasible_ratio",)

    def start(self, context):
        return Streak()

    def decide(self, streak, context):
        is_feasible = context.knowledge["feasible_ratio"] >= 0.5
        streak = Streak(streak.generations + 1 if is_feasible else 0)
        context.record("streak", streak.generations)
        return streak.generations >= self.generations or context.progress >= 0.5, streak


class MedianViolation(ppskit.KnowledgeExtractor):
    provides = ("median_violation",)

    def extract(self, state, context):
        population = context.population
        return {"median_violation": np.median(population.violation[~population.failed])}, None


class TolerateTheMedian(ppskit.ConstraintHandler):
    needs = ("median_violation",)

    def rule(self, state, context):
        return ppskit.Rule(epsilon=context.knowledge["median_violation"]), None


class MedianOfEach(ppskit.ConstraintHandler):
    def rule(self, state, context):
        evaluated = context.population[~context.population.failed]
        medians = np.median(evaluated.constraint_violation, axis=0)
        return ppskit.Rule(epsilons=medians * (1 - context.progress)), None


def fewer_violated(population, first, second):
    return np.sign(population.violated[first] - population.violated[second])


class CountViolated(ppskit.ConstraintHandler):
    def rule(self, state, context):
        return ppskit.Rule(verdict=fewer_violated), None


class FewestDefeats(ppskit.Survival):
    """The candidates that the fewest others beat survive."""

    def select(self, survivors, rule, context, candidates):
        defeats = rule.dominance(candidates, context.random).sum(axis=0)
        best_first = np.argsort(defeats, kind="stable")
        return survivors.replace(members=candidates[best_first[: len(survivors.members)]])


from_parts = ppskit.engines.Evolution(50, mating=ppskit.matings.Tournament(), survival=FewestDefeats())


@dataclass(frozen=True)
class LeastBeaten(ppskit.SearchEngine):
    """Parents mate at random, and those whom the fewest others beat survive."""

    population_size: int = 50

    def start(self, context):
        return context.population

    def ask(self, members, rule, context, count):
        parents = context.random.integers(len(members), size=(count, 2))
        return breed(members, parents, SBX(), PolynomialMutation(), context), members

    def tell(self, members, rule, context, offspring):
        candidates = ppskit.Population.join(offspring, members)
        defeats = rule.dominance(candidates, context.random).sum(axis=0)
        return candidates[np.argsort(defeats, kind="stable")[: len(members)]]

    def population(self, members):
        return members


algorithm = ppskit.Algorithm(
    engine=LeastBeaten(),
    switch=FeasibleAWhile(),
    pull=TolerateTheMedian(),
    extractors=[ppskit.extractors.FeasibleRatio(), MedianViolation()],
)

if __name__ == "__main__":
    print(ppskit.minimize("tnk", algorithm, evaluations=5000, seed=1).summary(details=True))

    testing.check_switch(FeasibleAWhile())
    testing.check_extractor(MedianViolation())
    testing.check_handler(TolerateTheMedian(), extractors=[MedianViolation()])
    testing.check_handler(MedianOfEach())
    testing.check_handler(CountViolated())
    testing.check_engine(from_parts)
    testing.check_engine(LeastBeaten())
