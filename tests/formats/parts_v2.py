"""Parts of the kinds that release 0.2.0 added, written against it. Never adapt them to a later one."""

import attrs
import numpy as np

import ppskit
from ppskit.engines import Coevolution, Generational, Island, Relay
from ppskit.parts import start
from ppskit.variation import DE, InformedVariation, PolynomialMutation


class Shrinking(InformedVariation):
    def start(self, context):
        return {"scale": 0.5}

    def breed(self, state, mating, context):
        X = mating.population.X
        return X[mating.parents[:, 0]] + state["scale"] * (X[mating.elite(0.5)] - X[mating.anyone()]), state

    def learn(self, state, children, survived, context):
        return {"scale": 0.1 + survived.mean()}


@attrs.frozen
class Oldest(Generational):
    """Its state is a dict with a key of its own."""

    population_size: int = 8
    variation: ppskit.Variation = attrs.field(default=DE())
    mutation: ppskit.Variation = attrs.field(default=PolynomialMutation())

    def first_state(self, context):
        return {"members": context.population, "age": 0}

    def pick_parents(self, state, rule, context, count):
        return context.random.integers(len(state["members"]), size=(count, self.variation.n_parents))

    def survive(self, state, rule, context, candidates):
        order = ppskit.selection.ranks(candidates, rule, context.random).argsort(kind="stable")
        return {"members": candidates[order[: len(state["members"])]], "age": state["age"] + 1}


class Counting:
    """A wrapper that passes on only the four main methods, and one optional one."""

    takes_any_offspring = True

    def __init__(self, engine, population_size=8):
        self.engine = engine
        self.population_size = population_size

    def start(self, context):
        return [0, start(self.engine, context)]

    def ask(self, state, rule, context, count):
        X, inner = self.engine.ask(state[1], rule, context, count)
        return X, [state[0] + 1, inner]

    def tell(self, state, rule, context, offspring):
        return [state[0], self.engine.tell(state[1], rule, context, offspring)]

    def population(self, state):
        return self.engine.population(state[1])

    def count_children(self, rule, context):
        return self.engine.count_children(rule, context) if hasattr(self.engine, "count_children") else 8


class Grid:
    def mend(self, state, X, context):
        return X.round(3), state


class Midpoints:
    def ask(self, last, rule, context, count):
        X = context.members.X
        return (X[:1] + X[-1:]) / 2 if last != context.generation else np.empty(0), context.generation

    def tell(self, last, rule, context, trials):
        return trials, last


class Diagonal:
    start = 0.1  # a setting, not a method

    def sample(self, count, context):
        return self.start + 0.8 * context.random.random((count, context.problem.n_variables))


_HALF = ppskit.handlers.Epsilon(initial=0.5)
_ISLANDS = [Island("a", Oldest(variation=Shrinking())), Island("b", ppskit.engines.MOEAD(None, batch_size=4), _HALF)]
ENGINES = {
    "generational": Oldest(variation=Shrinking()),
    "wrapper": Counting(Relay(8, Coevolution(8, _ISLANDS), Oldest(), reserve=2)),
}


def algorithm(engine):
    last = ppskit.Stage("last", ppskit.switches.BudgetShare(0.7), ppskit.handlers.CDP())
    switch = ppskit.switches.BudgetShare(0.3)
    return ppskit.Algorithm(ENGINES[engine], switch, stages=[last], sampling=Diagonal(), steps=[Midpoints(), Grid()])
