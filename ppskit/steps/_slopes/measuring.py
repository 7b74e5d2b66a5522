"""Slopes of a black box, by forward differences, in variables that are scaled to [0, 1]."""

from typing import NamedTuple

import numpy as np

from ppskit import Population, Problem
from ppskit.parts import Floats, Ints

# The finest is the most exact. Coarser ones get past single precision and rounded output.
_SPACINGS = (1e-7, 1e-5, 1e-3)
_MOST_ERROR = 0.1


class Axes(NamedTuple):
    """The variables that have slopes: the real ones that are not fixed."""

    columns: Ints
    lower: Floats
    span: Floats

    @classmethod
    def of(cls, problem: Problem) -> "Axes":
        box = problem.search_space.box
        columns = np.flatnonzero(~box.is_integer & (box.lower < box.upper))
        return cls(columns, box.lower[columns], (box.upper - box.lower)[columns])

    def unit(self, X: Floats) -> Floats:
        return (X.take(self.columns, axis=-1) - self.lower) / self.span

    def moved(self, X: Floats, steps: Floats) -> Floats:
        """A row for each of `steps`, from one point or from as many."""
        points = np.empty((len(steps), X.shape[-1]))
        points[:] = X
        points[:, self.columns] += steps * self.span
        return points


def values(population: Population) -> Floats:
    """F, G and H side by side."""
    return population.table[:, population.layout.f : population.layout.end]


def offsets(place: Floats, roughness: int, random: np.random.Generator) -> Floats:
    """How far to probe each variable, inwards. They are drawn, so that no two probes fall on one point."""
    sizes: Floats = _SPACINGS[roughness % len(_SPACINGS)] * (0.5 + random.random(len(place)))
    return np.where(place + sizes > 1, -sizes, sizes)


def probes(x: Floats, sizes: Floats, axes: Axes) -> Floats:
    """A point for each variable, and a last one that moves them all, to check the slopes by."""
    return axes.moved(x, np.vstack([np.diag(sizes), sizes / 2]))


def slopes(centre: Population, probed: Population, sizes: Floats) -> Floats | None:
    """The Jacobian of `values`, a row a variable. None if it does not predict the last probe, as under noise."""
    failed = probed.failed
    if len(probed) <= len(sizes) or failed[-1]:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        changes = values(probed) - values(centre)
        changes[failed] = 0  # as if the variable did not matter, so that it stays where it is
        check, changes = changes[-1], changes[:-1]
        extent = abs(changes).sum(axis=0) / 2
        errors = abs(changes.sum(axis=0) / 2 - check)
        jacobian: Floats = changes / sizes[:, None]
        is_wrong = ~(errors <= _MOST_ERROR * extent / np.sqrt(len(sizes)) + 1e-14 * abs(values(centre)[0]))
    # A kink or a stationary point spoils one value's slopes. Noise spoils most.
    is_sound = (
        extent.any() and 2 * np.count_nonzero(is_wrong) <= np.count_nonzero(extent) and abs(jacobian).max() < 1e150
    )
    return jacobian if is_sound else None


def thinness(children: Population) -> float:
    """Near 1 where the engine breeds no feasible child, and 0.01 where all are. It limits what slopes may cost."""
    return 0.01 / (0.01 + np.count_nonzero(children.feasible) / len(children))
