"""SPEA2's strength fitness under a rule, and the survival that CCMO, IMTCMO and RDEx-CMOP build on it."""

import math

import numpy as np

from ppskit import Population, Rule
from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints
from ppskit.selection._truncation import neighbour_distances, truncate


def raw_fitness(population: Population, rule: Rule, random: np.random.Generator) -> Ints:
    """For each member, the summed strengths of those who beat it. A strength is the number that a member beats."""
    if rule.verdict is None and rule.skip_probability == 0:
        return _raw_fitness(rule.objectives(population), rule.levels(population))
    beats = rule.dominance(population, random)
    return np.asarray(np.einsum("i,ij->j", beats.sum(axis=1), beats))


def strength_survivors(population: Population, rule: Rule, size: int, random: np.random.Generator) -> Ints:
    """The `size` rows that survive, the fittest first.

    Fitness = `raw_fitness` + 1 / (σ + 2), where σ is the distance to the ⌊√n⌋-th nearest of the n rows, in
    objectives that are not scaled. If more than `size` are unbeaten, `truncate` chooses among them.

    If the rule makes φ an objective, those within ε are judged among themselves, with φ in σ but not in the
    truncation; and the others, among themselves, for the places that remain. That is IMTCMO's ε-selection.
    """
    F, m = rule.objectives(population), population.layout.g - population.layout.f
    if not rule.violation_as_objective or rule.verdict is not None or rule.skip_probability:
        return _fittest(raw_fitness(population, rule, random), F, m, size)
    levels, chosen = rule.levels(population), []
    is_within = (levels <= rule.epsilon) & (levels < math.inf)
    for rows, width in ((is_within.nonzero()[0], m + 1), ((~is_within).nonzero()[0], m)):
        if places := min(size, len(rows)):
            points = F.take(rows, axis=0)
            chosen.append(rows.take(_fittest(_raw_fitness(points, levels.take(rows)), points[:, :width], m, places)))
            size -= places
    return np.concatenate(chosen) if chosen else np.arange(0)


def _fittest(raw: Ints, points: Floats, m: int, size: int) -> Ints:
    """The density is below 1 and only settles ties, so it is found for the contenders alone."""
    last = np.sort(raw)[min(size, len(raw)) - 1]
    rows = (raw <= last).nonzero()[0]
    if last == 0 and len(rows) > size:
        rows = rows.take(truncate(points.take(rows, axis=0)[:, :m], size))
    fitness = raw.take(rows) + 1 / (neighbour_distances(points, rows, math.isqrt(len(raw))) + 2)
    return np.asarray(rows.take(fitness.argsort(kind="stable")[:size]))


def _raw_fitness(F: Floats, levels: Floats) -> Ints:
    raw = np.zeros(len(F), dtype=np.int64)
    _add_strengths(np.array(F.T, order="C"), levels, np.empty_like(raw), raw)
    return raw


@kernel
def _add_strengths(columns: Floats, levels: Floats, beaten: Ints, raw: Ints) -> None:
    for i in range(len(raw)):
        compare_with_all(columns, i, beaten)
        strength, level = 0, levels[i]
        for j in range(len(raw)):
            beaten[j] = (level < levels[j]) | ((level == levels[j]) & (beaten[j] == 1))
            strength += beaten[j]
        for j in range(len(raw)):
            raw[j] += strength & -beaten[j]


@kernel
def compare_with_all(columns: Floats, i: int, outcomes: Ints) -> None:
    """Point i against each point, one a column: 1 if it dominates, 2 if it is dominated, 0 if equal, and else 3."""
    for j in range(len(outcomes)):
        outcomes[j] = 0
    for k in range(len(columns)):
        column, value = columns[k], columns[k, i]
        for j in range(len(outcomes)):
            outcomes[j] |= (1 if value < column[j] else 0) | (2 if value > column[j] else 0)
