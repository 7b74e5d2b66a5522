"""Chooses where a proposal is sought, and which trials its models learn from.

A search over the whole box finds new parts of the front, but goes wherever the models are most wrong. A search in a
small box around a good trial stays where they can be trusted (Eriksson et al. 2019).
"""

from typing import NamedTuple

import numpy as np
import scipy

from ppskit import Population, Problem
from ppskit.parts import Floats
from ppskit.surrogates._inputs import Inputs

# A small box reaches this far to each side, as a share of the variables' ranges. It is drawn anew each time.
_LEAST_REACH = 0.05
_MOST_REACH = 0.3
# In this share of the small boxes, one choice or switch must differ from the centre's. Otherwise a value that was
# unlucky at first might never be tried with good settings.
_OTHER_CHOICE_SHARE = 0.3


class Region(NamedTuple):
    """A box, and the trials that tell most about it."""

    lower: Floats
    upper: Floats
    trials: Population


def whole_box(problem: Problem, trials: Population, best: Population, most: int, random: np.random.Generator) -> Region:
    """If there are more trials than `most`, half of those chosen are the first of `best`, and half are random."""
    if len(trials) > most:
        preferred = Population.join(best[: (most + 1) // 2], trials[random.permutation(len(trials))[:most]])
        trials = distinct(preferred)[:most]
    return Region(problem.lower, problem.upper, trials)


def small_box(problem: Problem, trials: Population, centre: Floats, most: int, random: np.random.Generator) -> Region:
    """Returns a box around `centre`, with the `most` nearest trials. Variables without an order are free."""
    inputs = Inputs(problem)
    reach = (problem.upper - problem.lower) * np.exp(random.uniform(np.log(_LEAST_REACH), np.log(_MOST_REACH)))
    reach = np.where(problem.search_space.box.is_integer, np.ceil(reach), reach)
    reach[~inputs.is_ordered] = np.inf
    if len(trials) > most:
        distances = scipy.spatial.distance.cdist(inputs.of(centre[None]), inputs.of(trials.X))[0]
        trials = trials[np.lexsort((trials.failed, distances))[:most]]
    lower = np.maximum(problem.lower, centre - reach)
    upper = np.minimum(problem.upper, centre + reach)

    blocks = [block for block in problem.blocks if block.kind in ("choice", "binary")]
    columns = [column for block in blocks for column in range(block.start, block.stop) if upper[column] > 0]
    if columns and random.random() < _OTHER_CHOICE_SHARE:
        column = random.choice(columns)
        n_values = upper[column] + 1
        lower[column] = upper[column] = (centre[column] + random.integers(1, n_values)) % n_values
    return Region(lower, upper, trials)


def distinct(points: Population) -> Population:
    """Returns the points in their order, without those that repeat an earlier one and its values."""
    _, first_rows = np.unique(points.table[:, : points.layout.end], axis=0, return_index=True)
    return points[np.sort(first_rows)]
