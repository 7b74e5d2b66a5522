"""A ppskit plugin to copy: an ε schedule, an extractor, a switch, a compiled operator, a problem and an observer."""

import logging
import math
from typing import Any, ClassVar

import attrs
import numpy as np

import ppskit
from ppskit.compiled import Box, Stream, kernel, uniform
from ppskit.parts import Floats, Ints, State
from ppskit.variation import CompiledVariation

logger = logging.getLogger(__name__)


@attrs.frozen
class Cosine:
    """Half a cosine wave from ε(0) at the switch to 0 at T_c.

    ε = ε(0) ((1 + cos πs) / 2)^power, where s runs from 0 to 1.
    """

    power: float = attrs.field(default=1.0, validator=attrs.validators.gt(0))

    def __call__(self, context: ppskit.ScheduleContext) -> float:
        return context.initial * math.pow((1 + math.cos(math.pi * context.pulled)) / 2, self.power)


@attrs.frozen
class Centroid(ppskit.KnowledgeExtractor[None]):
    """The `centroid`: the mean of the population's objectives."""

    provides: ClassVar = ("centroid",)

    def extract(self, state: None, context: ppskit.Context) -> tuple[dict[str, Any], None]:
        population = context.population
        return {"centroid": population.F[~population.failed].mean(axis=0)}, None


class Lowest(State):
    """The lowest value of each coordinate of the centroid, and the last generation in which one of them fell."""

    centroid: Floats
    generation: int


@attrs.frozen
class Patience(ppskit.StageSwitch[Lowest]):
    """Switch when no coordinate of the centroid has reached a new low for some generations."""

    generations: int = attrs.field(default=20, validator=attrs.validators.ge(1))
    deadline: float = 0.5

    needs: ClassVar = ("centroid",)

    def start(self, context: ppskit.Context) -> Lowest:
        return Lowest(context.knowledge["centroid"], context.generation)

    def decide(self, state: Lowest, context: ppskit.Context) -> tuple[bool, Lowest]:
        centroid = context.knowledge["centroid"]
        if (centroid < state.centroid).any():
            state = Lowest(np.minimum(centroid, state.centroid), context.generation)
        waited = context.generation - state.generation
        context.record("patience", waited)
        return waited >= self.generations or context.progress >= self.deadline, state


@kernel
def dither(child: Floats, table: Floats, parents: Ints, constants: Floats, box: Box, stream: Stream) -> None:
    scale = constants[0] + (constants[1] - constants[0]) * uniform(stream)
    for i in range(len(child)):
        child[i] += scale * (table[parents[1], i] - table[parents[2], i])


@attrs.frozen
class DitheredDE(CompiledVariation):
    """Differential evolution whose scale is drawn anew for each child."""

    least: float = 0.3
    most: float = 0.9

    n_parents: ClassVar = 3
    kernel: ClassVar = staticmethod(dither)

    def constants(self, n_variables: int) -> tuple[float, float]:
        return self.least, self.most


def quarter_circle(radius: float = 1.0) -> ppskit.Problem:
    """Minimise both coordinates of a point that must stay outside a circle."""

    def function(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return X, radius - np.linalg.norm(X, axis=1)

    def front(n_points: int) -> np.ndarray:
        angles = np.linspace(0, math.pi / 2, n_points)
        return np.column_stack([radius * np.cos(angles), radius * np.sin(angles)])

    return ppskit.Problem(
        function,
        lower=[0, 0],
        upper=2 * radius,
        n_objectives=2,
        n_inequalities=1,
        vectorized=True,
        name="quarter-circle",
        front=front,
    )


@ppskit.hookimpl
def ppskit_schedules() -> dict[str, Any]:
    return {"cosine": Cosine}


@ppskit.hookimpl
def ppskit_extractors() -> dict[str, Any]:
    return {"centroid": Centroid}


@ppskit.hookimpl
def ppskit_switches() -> dict[str, Any]:
    return {"patience": Patience}


@ppskit.hookimpl
def ppskit_variations() -> dict[str, Any]:
    return {"dithered-de": DitheredDE}


@ppskit.hookimpl
def ppskit_problems() -> dict[str, Any]:
    return {"quarter-circle": quarter_circle}


@ppskit.hookimpl
def ppskit_switch(context: ppskit.Context) -> None:
    """An installed observer hears every run, so it logs below the level that is shown by default."""
    logger.info("%s: the pull stage begins at generation %d", context.problem.name, context.generation)
