"""Sharing the evaluations between the engine and the steps that search.

A *step* is a local search or a repair beside the engine. A step that states a `Claim` has an account here. When its
turn ends, the turn's evaluations become its *debt*. Each child of the engine pays off a part of that debt, and the step
is not called again until none is left. How large that part is, the algorithm's `Allocation` decides. It sees the engine
and these steps as it would see the islands of a coevolution.

A step without a claim is called after every generation, and limits its evaluations itself.
"""

import math
from collections.abc import Mapping
from typing import Any

from ppskit._basics.errors import InputError
from ppskit._core.calls import checked_shares
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.part_state import State
from ppskit._core.population import Population
from ppskit._core.protocols import Claim, Exchange, Step
from ppskit._core.rule import Rule

_ENGINE = "engine"

# A turn is a *miss* unless the allocation then grants the step this multiple of its claim. Chosen by experiment.
_GOOD_GRANT = 2.0
# A turn that finds no point at all shows that the step does not suit the function, as when noise spoils gradients.
# After each such turn the pause grows by this factor, even if the step has claimed no back-off.
_BACKOFF_IF_NOTHING_FOUND = 2.0
# The back-off stops growing after this many misses, so that it cannot overflow.
_MOST_MISSES = 50


class StepDebts(State):
    """The accounts of all steps. Each list has an entry for each step.

    Attributes:
        allocation: The allocation's state.
        debts: The evaluations that must be paid off before the step's next turn.
        misses: How many turns in a row have gained little.
        empty_turns: How many turns in a row have found no point.
        spent: The evaluations of all the step's finished turns.
    """

    allocation: Any
    debts: list[float]
    misses: list[int]
    empty_turns: list[int]
    spent: list[int]


class StepAccounts:
    """Keeps the accounts in a `StepDebts`, which it changes in place. A step is known by its index."""

    def __init__(self, parts: Composition, context: Context) -> None:
        self._allocation = parts.allocation
        self._claims = [_claim_of(step, context) for step in parts.steps]
        self._names: dict[int, str] = {}  # of the steps that claim any evaluations
        self._declared = {_ENGINE: 1.0}
        for index, claim in enumerate(self._claims):
            if claim is not None and claim.share > 0:
                name = type(parts.steps[index]).__name__
                if name in self._declared:
                    name = f"{name}_{index}"
                self._names[index] = name
                self._declared[name] = claim.share

    def start(self, context: Context) -> StepDebts:
        debts = [0.0 if claim is None else float(claim.first_cost) for claim in self._claims]
        allocation = self._allocation.start(context) if self._names else None
        return StepDebts(
            allocation, debts, misses=[0] * len(debts), empty_turns=[0] * len(debts), spent=[0] * len(debts)
        )

    def is_due(self, state: StepDebts, index: int) -> bool:
        """Returns whether the step may have a turn."""
        if self._claims[index] is None:
            return True
        return index in self._names and state.debts[index] <= 0

    def pay(self, state: StepDebts, rule: Rule, context: Context, children: Population) -> None:
        """Pays off a part of each debt, for a generation of the engine's children."""
        if not self._names:
            return
        grants = self._grants_after(state, rule, context, _ENGINE, children, len(children))
        for index, name in self._names.items():
            state.debts[index] = max(0.0, state.debts[index] - grants[name] * len(children))
            context.record(f"evaluations.{name}", state.spent[index])

    def charge(self, state: StepDebts, index: int, rule: Rule, context: Context, found: Population, cost: int) -> None:
        """Charges a step for a turn in which it has used `cost` evaluations."""
        claim = self._claims[index]
        if claim is None or not cost:
            return
        name = self._names[index]
        grants = self._grants_after(state, rule, context, name, found, cost)
        if grants[name] > _GOOD_GRANT * claim.share:
            state.misses[index] = 0
        else:
            state.misses[index] = min(state.misses[index] + 1, _MOST_MISSES)
        state.empty_turns[index] = 0 if len(found) else min(state.empty_turns[index] + 1, _MOST_MISSES)
        backoff = max(claim.backoff ** state.misses[index], _BACKOFF_IF_NOTHING_FOUND ** state.empty_turns[index])
        state.debts[index] += cost * backoff
        state.spent[index] += cost
        context.record(f"evaluations.{name}", state.spent[index])

    def _grants_after(
        self, state: StepDebts, rule: Rule, context: Context, name: str, points: Population, cost: int
    ) -> Mapping[str, float]:
        """Tells the allocation of some points. Returns each step's evaluations for one evaluation of the engine."""
        exchange = Exchange(children={name: points}, members={name: context.population}, n_evaluations={name: cost})
        state.allocation = self._allocation.learn(state.allocation, rule, context, exchange)
        shares = self._allocation.shares(state.allocation, rule, context, self._declared)
        checked_shares(self._allocation, shares, self._declared)
        # The engine always breeds between two turns, even if it has no share.
        engine_share = max(shares.get(_ENGINE, 0.0), 1e-9)
        return {name: shares.get(name, 0.0) / engine_share for name in self._declared}


def _claim_of(step: Step, context: Context) -> Claim | None:
    claim = step.claim(context)
    if claim is None:
        return None
    if isinstance(claim, Claim) and 0 <= claim.share < math.inf and claim.first_cost >= 0 and 1 <= claim.backoff <= 100:
        return claim
    raise InputError(
        f"{type(step).__name__}.claim must return None or a ppskit.parts.Claim, whose share and first cost are at "
        f"least 0 and whose back-off is from 1 to 100, not {claim!r}"
    )
