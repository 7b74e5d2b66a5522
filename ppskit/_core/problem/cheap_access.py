"""How a problem reaches its cheap outputs: with or without their limits, and in a run through a guard."""

import copy
from collections.abc import Callable
from typing import Any, Self, TypeVar

from ppskit._core.problem.cheap_function import CheapFunction
from ppskit._core.problem.cheap_limits import CheapLimits

T = TypeVar("T")

Guard = Callable[[Callable[[], Any], Any], Any]
"""Takes a call and a fallback. It returns the result of the call, or the fallback if it has delayed an error."""


class CheapAccess:
    """A base class of `Problem`, with its private methods for `cheap_outputs`."""

    # These are set on an instance only if it has cheap outputs, since fingerprints hash the attributes of instances.
    _cheap: CheapLimits | None = None
    _cheap_guard: Guard | None = None
    _enforces_cheap_limits = False

    @property
    def _cheap_function(self) -> CheapFunction | None:
        return None if self._cheap is None else self._cheap.function

    def _guarded(self, call: Callable[[], T], fallback: T) -> T:
        """Makes a call that uses `cheap_outputs`. In a run, an error is delayed and `fallback` is returned."""
        if self._cheap_guard is None:
            return call()
        returned: T = self._cheap_guard(call, fallback)
        return returned

    def _with_cheap_guard(self, guard: Guard) -> Self:
        """Returns a copy that uses `cheap_outputs` only through `guard`, so that a run can delay its errors."""
        watched = copy.copy(self)
        watched._cheap_guard = guard
        return watched

    def _without_cheap_limits(self) -> Self:
        """Returns a copy whose `legal` applies the conditions and the repair, but not the limits on cheap outputs."""
        relaxed = copy.copy(self)
        relaxed._enforces_cheap_limits = False
        return relaxed
