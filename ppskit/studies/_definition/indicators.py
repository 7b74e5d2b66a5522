"""A study's indicators, from their names."""

import inspect
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._basics.settings import conform
from ppskit._indicators.yardstick import Yardstick
from ppskit._registry.names import BUILT_IN, registry

DEFAULT_INDICATORS = ("igd", "igd_plus", "hv")
# The columns of runs.csv before and after those of the indicators.
RUN_HEADS = ("problem", "algorithm", "seed", "status")
RUN_FACTS = ("seconds", "evaluations", "front_size", "switch_generation", "front", "reference_point", "error")


@attrs.frozen(kw_only=True)
class Indicator:
    key: str
    label: str
    worst: float  # of a run that found nothing feasible, or failed
    sign: int = 1  # the factor that makes lower better
    is_built_in: bool = True
    function: Callable[[Floats, Yardstick], Any] | None = attrs.field(default=None, eq=False)

    def measure(self, F: Floats, yardstick: Yardstick) -> float:
        assert self.function is not None
        try:
            value = self.function(F, yardstick)
        except Exception as error:
            raise InputError(f"the indicator {self.key} raised {type(error).__name__}: {error}") from error
        if not isinstance(value, numbers.Real):
            raise InputError(f"the indicator {self.key} must return one number, not {value!r}")
        return self.worst if math.isnan(value) else float(value)

    def caveat(self, yardstick: Yardstick) -> str | None:
        """What the report should say of this indicator on a problem; "{problems}" stands for their names."""
        caveat: str | None = getattr(self.function, "caveat", lambda _: None)(yardstick)
        return caveat


SECONDS = Indicator(key="seconds", label="Seconds a run", worst=math.nan)


def read_indicators(given: Any) -> list[Indicator]:
    """The first leads the report."""
    names: Sequence[str] = conform("indicators", tuple[str, ...], [given] if isinstance(given, str) else given)
    indicators = list(dict.fromkeys(map(_indicator, names)))
    if not indicators:
        raise InputError("indicators is empty; a study needs at least one")
    return indicators


def _indicator(name: str) -> Indicator:
    entry = registry().find("indicator", name)
    key = registry().shortest_name(entry)
    if key in RUN_HEADS + RUN_FACTS:
        key = entry.qualified_name
    try:
        function: Any = entry.factory() if inspect.isclass(entry.factory) else entry.factory
        inspect.signature(function).bind("F", "yardstick")
    except TypeError as error:
        advice = "a function of (F, yardstick), or a class without arguments whose instances are"
        raise InputError(f"the indicator {key} must be {advice}: {error}") from None
    sign = -1 if conform(f"{key}.higher_is_better", bool, getattr(function, "higher_is_better", False)) else 1
    return Indicator(
        key=key,
        label=conform(f"{key}.label", str, getattr(function, "label", key)),
        worst=conform(f"{key}.worst", float, getattr(function, "worst", sign * math.inf)),
        sign=sign,
        is_built_in=entry.package == BUILT_IN,
        function=function,
    )
