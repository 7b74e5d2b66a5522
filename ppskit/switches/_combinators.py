"""Switches made of switches. Every inner one is asked in every generation, so that its state stays current."""

import functools
from collections.abc import Sequence
from typing import Any

from ppskit import Context, InputError, StageSwitch
from ppskit.parts import Share, adapt, part
from ppskit.switches._fixed import BudgetShare
from ppskit.switches._rate_of_change import RateOfChange
from ppskit.switches._stagnation import Stagnation

# Which of the inner switches have fired so far, and their states.
Fired = tuple[list[bool], list[Any]]


@part
class AnyOf(StageSwitch[list[Any]]):
    """Switch when one of several switches says so."""

    switches: tuple[StageSwitch, ...] = (RateOfChange(), BudgetShare())

    def __attrs_post_init__(self) -> None:
        _check_not_empty(self.switches)

    def start(self, context: Context) -> list[Any]:
        return [switch.start(context) for switch in self._switches]

    def decide(self, state: list[Any], context: Context) -> tuple[bool, list[Any]]:
        answers, state = _ask_all(self._switches, state, context)
        return any(answers), state

    @functools.cached_property
    def _switches(self) -> list[StageSwitch]:
        return [adapt(switch, StageSwitch) for switch in self.switches]


@part
class AllOf(StageSwitch[Fired]):
    """Switch when each of several switches has said so, not necessarily in the same generation."""

    switches: tuple[StageSwitch, ...] = (RateOfChange(), Stagnation())

    def __attrs_post_init__(self) -> None:
        _check_not_empty(self.switches)

    def start(self, context: Context) -> Fired:
        return [False] * len(self.switches), [switch.start(context) for switch in self._switches]

    def decide(self, state: Fired, context: Context) -> tuple[bool, Fired]:
        fired_before, states = state
        answers, states = _ask_all(self._switches, states, context)
        fired = [now or before for now, before in zip(answers, fired_before, strict=True)]
        return all(fired), (fired, states)

    @functools.cached_property
    def _switches(self) -> list[StageSwitch]:
        return [adapt(switch, StageSwitch) for switch in self.switches]


@part
class NotBefore(StageSwitch[Any]):
    """Ignore what a switch says until a share of the budget is used."""

    switch: StageSwitch = RateOfChange()
    share: Share = 0.15

    def start(self, context: Context) -> Any:
        return adapt(self.switch, StageSwitch).start(context)

    def decide(self, state: Any, context: Context) -> tuple[bool, Any]:
        answer, state = self.switch.decide(state, context)
        return bool(answer) and context.progress >= self.share, state


def _check_not_empty(switches: Sequence[StageSwitch]) -> None:
    if not switches:
        raise InputError("a combination of switches needs at least one")


def _ask_all(switches: Sequence[StageSwitch], states: list[Any], context: Context) -> tuple[list[bool], list[Any]]:
    answers = []
    next_states = []
    for switch, state in zip(switches, states, strict=True):
        answer, state = switch.decide(state, context)
        answers.append(bool(answer))
        next_states.append(state)
    return answers, next_states
