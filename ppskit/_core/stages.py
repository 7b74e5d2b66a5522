"""The stages of a search, and the transitions between them.

A `Stage` is a setting that the user writes: a condition for entering (its *switch*), a constraint handler, and perhaps
an engine. A `Route` is the graph that a list of stages describes. The loop follows one route, which begins with the
stages "push" and "pull". An `engines.Sequence` follows a route of its own.
"""

from collections.abc import Sequence
from typing import Any, Literal

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import part
from ppskit._core.calls import checked_pair
from ppskit._core.context import Context
from ppskit._core.protocols import ConstraintHandler, SearchEngine, StageSwitch


@part
class Stage:
    """A stage of the search, or a transition back to an earlier one. An algorithm's stages follow its pull stage.

    Args:
        name: The context, the history and the plots show it. An earlier stage's name makes this a *way back* to
            that stage, whose handler then starts again, and whose exits stay the same. A way back has no handler
            and no engine of its own.
        switch: The condition for entering. It is started and checked during the preceding stage. Only the first
            stage of an `engines.Sequence` has none.
        handler: Says how much constraints count. With None, an algorithm's stage goes on with the present handler,
            and a stage of an `engines.Sequence` follows the handler outside the sequence.
        after: The names of the stages that it follows. By default it follows the one listed before it.
        engine: Continues with the present population. With None it is the engine of the stage listed before.
        members: What becomes of the population on entering. With "keep" it stays. With "restart" it is replaced
            by a new sample, which costs evaluations. With "refill" the engine selects among the members of all
            populations and the archive's front.

    Example:
        >>> from ppskit import Algorithm, engines, handlers, switches
        >>> polish = Stage("polish", switches.BudgetShare(0.9), handlers.CDP(), engine=engines.NSGA2(None))
        >>> algorithm = Algorithm(stages=[polish])
    """

    name: str
    switch: StageSwitch | None = None
    handler: ConstraintHandler | None = None
    after: tuple[str, ...] = ()
    engine: SearchEngine | None = None
    members: Literal["keep", "restart", "refill"] = "keep"


class Route:
    """The stages by name, and for each the stages that can follow it.

    Attributes:
        listed: The stages and the ways back, as they were given. The search begins in the first.
        stages: The stages by name, without the ways back.
    """

    def __init__(self, listed: Sequence[Stage]) -> None:
        self.listed = tuple(listed)
        self.stages: dict[str, Stage] = {}
        for stage in self.listed:
            self._add(stage)

        # For each stage, the places in `listed` of those that can follow it.
        self._exits: dict[str, list[int]] = {name: [] for name in self.stages}
        for place in range(1, len(self.listed)):
            for name in self.listed[place].after or (self.listed[place - 1].name,):
                if name not in self._exits:
                    raise InputError(unknown_name("stage", name, self._exits))
                self._exits[name].append(place)

    def start_switches(self, name: str, context: Context) -> list[Any]:
        """Returns the first states of the switches that can end the named stage."""
        return [self._switch(place).start(context) for place in self._exits[name]]

    def ask_switches(self, name: str, states: list[Any], context: Context) -> tuple[int | None, list[Any]]:
        """Asks every switch that can end the named stage.

        Returns the place in `listed` of the first whose switch fires, or None, and the switches' next states.
        """
        chosen = None
        next_states = []
        for place, state in zip(self._exits[name], states, strict=True):
            switch = self._switch(place)
            fires, state = checked_pair(switch, "decide", switch.decide(state, context))
            next_states.append(state)
            if fires and chosen is None:
                chosen = place
        return chosen, next_states

    def _switch(self, place: int) -> StageSwitch:
        switch = self.listed[place].switch
        assert switch is not None
        return switch

    def _add(self, stage: Stage) -> None:
        if not isinstance(stage, Stage):
            raise InputError(f"each of stages must be a Stage(name, switch, handler), not {stage!r}")
        if self.stages and stage.switch is None:
            raise InputError(f"the stage {stage.name!r} needs a switch that says when to enter it")
        has_parts = stage.handler is not None or stage.engine is not None
        if stage.name in self.stages:
            if has_parts:
                raise InputError(
                    f"there is a stage {stage.name!r} already; to go back to it, give no handler and no engine"
                )
            return
        if not has_parts and stage.members == "keep":
            raise InputError(f"the stage {stage.name!r} needs a handler or an engine, as no earlier stage has its name")
        self.stages[stage.name] = stage
