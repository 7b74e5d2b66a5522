"""Conformance checks for your own parts, and Hypothesis strategies for tests of their formulas.

A check runs the part in a few small, seeded searches, and raises an AssertionError that says what to mend.
"""

try:
    import hypothesis  # noqa: F401
except ImportError as error:
    raise ImportError("ppskit.testing needs Hypothesis (ppskit's extra `testing`): pip install hypothesis") from error

from ppskit.testing._checks import (
    check_archive,
    check_extractor,
    check_handler,
    check_sampling,
    check_schedule,
    check_step,
    check_switch,
    check_variation,
)
from ppskit.testing._engines import check_engine
from ppskit.testing._strategies import contexts, populations, rules, schedule_contexts

__all__ = [
    "check_archive",
    "check_engine",
    "check_extractor",
    "check_handler",
    "check_sampling",
    "check_schedule",
    "check_step",
    "check_switch",
    "check_variation",
    "contexts",
    "populations",
    "rules",
    "schedule_contexts",
]
