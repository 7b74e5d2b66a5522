"""Chooses one point from those that the inner search has found, and improves it for the acquisition."""

import functools

import numpy as np
import scipy

from ppskit import Acquisition, InputError, Population, Problem
from ppskit.parts import Candidates, Floats
from ppskit.selection import non_dominated
from ppskit.surrogates._surrogate import Prediction, Surrogate

# A point counts as part of the expected front if it has at least this chance of being feasible.
_LIKELY = np.log(0.3)
# The reference point lies this share of the front's extent beyond its worst values.
_REFERENCE_MARGIN = 0.15
# An objective's *spread* is its interquartile range among so many of the first trials,
_FIRST_TRIALS = 12
# but at most this many times its range among the feasible trials.
_FEASIBLE_RANGES = 3.0
# The extent is at least this share of the spread.
_LEAST_EXTENT = 0.02
# Each unit of optimism moves the reference point further out by this share of the spread.
_REACH_PER_OPTIMISM = 1.0
# Each round of refinement tries this many neighbours of this many best candidates.
_N_NEIGHBOURS = 60
_N_BEST = 4
# The steps to those neighbours are from a thousandth to a third of the box.
_STEP_DECADES = (-3.0, -0.5)
# A candidate that is nearer than this to a known point, in the unit box, would teach nothing.
_LEAST_DISTANCE = 1e-6
# If nothing promises a gain, the models may be wrong. So a smaller chance of being feasible, except 0, counts as this.
_LEAST_LOG_CHANCE = np.log(0.01)
_NEWTON_STEPS = 4
# Under noise, the front is that of the predictions for so many of the latest trials.
_MOST_NOISY_TRIALS = 500


class Chooser:
    """Scores points against the trials.

    Args:
        space: The problem of the inner search, whose bounds the points keep.
        usable: The trials that have real values.
        known: All points that have been evaluated.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        acquisition: Acquisition,
        space: Problem,
        usable: Population,
        known: Floats,
        pending: Floats,
        random: np.random.Generator,
    ) -> None:
        self._surrogate = surrogate
        self._acquisition = acquisition
        self._space = space
        self._spreads = _spreads(usable)
        self._random = random
        self._known = surrogate.inputs.of(np.vstack([known, pending]))
        feasible = np.array(usable.F[usable.feasible])
        if surrogate.problem.noisy:  # The best values that were seen are lucky ones, which no point could really beat.
            feasible = self._likely_objectives(surrogate.predict(np.array(usable.X[-_MOST_NOISY_TRIALS:])))
        if len(pending):
            feasible = np.vstack([feasible, self._likely_objectives(surrogate.predict(pending))])
        self._front = feasible[non_dominated(feasible)]

    def choose(self, X: Floats, refinements: int, optimism: float) -> Floats:
        """Returns the best of the points, or a better one near it. If none promises a gain, it is the most novel."""
        X = self._on_equalities(self._legal(X))
        ideal, reference = self._extent(self._surrogate.predict(X))
        # A front may be a small piece of the true one. So an optimistic proposal also gains from going far beyond it.
        reference += _REACH_PER_OPTIMISM * max(optimism, 0) * self._spreads
        best, scores = self._best_of(X, ideal, reference)
        for _ in range(refinements):
            neighbours = self._on_equalities(self._neighbours(best))
            best, scores = self._best_of(np.vstack([best, neighbours]), ideal, reference)
        point: Floats = best[0] if scores[0] > -np.inf else self._most_novel(X)
        return point

    def _most_novel(self, X: Floats) -> Floats:
        """Returns the point whose distance from all known ones, times its chance of being feasible, is largest."""
        log_distances = np.log(self._distances(X) + 1e-100)
        log_chances = self._surrogate.log_feasibility(self._surrogate.predict(X))
        log_chances = np.where(log_chances > -np.inf, np.maximum(log_chances, _LEAST_LOG_CHANCE), -np.inf)
        point: Floats = X[np.argmax(log_distances + log_chances)]
        return point

    def _best_of(self, X: Floats, ideal: Floats, reference: Floats) -> tuple[Floats, Floats]:
        prediction = self._surrogate.predict(X)
        candidates = Candidates(
            X=X,
            objectives=functools.partial(self._surrogate.objectives, prediction),
            log_feasibility=self._surrogate.log_feasibility(prediction),
            front=self._front,
            ideal=ideal,
            reference=reference,
        )
        scores = np.array(self._acquisition.score(candidates, self._random), dtype=float)
        if scores.shape != (len(X),) or np.isnan(scores).any():
            raise InputError(f"{type(self._acquisition).__name__}.score must return a number for each candidate")
        if not self._surrogate.problem.noisy:
            scores[self._distances(X) < _LEAST_DISTANCE] = -np.inf
        rows = np.argsort(-scores, kind="stable")[:_N_BEST]
        return X[rows], scores[rows]

    def _legal(self, X: Floats) -> Floats:
        """Returns the points in the inner search's box, as the problem's repair and conditions make them."""
        points, _ = self._surrogate.problem.screened(self._space.legal(X))
        return points

    def _distances(self, X: Floats) -> Floats:
        """Returns each point's distance from the nearest known or pending point."""
        distances: Floats = scipy.spatial.distance.cdist(self._surrogate.inputs.of(X), self._known).min(axis=1)
        return distances

    def _likely_objectives(self, prediction: Prediction) -> Floats:
        is_likely = self._surrogate.log_feasibility(prediction) > _LIKELY
        return self._surrogate.values(prediction)[is_likely, : self._space.n_objectives]

    def _extent(self, prediction: Prediction) -> tuple[Floats, Floats]:
        """Returns the ideal point and the reference point of the front that the models expect."""
        F = np.vstack([self._front, self._likely_objectives(prediction)])
        if not len(F):
            F = self._surrogate.values(prediction)[:, : self._space.n_objectives]
        # The real front stays in view, also where a prediction dominates it, since that may be wrong.
        expected = np.vstack([F[non_dominated(F)], self._front])
        ideal = expected.min(axis=0)
        worst = expected.max(axis=0)
        # A front of a single point has no extent, and yet there must be room to extend it.
        extent = np.maximum(worst - ideal, _LEAST_EXTENT * self._spreads)
        return ideal, worst + _REFERENCE_MARGIN * extent

    def _neighbours(self, best: Floats) -> Floats:
        """Returns points that differ from the best ones in some of their ordered variables."""
        random = self._random
        shape = (_N_NEIGHBOURS, best.shape[1])
        widths = self._space.upper - self._space.lower
        steps = random.normal(size=shape) * widths * 10 ** random.uniform(*_STEP_DECADES, (_N_NEIGHBOURS, 1))
        is_moved = random.random(shape) < random.uniform(0.2, 1, (_N_NEIGHBOURS, 1))
        steps *= is_moved & self._surrogate.inputs.is_ordered
        # Rounding at random lets a short step sometimes move a whole number.
        steps = np.where(self._space.search_space.box.is_integer, np.floor(steps + random.random(shape)), steps)
        return self._legal(best[np.arange(_N_NEIGHBOURS) % len(best)] + steps)

    def _on_equalities(self, X: Floats) -> Floats:
        """Moves the points to where the predicted equalities hold, by Newton's method on their real variables."""
        space = self._space
        widths = space.upper - space.lower
        reals = np.flatnonzero(~space.search_space.box.is_integer & (widths > 0))
        if not space.n_equalities or not len(reals):
            return X

        def equalities(points: Floats) -> Floats:
            return self._surrogate.values(self._surrogate.predict(points))[:, -space.n_equalities :]

        difference = 1e-4
        H = equalities(X)
        moves = difference * np.diag(widths)[reals]
        jacobians = np.stack([(equalities(X + move) - H) / difference for move in moves], axis=2)
        for _ in range(_NEWTON_STEPS):
            moved = X.copy()
            moved[:, reals] -= (np.linalg.pinv(jacobians) @ H[:, :, None])[:, :, 0] * widths[reals]
            X = self._legal(moved)
            H = equalities(X)
            is_stopped = X[:, reals] != moved[:, reals]  # by a bound, so the next step must use the other variables
            jacobians = np.where(is_stopped[:, None, :], 0.0, jacobians)
        return X


def _spreads(usable: Population) -> Floats:
    """Returns how much each objective can vary. It is never 0."""
    # Later trials crowd around the front. The first ones do not, but they may be worse by many decades.
    quartiles = np.quantile(usable.F[:_FIRST_TRIALS], [0.25, 0.75], axis=0)
    spreads = quartiles[1] - quartiles[0]
    if usable.feasible.any():
        ranges = np.ptp(usable.F[usable.feasible], axis=0)
        spreads = np.where(ranges > 0, np.minimum(spreads, _FEASIBLE_RANGES * ranges), spreads)
    positive: Floats = np.maximum(spreads, 1e-12 * abs(quartiles[0]) + 1e-100)
    return positive
