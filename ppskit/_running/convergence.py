"""Measures how far the front has moved in the last fifth of a run.

Just before 80% of the budget is used, the tracker keeps a copy of the front as its *reference*. The *movement* of
a later front is how far it lies ahead of that copy. It is a share of the front's *extent*, which is its range in each
objective. The movement becomes `Result.movement`, and a run without any limit ends when it is small. Points with a
*placeholder*, a huge number that stands for "failed", are left out of both.

The tracker only watches. The search gives exactly the same result with it as without it.
"""

import math
from typing import Any, Self

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit.selection import mean_lead, placeholder_rows

# The values below were chosen by judgement, and are not taken from a paper.

# The reference front is taken just before this share of the budget is used.
REFERENCE_PROGRESS = 0.8
# If the budget grows until the reference lies before this share of it, a new reference is taken.
_OUTDATED_PROGRESS = 0.7

# Comparing two fronts takes time for each pair of points, so large fronts are thinned out. A distance is measured
# from at most this many points of the first front.
_MAX_MEASURED_POINTS = 150
# Each of those points is compared with at most this many points of the second front.
_MAX_COMPARED_POINTS = 3000

# A front counts as a single point in an objective if its extent is below this share of the first population's spread.
_NEGLIGIBLE_EXTENT_SHARE = 1e-6
# A single point has no extent. Its absolute value, divided by this, is used instead.
_SINGLE_POINT_DIVISOR = 10

# The key of each field in a checkpoint. The keys are part of the file format.
_FIELD_OF_KEY = {
    "least_extent": "least_extent",
    "marked_at": "reference_evaluations",
    "marked": "reference_front",
    "children": "reference_offspring",
}


@attrs.define
class ConvergenceTracker:
    """Remembers an earlier front of the run, and measures how far later fronts have moved from it.

    Attributes:
        least_extent: For each objective, the extent below which a front counts as a single point.
        reference_evaluations: How many evaluations were made when the reference was taken.
        reference_front: The objectives of the front at that moment. It is None before that moment.
        reference_offspring: The offspring of that generation. `binding_constraints.py` needs them, because the last
            generation may be cut short and have few of its own.
    """

    least_extent: Floats | None = None
    reference_evaluations: int = 0
    reference_front: Floats | None = None
    reference_offspring: Population | None = None

    def update(self, loop: Loop) -> None:
        """Takes the reference if that is due. It is called after each generation, once the budget is updated."""
        state = loop.state
        if state.generation == 0:
            self.least_extent = negligible_extent(state.population[~state.population.failed].F)

        will_reach_last_fifth = state.evaluations + loop.size > REFERENCE_PROGRESS * loop.budget
        if not will_reach_last_fifth or loop.done:
            return
        is_outdated = self.reference_evaluations + loop.size <= _OUTDATED_PROGRESS * loop.budget
        if self.reference_front is None or is_outdated:
            self.reference_front = current_front(loop)
            self.reference_evaluations = state.evaluations
            self.reference_offspring = state.offspring

    def movement(self, front: Floats) -> float | None:
        """Returns how far `front` has moved forward from the reference front.

        It is None if there is no reference yet or `front` is empty, and infinite if only the reference is empty.
        """
        if self.reference_front is None or not len(front):
            return None
        if not len(self.reference_front):
            return math.inf
        return self.movement_between(self.reference_front, front)

    def movement_between(self, earlier: Floats, later: Floats) -> float:
        """Returns how far the `later` front lies ahead of the `earlier` one, as a share of its extent.

        It is the mean form of the additive ε-indicator (Zitzler et al. 2003). That is taken both ways and subtracted,
        so that moves along the front cancel.
        """
        earlier = earlier[~placeholder_rows(earlier)]
        later = later[~placeholder_rows(later)]
        extent = self.extent(later)
        gain = _scaled_lead(later, earlier, extent)
        loss = _scaled_lead(earlier, later, extent)
        return max(0.0, gain - loss)

    def extent(self, front: Floats) -> Floats:
        """Returns the range of each objective on the front, as a scale to divide by. It is never 0.

        Where the front is a single point, the scale is a tenth of that point's value.
        """
        least = 0.0 if self.least_extent is None else self.least_extent
        ranges = np.ptp(front, axis=0)
        single_point_extent = abs(front[0]) / _SINGLE_POINT_DIVISOR
        extent = np.where(ranges > least, ranges, single_point_extent)
        extent = np.maximum(extent, least)
        return np.where(extent > 0, extent, 1)

    def content(self) -> dict[str, Any]:
        """Returns the state as a dict for the checkpoint."""
        fields = attrs.asdict(self, recurse=False)
        return {key: fields[field] for key, field in _FIELD_OF_KEY.items()}

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> Self:
        return cls(**{_FIELD_OF_KEY[key]: value for key, value in content.items()})


def current_front(loop: Loop) -> Floats:
    """Returns the objectives of the run's front, and leaves the run's random generator as it was."""
    random_state = loop.random.bit_generator.state  # an archive may draw numbers to pick its front
    front = np.array(loop.context.front.F)
    loop.random.bit_generator.state = random_state
    return front


def negligible_extent(first_F: Floats) -> Floats:
    """Returns the extent below which a front counts as a single point, from the objectives of a run's first points."""
    F = first_F[~placeholder_rows(first_F)]
    spread = column_medians(abs(F - column_medians(F)))  # the median absolute deviation
    return _NEGLIGIBLE_EXTENT_SHARE * spread


def column_medians(table: Floats) -> Floats:
    """Returns the median of each column. Of two middle values it takes the larger."""
    return np.asarray(np.sort(table, axis=0)[len(table) // 2])  # NumPy's own median takes milliseconds to import


def even_sample(n_rows: int, max_rows: int) -> slice:
    """Returns a slice that picks at most `max_rows` of `n_rows` rows, at even steps."""
    step = math.ceil(n_rows / max_rows)
    return slice(None, None, step)


def _scaled_lead(front: Floats, other: Floats, extent: Floats) -> float:
    """Returns how far `other` must move, on average and in units of `extent`, to dominate a point of `front`."""
    measured = front[even_sample(len(front), _MAX_MEASURED_POINTS)]
    compared = other[even_sample(len(other), _MAX_COMPARED_POINTS)]
    return mean_lead(measured / extent, compared / extent)
