"""Switches that do not look at the search."""

from ppskit import Context, StageSwitch
from ppskit.parts import Share, part


@part
class Immediate(StageSwitch[None]):
    """No push stage: pull from the first generation."""

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return True, None


@part
class Never(StageSwitch[None]):
    """No pull stage: push to the end."""

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return False, None


@part
class BudgetShare(StageSwitch[None]):
    """Switch when a share of the budget is used.

    k / T_max ≥ share.
    """

    share: Share = 0.5

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return context.progress >= self.share, None


@part
class OnStage(StageSwitch[None]):
    """Switch in each generation in which the run enters a stage of this name.

    It lets a `Sequence` or an island follow the algorithm's stages.
    """

    name: str = "pull"

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return context.entered is not None and context.entered.name == self.name, None


@part
class AllDiscrete(StageSwitch[None]):
    """Switch at once if the problem has no real variable, and otherwise never.

    It skips a stage that is meant for real variables.
    """

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return len(context.problem.integers) == context.problem.n_variables, None
