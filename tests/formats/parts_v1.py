"""Parts of every kind, written against release 0.1.0. Never adapt them to a later one."""

import numpy as np

import ppskit
from ppskit.variation import DE, PolynomialMutation, breed


class Blend:
    n_parents = 2

    def vary(self, parents, context):
        return parents[:, 0] + context.random.normal(0.5, 0.5, (len(parents), 1)) * (parents[:, 1] - parents[:, 0])


class Shy(DE):
    def vary(self, parents, context):
        return (super().vary(parents, context) + parents[:, 0]) / 2


class Duels:
    """Each child meets its parent. It takes only what it asked for."""

    def __init__(self, population_size=12, unkept=1):
        self.population_size = population_size

    def start(self, context):
        return context.population

    def ask(self, members, rule, context, count):
        parents = np.column_stack([np.arange(count), context.random.integers(len(members), size=count)])
        return breed(members, parents, Blend(), PolynomialMutation(), context), members

    def tell(self, members, rule, context, offspring):
        both, rows, born = (
            ppskit.Population.join(members, offspring),
            np.arange(len(members)),
            np.arange(len(offspring)),
        )
        rows[born] += len(members) * rule.dominance(both, context.random)[born + len(members), born]
        return both[rows]

    def population(self, members):
        return members


class Aging(ppskit.engines.NSGA2):
    def start(self, context):
        return {"inner": super().start(context), "age": 0}

    def ask(self, state, rule, context, count):
        X, inner = super().ask(state["inner"], rule, context, count)
        return X, state | {"inner": inner}

    def tell(self, state, rule, context, offspring):
        return {"inner": super().tell(state["inner"], rule, context, offspring), "age": state["age"] + 1}

    def population(self, state):
        return super().population(state["inner"])


class Worst:
    provides = ("worst",)

    def extract(self, state, context):
        return {"worst": context.population.violation.max()} if context.stage == "push" else {}, None


class Fifth:
    def decide(self, state, context):
        return context.generation == 5, None


class Fading:
    needs = ("worst",)

    def rule(self, state, context):
        return ppskit.Rule(
            epsilon=context.knowledge["worst"] / 2 ** (context.generation - context.switch_generation)
        ), None


class Cheapest:
    def add(self, state, context):
        seen = context.offspring if state is None else ppskit.Population.join(state, context.offspring)
        return seen[np.lexsort((*seen.F.T, seen.violation))[:1]]

    def front(self, state, context):
        return state[state.feasible]


ENGINES = {
    "own": Duels(),
    "subclass": Aging(12, Shy()),
    "moead": ppskit.engines.MOEAD(12, variation=ppskit.variation.Mix((Blend(), Shy()))),
    "tandem": ppskit.engines.Tandem(12, Duels(), Aging(None, Blend())),
}


def algorithm(engine):
    return ppskit.Algorithm(ENGINES[engine], Fifth(), ppskit.handlers.Ignore(), Fading(), [Worst()], Cheapest(), "mine")
