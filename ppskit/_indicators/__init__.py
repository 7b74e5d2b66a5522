"""Quality indicators: their formulas, and those that a study can report."""

from ppskit._indicators.formulas import (
    front_size_for_igd,
    hypervolume,
    hypervolume_is_quick,
    igd,
    igd_plus,
    objective_signs,
    reference_point,
)

__all__ = [
    "front_size_for_igd",
    "hypervolume",
    "hypervolume_is_quick",
    "igd",
    "igd_plus",
    "objective_signs",
    "reference_point",
]
