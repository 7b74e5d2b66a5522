"""The stages of a search, and the ways between them."""

from collections.abc import Sequence

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import part
from ppskit._core.protocols import ConstraintHandler, StageSwitch


@part
class Stage:
    """A further stage, or a way back to an earlier one.

    Args:
        name: For the context, the history and the plots. An earlier stage's name goes back to that stage,
            which then starts afresh and ends as it did before.
        switch: Says when to enter. It starts, and is asked, while the search is in a stage that this one follows.
        handler: None for a way back.
        after: The stages that it follows; by default the one listed before it.

    Example:
        >>> from ppskit import Algorithm, handlers, switches
        >>> algorithm = Algorithm(stages=[Stage("polish", switches.BudgetShare(0.9), handlers.CDP())])
    """

    name: str
    switch: StageSwitch
    handler: ConstraintHandler | None = None
    after: tuple[str, ...] = ()


class Route:
    """Each stage's handler, and the stages that can follow it. Of two whose switches fire, the first listed wins."""

    def __init__(self, push: ConstraintHandler, stages: Sequence[Stage]) -> None:
        self.handlers = {"push": push}
        for stage in stages:
            if not isinstance(stage, Stage):
                raise InputError(f"each of stages must be a Stage(name, switch, handler), not {stage!r}")
            if stage.handler is None and stage.name not in self.handlers:
                raise InputError(f"the stage {stage.name!r} needs a handler, as no earlier stage has its name")
            if stage.handler is not None and stage.name in self.handlers:
                raise InputError(f"there is a stage {stage.name!r} already; to go back to it, give no handler")
            self.handlers.setdefault(stage.name, stage.handler or push)
        self.exits: dict[str, list[Stage]] = {name: [] for name in self.handlers}
        for previous, stage in zip(["push", *(each.name for each in stages)], stages, strict=False):
            for name in stage.after or (previous,):
                if name not in self.exits:
                    raise InputError(unknown_name("stage", name, self.exits))
                self.exits[name].append(stage)
