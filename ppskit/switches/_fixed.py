"""Switches that do not look at the search."""

from ppskit import Context
from ppskit.parts import Share, part


@part
class Immediate:
    """No push stage: pull from the first generation."""

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return True, None


@part
class Never:
    """No pull stage: push to the end."""

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return False, None


@part
class BudgetShare:
    """Switch when a share of the budget is used.

    k / T_max ≥ share.
    """

    share: Share = 0.5

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return context.progress >= self.share, None
