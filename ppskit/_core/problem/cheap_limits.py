"""Keeps the points of a problem within the limits on its cheap outputs. It is the last stage of `Problem.legal`.

A point that is not allowed (see `cheap_region.py`) is moved in up to three ways:

1. Gauss-Newton steps take it to the nearest allowed point, which lies on the edge of the region.
2. A point that came from far away then goes on for a part of the way to an *anchor*, which is a known allowed point.
   Otherwise the first population would crowd into the few corners of a small region.
3. If the steps fail, bisection finds an allowed point on the way to a near anchor.

An allowed point stays as it is, and where a point goes depends only on that point. A resumed run relies on both.
"""

import functools
import zlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem import cheap_function
from ppskit._core.problem.cheap_anchors import BATCH_SIZE, MAX_SAMPLED_BATCHES, find_anchors
from ppskit._core.problem.cheap_function import CheapFunction
from ppskit._core.problem.cheap_projection import projected
from ppskit._core.problem.cheap_region import Region, random_points
from ppskit.variables._encoding import ByKeyword

if TYPE_CHECKING:
    from ppskit._core.problem.definition import Problem

# A point came from far away if it was moved by more than this share of the region's radius. Chosen by judgement.
_FAR_SHARE = 0.5
# An anchor is near if it is at most this many times as far as the nearest. Seen from far away most anchors are near,
# so such points do not all go to the same few. Chosen by judgement.
_NEAR_FACTOR = 1.25
# How often the way to an anchor is halved. With equalities each try takes Gauss-Newton steps, so there are fewer.
_N_HALVINGS = 12
_N_HALVINGS_WITH_EQUALITIES = 3


# It has slots, so that the fingerprint of a function that refers to the problem does not see what has been cached.
@attrs.define(eq=False)
class CheapLimits:
    """The cheap outputs of one problem. Nothing is called until it is needed.

    Args:
        by_keyword: The user's `cheap_outputs`, as a function of X.
        problem: The problem without its cheap outputs.
    """

    _by_keyword: ByKeyword
    _problem: "Problem"

    @property
    def users_function(self) -> Callable[..., Any]:
        return self._by_keyword.function

    @functools.cached_property
    def function(self) -> CheapFunction:
        """The function, with the names that it returns. The first use calls it to learn those."""
        problem = self._problem
        n_others = problem.n_objectives + problem.n_inequalities
        tolerances = problem.search_space.tolerances
        highest = np.concatenate([np.full(problem.n_objectives, np.inf), tolerances])
        lowest = np.concatenate([np.full(n_others, -np.inf), -tolerances[problem.n_inequalities :]])
        names = self._find_names()
        return CheapFunction(self._by_keyword, problem.vectorized, names, problem._reader.terms, lowest, highest)

    @functools.cached_property
    def region(self) -> Region:
        return Region(self.function, self._problem)

    @functools.cached_property
    def anchors(self) -> Floats:
        return find_anchors(self.region)

    @functools.cached_property
    def _squared_radius(self) -> float:
        """The mean squared distance of the anchors from their centre, in the columns that steps can move."""
        positions = (self.anchors / self.region.span)[:, self.region.is_movable]
        return float(positions.var(axis=0).sum())

    def check(self) -> None:
        """Raises an error unless the function works, and some point is allowed."""
        assert len(self.anchors) > 0

    def all_values(self, X: Floats) -> Floats:
        """Returns F, G and H side by side, with NaN in the columns that are not cheap."""
        values = np.full((len(X), self._problem._reader.width), np.nan)
        values[:, self.function.columns] = self.function.values(X).values
        return values

    def evaluate(self, costly_function: Callable[[Any], Any], X: Floats) -> Floats:
        """Returns F, G and H side by side. The costly function is called only at the points that are allowed."""
        reader = self._problem._reader
        records, is_allowed = self.function.records(X)
        values = np.full((len(X), reader.width), np.nan)
        values[~is_allowed] = self.all_values(X[~is_allowed])
        allowed_rows = np.flatnonzero(is_allowed).tolist()
        if not self._problem.vectorized:
            for row in allowed_rows:
                returned = costly_function(X[row].copy())
                values[row] = reader.read_point(cheap_function.joined_point(returned, records[row]))
        elif allowed_rows:
            for rows in reader.split_into_calls(allowed_rows):
                joined = cheap_function.joined_batch(costly_function(X[rows]), [records[row] for row in rows])
                values[rows] = reader.read_batch(joined, len(rows))
        return values

    def enforce(self, X: Floats) -> Floats:
        """Returns the legal points `X`, with an allowed point in the place of each that is not allowed."""
        moved = X.copy()
        destinations: dict[bytes, Floats] = {}  # In a discrete space, many rows may be equal.
        for row in np.flatnonzero(~self.region.allows(X)):
            key = X[row].tobytes()
            if key not in destinations:
                destinations[key] = self._moved(X[row])
            moved[row] = destinations[key]
        return moved

    def _moved(self, x: Floats) -> Floats:
        region = self.region
        random = np.random.default_rng(zlib.crc32(x.tobytes()))
        nearest, is_allowed = projected(region, x)
        if not is_allowed:
            return self._towards_near_anchor(nearest, random)
        is_far = region.squared_distances(x, nearest[None])[0] > _FAR_SHARE**2 * self._squared_radius
        if is_far:
            return self._further_inside(nearest, random)
        return nearest

    def _further_inside(self, x: Floats, random: np.random.Generator) -> Floats:
        """Returns an allowed point between the allowed point `x` and a random anchor, with the choices of `x`."""
        region = self.region
        anchor = self.anchors[random.integers(len(self.anchors))]
        target = np.where(region.is_movable, anchor, x)
        between = region.between(x[None], target[None], random.random(1), random.random((1, len(x))))
        inside, is_allowed = projected(region, self._problem.legal(between)[0])
        return inside if is_allowed else x

    def _towards_near_anchor(self, x: Floats, random: np.random.Generator) -> Floats:
        """Returns the first allowed point that bisection finds on the way from `x` to a near anchor."""
        region = self.region
        distances = region.squared_distances(x, self.anchors)
        near_anchors = self.anchors[distances <= _NEAR_FACTOR**2 * distances.min()]
        anchor: Floats = near_anchors[random.integers(len(near_anchors))]
        thresholds = random.random((1, len(x)))
        has_equalities = region.is_equality.any()
        best = anchor
        share_outside = 0.0
        share_inside = 1.0
        for _ in range(_N_HALVINGS_WITH_EQUALITIES if has_equalities else _N_HALVINGS):
            share = (share_outside + share_inside) / 2
            candidate = self._problem.legal(region.between(x[None], anchor[None], np.array([share]), thresholds))[0]
            if has_equalities:
                candidate, is_allowed = projected(region, candidate)
            else:
                is_allowed = region.allows(candidate[None])[0]
            if is_allowed:
                best = candidate
                share_inside = share
            else:
                share_outside = share
        return best

    def _find_names(self) -> list[str]:
        """Calls the function at random points, until it returns its outputs and not a single NaN."""
        random = np.random.default_rng(0)
        for _ in range(MAX_SAMPLED_BATCHES):
            for x in random_points(self._problem, BATCH_SIZE, random):
                returned = cheap_function.call(self._by_keyword, x[None], self._problem.vectorized)
                outputs = returned[0] if isinstance(returned, list) else returned
                if outputs is None:
                    continue
                if not outputs:
                    raise InputError("cheap_outputs returned an empty dict; it must give at least one output")
                return list(outputs)
        raise InputError("cheap_outputs gave NaN at every point that was tried, so none is allowed")
