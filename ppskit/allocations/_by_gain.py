"""Dividing the evaluations by what each search has lately gained for them. `_records.py` measures the gain."""

import math
from collections.abc import Mapping
from typing import Annotated

import attrs

from ppskit import Allocation, Context, Rule
from ppskit.allocations._records import Records, gains_over
from ppskit.parts import Exchange, Share, State, Within, part


class Accounts(State):
    """The best points so far, and by name what each search has lately spent and gained."""

    records: Records
    costs: dict[str, float] = attrs.Factory(dict)
    gains: dict[str, float] = attrs.Factory(dict)


@part
class ByGain(Allocation[Accounts]):
    """A search gets the more evaluations, the more it has lately improved the feasible front for each of them.

    A search is an island of a coevolution or, as an algorithm's allocation, the engine or a step. Its *pace* is its
    recent gain divided by its recent evaluations. The gain is how far it has moved the front, as a share of the front's
    extent. Until a point is feasible, it is the share by which the least violation has fallen.

    share = exploration × declared share + (1 − exploration) × pace ÷ sum of all paces, if the declared shares sum to 1.

    Args:
        exploration: The part of the evaluations that is always shared as declared, so that no search is forgotten.
        memory: Over this many generations, the weight of a result falls to 1/e.
        negligible: The searches are credited with a pace that would gain this much in the whole budget, divided as
            declared. So when all gain less, the shares return to the declared ones. A search that explores gains
            nothing for a long time, and would otherwise lose to one that polishes.

    Source: after probability matching (Goldberg 1990).
    """

    exploration: Share = 0.5
    memory: Annotated[float, Within(0.1)] = 10.0
    negligible: Annotated[float, Within(1e-12)] = 0.01

    def start(self, context: Context) -> Accounts:
        _, records = gains_over(Records.none(context.problem.n_objectives), context.population)
        return Accounts(records)

    def shares(self, state: Accounts, rule: Rule, context: Context, declared: Mapping[str, float]) -> dict[str, float]:
        total_share = sum(declared.values())
        if not total_share:
            return dict(declared)
        negligible_pace = self.negligible / context.budget
        paces = {}
        for name, share in declared.items():
            paces[name] = negligible_pace * share / total_share
            if share and state.costs.get(name):
                paces[name] += state.gains[name] / state.costs[name]

        total_pace = sum(paces.values())
        shares = {}
        for name, share in declared.items():
            earned = total_share * paces[name] / total_pace
            shares[name] = self.exploration * share + (1 - self.exploration) * earned
        return shares

    def learn(self, state: Accounts, rule: Rule, context: Context, exchange: Exchange) -> Accounts:
        # Children may come back one by one, so a call may stand for only a part of a generation.
        generations = sum(exchange.n_evaluations.values()) / context.population_size
        fading = math.exp(-generations / self.memory)
        costs = {name: fading * cost for name, cost in state.costs.items()}
        gains = {name: fading * gain for name, gain in state.gains.items()}

        records = state.records
        for name, children in exchange.children.items():
            if exchange.n_evaluations[name]:
                own_gains, records = gains_over(records, children)
                costs[name] = costs.get(name, 0.0) + exchange.n_evaluations[name]
                gains[name] = gains.get(name, 0.0) + float(own_gains.sum())
        return Accounts(records, costs, gains)
