"""Runs a whole algorithm inside a part, on a function that costs nothing, such as a learnt model.

It is the same loop as in a user's run, without workers, checkpoints, observers or a result.
"""

from typing import Protocol

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core import best_so_far
from ppskit._core.composition import Composition
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.trial_table import TrialTable


class _Algorithm(Protocol):
    @property
    def _parts(self) -> Composition: ...


def inner_search(
    algorithm: _Algorithm, problem: Problem, *, evaluations: int, size: int, starts: Floats, random: np.random.Generator
) -> Population:
    """Runs an algorithm on a problem from `Problem.stand_in`. Returns its front, followed by its last population.

    Args:
        evaluations: The budget. It is raised if it does not cover the first population.
        size: N. The setting of the algorithm's engine is not used.
        starts: Points for the first population. Sampled points fill it up, and points beyond its size are left out.
    """
    parts = algorithm._parts
    function = problem._callable()
    first_count = parts.engine.count_first(size)
    layout = problem.search_space.layout
    nobody = Population.from_table(np.empty((0, layout.width)), layout, problem.search_space.tolerances)
    loop = Loop(problem, parts, max(evaluations, first_count), size, random, TrialTable.empty(nobody))
    loop.begin(first_count, starts[:first_count], nobody, nobody)
    while not loop.done:
        if loop.state.batches:
            loop.evaluate(function(loop.state.batches[0].X))
        else:
            if loop.between_generations:
                loop.open_generation()
            loop.propose(1)
    front, _ = best_so_far.best_points(loop, is_final=False)
    return Population.join(front, loop.state.population)
