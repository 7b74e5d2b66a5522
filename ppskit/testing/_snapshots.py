"""Snapshots of what a part returns, so that two searches can be compared.

A snapshot is built of nested lists of numbers, text and bytes. It compares with `==`, and it stays as it is when
the part later changes the original.
"""

from typing import Any

import numpy as np

from ppskit._core.part_state import State
from ppskit._core.population import Population
from ppskit._core.rule import Rule

# NaN is not equal to itself, so a snapshot holds this text in its place.
NAN = "NaN"


def snapshot(value: Any) -> Any:
    """Returns a snapshot of an answer or a state."""
    if isinstance(value, Population):
        return value.table.tobytes()
    if isinstance(value, Rule):
        return _numbers_of(value)
    if isinstance(value, np.ndarray | np.generic):
        return _array_snapshot(value)
    if isinstance(value, State):
        return snapshot(vars(value))
    if hasattr(value, "items"):
        return snapshot(list(value.items()))
    if isinstance(value, list | tuple):
        return [snapshot(item) for item in value]
    if value != value:
        return NAN
    return value


def contains(taken: Any, wanted: tuple[Any, ...]) -> bool:
    """Returns whether one of the `wanted` values is anywhere in a snapshot."""
    if isinstance(taken, list):
        return any(contains(item, wanted) for item in taken)
    return taken in wanted


def _array_snapshot(array: Any) -> Any:
    if array.dtype.kind in "biuf" and np.isfinite(array).all():
        # It holds nothing that `contains` is asked for, and bytes are much quicker than lists. Adding 0.0 turns
        # -0.0 into 0.0, and gives all kinds of number one type.
        return [str(array.shape), (array + np.float64(0.0)).tobytes()]
    return snapshot(array.tolist())


def _numbers_of(rule: Rule) -> list[Any]:
    """Returns all fields of a rule but its verdict function, which may be a new object each time."""
    return [
        rule.epsilon,
        snapshot(rule.constraints),
        snapshot(rule.epsilons),
        rule.skip_probability,
        rule.penalty,
        rule.count_violated,
        rule.violation_as_objective,
    ]
