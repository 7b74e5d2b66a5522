"""Conformance checks for your own parts, and Hypothesis strategies for tests of their formulas.

A check runs the part in a few small, seeded searches. If the part breaks its protocol, the check raises an
AssertionError that says what to change. The argument `extractors` of a check supplies knowledge that the part needs,
and that no registered extractor provides.
"""

try:
    import hypothesis  # noqa: F401
except ImportError as error:
    raise ImportError("ppskit.testing needs Hypothesis (ppskit's extra `testing`): pip install hypothesis") from error

from ppskit.testing._engines import check_engine
from ppskit.testing._generations import check_mating, check_survival, check_variation
from ppskit.testing._islands import check_allocation, check_migration
from ppskit.testing._models import check_acquisition, check_model
from ppskit.testing._proposers import check_proposer, check_sampling, check_step
from ppskit.testing._steering import check_archive, check_extractor, check_handler, check_schedule, check_switch
from ppskit.testing._strategies import contexts, populations, rules, schedule_contexts
from ppskit.testing._wrappers import check_wrapper

__all__ = [
    "check_acquisition",
    "check_allocation",
    "check_archive",
    "check_engine",
    "check_extractor",
    "check_handler",
    "check_mating",
    "check_migration",
    "check_model",
    "check_proposer",
    "check_sampling",
    "check_schedule",
    "check_step",
    "check_survival",
    "check_switch",
    "check_variation",
    "check_wrapper",
    "contexts",
    "populations",
    "rules",
    "schedule_contexts",
]
