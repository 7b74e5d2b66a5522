"""Switches made of switches. Every inner one is asked in every generation, so that its state stays current."""

from collections.abc import Sequence
from typing import Any

from ppskit import Context, InputError, StageSwitch
from ppskit.parts import Share, part, start
from ppskit.switches._fixed import BudgetShare
from ppskit.switches._rate_of_change import RateOfChange
from ppskit.switches._stagnation import Stagnation


@part
class AnyOf(StageSwitch[list[Any]]):
    """Switch when one of several switches says so."""

    switches: tuple[StageSwitch, ...] = (RateOfChange(), BudgetShare())

    def __attrs_post_init__(self) -> None:
        _check_not_empty(self.switches)

    def start(self, context: Context) -> list[Any]:
        return _start_all(self.switches, context)

    def decide(self, state: list[Any], context: Context) -> tuple[bool, list[Any]]:
        answers, state = _ask_all(self.switches, state, context)
        return any(answers), state


@part
class AllOf(StageSwitch[Any]):
    """Switch when each of several switches has said so, not necessarily in the same generation."""

    switches: tuple[StageSwitch, ...] = (RateOfChange(), Stagnation())

    def __attrs_post_init__(self) -> None:
        _check_not_empty(self.switches)

    def start(self, context: Context) -> tuple[list[bool], list[Any]]:
        return [False] * len(self.switches), _start_all(self.switches, context)

    def decide(self, state: tuple[list[bool], list[Any]], context: Context) -> tuple[bool, Any]:
        answers, states = _ask_all(self.switches, state[1], context)
        fired = [now or before for now, before in zip(answers, state[0], strict=True)]
        return all(fired), (fired, states)


@part
class NotBefore(StageSwitch[Any]):
    """Ignore what a switch says until a share of the budget is used."""

    switch: StageSwitch = RateOfChange()
    share: Share = 0.15

    def start(self, context: Context) -> Any:
        return start(self.switch, context)

    def decide(self, state: Any, context: Context) -> tuple[bool, Any]:
        answer, state = self.switch.decide(state, context)
        return bool(answer) and context.progress >= self.share, state


def _check_not_empty(switches: Sequence[StageSwitch]) -> None:
    if not switches:
        raise InputError("a combination of switches needs at least one")


def _start_all(switches: Sequence[StageSwitch], context: Context) -> list[Any]:
    return [start(switch, context) for switch in switches]


def _ask_all(switches: Sequence[StageSwitch], states: list[Any], context: Context) -> tuple[list[bool], list[Any]]:
    replies = [switch.decide(state, context) for switch, state in zip(switches, states, strict=True)]
    return [bool(answer) for answer, _ in replies], [state for _, state in replies]
