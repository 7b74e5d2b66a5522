"""Dividing the evaluations by what each island has lately gained for them."""

import math
from collections.abc import Mapping
from typing import Annotated

import attrs

from ppskit import Allocation, Context, Population, Rule
from ppskit.parts import Exchange, Name, Share, State, Within, part

# Each island starts with this many imaginary children of average success, so that a few lucky ones decide nothing.
_PRIOR_CHILDREN = 5


class Accounts(State):
    """For each island, how many evaluations it has lately used, and how many of its points have survived."""

    costs: dict[str, float] = attrs.Factory(dict)
    gains: dict[str, float] = attrs.Factory(dict)


@part
class ByGain(Allocation[Accounts]):
    """An island breeds the more, the more of its recent children have survived in one population.

    share ∝ declared share × survivors ÷ evaluations. The sum of the shares stays as declared. The history gets a
    series "share.NAME" for each island.

    Args:
        judge: The island in which survival counts. By default it is the first.
        exploration: The part of the evaluations that is always shared as declared, so that no island is forgotten.
        memory: Over this many generations, the weight of a result falls to 1/e.

    Source: after probability matching (Goldberg 1990).
    """

    judge: Name | None = None
    exploration: Share = 0.2
    memory: Annotated[float, Within(0.1)] = 10.0

    def start(self, context: Context) -> Accounts:
        return Accounts()

    def shares(self, state: Accounts, rule: Rule, context: Context, declared: Mapping[str, float]) -> dict[str, float]:
        mean_rate = (sum(state.gains.values()) + 1) / (sum(state.costs.values()) + 1)
        merits = {}
        for name, share in declared.items():
            gain = state.gains.get(name, 0.0) + _PRIOR_CHILDREN * mean_rate
            cost = state.costs.get(name, 0.0) + _PRIOR_CHILDREN
            merits[name] = share * gain / cost
        total_merit = sum(merits.values())
        if not total_merit:
            return dict(declared)

        shares = {}
        for name, share in declared.items():
            earned = sum(declared.values()) * merits[name] / total_merit
            shares[name] = self.exploration * share + (1 - self.exploration) * earned
            context.record(f"share.{name}", shares[name])
        return shares

    def learn(self, state: Accounts, rule: Rule, context: Context, exchange: Exchange) -> Accounts:
        judge = self.judge or next(iter(exchange.members))
        new_members = _points(context.population_named(judge)) - _points(exchange.members[judge])
        # Children may come back one by one, so a call may stand for only a part of a generation.
        generations = sum(exchange.n_evaluations.values()) / context.population_size
        fading = math.exp(-generations / self.memory)
        accounts = Accounts()
        for name, children in exchange.children.items():
            accounts.costs[name] = fading * state.costs.get(name, 0.0) + exchange.n_evaluations[name]
            accounts.gains[name] = fading * state.gains.get(name, 0.0) + len(_points(children) & new_members)
        return accounts


def _points(population: Population) -> set[bytes]:
    return {x.tobytes() for x in population.X[~population.failed]}
