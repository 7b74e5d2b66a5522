"""Checking that a part hands on only evaluated points, and that a population has the members that it should have."""

from typing import Any

import attrs
import numpy as np

from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit.testing._faults import require, require_valid


def rows_of(points: Population) -> set[bytes]:
    """Returns each point with its values as one `bytes` object, which a set can look up."""
    variables_and_values = np.ascontiguousarray(points.table[:, : points.layout.end])
    bytes_per_row = variables_and_values.itemsize * points.layout.end
    return set(variables_and_values.view(f"V{bytes_per_row}").ravel().tolist())


def were_evaluated(points: Population, context: Context) -> bool:
    """Returns whether the run has evaluated all these points, and found exactly these values."""
    return not len(points) or rows_of(points) <= rows_of(context.trials)


@attrs.define
class Census:
    """Follows one population through a search.

    Attributes:
        changes_size: Whether the population may have another size than N.
        has_restarted: Whether the engine has drawn a new sample, which may hold more failed points than it had.
    """

    changes_size: bool
    has_restarted: bool = False
    _size: int = 0
    _evaluated: set[bytes] = attrs.Factory(set)
    _n_successful: int = 0  # how many of the members had not failed at the last check

    def start(self, context: Context) -> None:
        """Begins a new search, whose first population is that of the context."""
        self.has_restarted = False
        self._size = context.population_size
        self._evaluated = rows_of(context.population)
        self._n_successful = 0

    def add(self, points: Population) -> None:
        """Notes points that may become members."""
        self._evaluated = self._evaluated | rows_of(points)  # A copy of the census keeps the old set.

    def knows(self, points: Population) -> bool:
        """Returns whether all these points have been noted, with exactly these values."""
        return rows_of(points) <= self._evaluated

    def check(self, members: Any, method: str) -> None:
        """Checks the members that a method has returned."""
        require_valid(isinstance(members, Population), members, f"must return a Population from {method}")
        require(len(members), "has no members")
        require(
            self.changes_size or len(members) == self._size,
            f"has {len(members)} members, though population_size is {self._size}. "
            "If it changes its size on purpose, pass changes_size=True",
        )
        require(self.knows(members), "has members that were not evaluated so: select rows, change none")

        n_successful = len(members) - int(members.failed.sum())
        fewest_allowed = min(self._n_successful, len(members))  # A population that shrinks must lose some.
        require(
            self.has_restarted or n_successful >= fewest_allowed,
            "lets a failed point displace an evaluated one: every rule ranks failures last",
        )
        self._n_successful = n_successful
