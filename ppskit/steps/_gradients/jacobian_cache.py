"""Keeps the latest Jacobians of the constraints for `Projection`, which repairs infeasible children with them.

A Jacobian costs an evaluation for each variable, which is too much to spend on one child. So the latest ones are kept,
each with the position at which it was measured, and a child uses the one that is nearest to it. Positions and distances
are measured in the unit box, in which each real variable runs from 0 to 1. The inequalities `G` come before the
equalities.
"""

import numpy as np

from ppskit import Population
from ppskit.parts import Floats, Ints, State
from ppskit.steps._gradients.projection import normalised
from ppskit.steps._outputs import constraints_of

# The most Jacobians that are kept. Chosen by experiment.
_MAX_JACOBIANS = 16
# Of large Jacobians fewer are kept, so that together they have at most this many entries (32 MB). One is always kept.
_MAX_ENTRIES = 4_000_000
# A problem whose Jacobian has more entries than this, or 320 MB, is too large for `Projection`.
LARGEST_JACOBIAN = 10 * _MAX_ENTRIES


class JacobianCache(State):
    """The latest Jacobians. The first axis of each array runs over them, from the newest to the oldest.

    Attributes:
        positions: Where each was measured, in the unit box.
        normals: The constraints' gradients, scaled to length 1. Rows are variables, and columns are constraints.
        scales: The factors that turn the constraints' values into distances.
    """

    positions: Floats
    normals: Floats
    scales: Floats

    @classmethod
    def empty(cls, n_variables: int, n_constraints: int) -> "JacobianCache":
        """Returns a cache without any Jacobian."""
        return cls(
            positions=np.empty((0, n_variables)),
            normals=np.empty((0, n_variables, n_constraints)),
            scales=np.empty((0, n_constraints)),
        )

    def add(self, position: Floats, jacobian: Floats) -> None:
        """Adds a Jacobian of the constraints, and drops the oldest if there are then too many."""
        normals, scales = normalised(jacobian)
        capacity = min(_MAX_JACOBIANS, max(1, _MAX_ENTRIES // normals.size))
        self.positions = np.concatenate([position[None], self.positions[: capacity - 1]])
        self.normals = np.concatenate([normals[None], self.normals[: capacity - 1]])
        self.scales = np.concatenate([scales[None], self.scales[: capacity - 1]])

    def distances(self, points: Population, jacobian_indices: Ints) -> Floats:
        """Returns the signed distance of each point to each constraint's boundary.

        The distances of point i are estimated with the Jacobian whose index is `jacobian_indices[i]`.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            return np.ascontiguousarray(constraints_of(points) * self.scales[jacobian_indices])

    def largest_distances(self, points: Population, jacobian_indices: Ints) -> Floats:
        """Returns each point's distance to its furthest violated constraint. It is infinite if evaluation failed."""
        distances = self.distances(points, jacobian_indices)
        n_inequalities = points.G.shape[1]
        to_inequalities = distances[:, :n_inequalities].max(axis=1, initial=0)
        to_equalities = abs(distances[:, n_inequalities:]).max(axis=1, initial=0)
        return np.where(points.failed, np.inf, np.maximum(to_inequalities, to_equalities))
