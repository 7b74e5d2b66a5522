"""The inner loop of Algorithm 3: mate, breed, evaluate, replace."""

from typing import NamedTuple

import numpy as np

from ppskit.compiled import (
    Space,
    Stream,
    Terms,
    below,
    copy_into,
    draw_to_front,
    evaluate_row,
    kernel,
    level,
    level_verdict,
    penalty_term,
    prepare_for_search,
    uniform,
)
from ppskit.parts import Bools, Floats, Ints
from ppskit.selection import PBI, scalarize
from ppskit.variation import Plan, make_children

_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples give neighbours very different rungs


class Pools(NamedTuple):
    """Who breeds with whom, and whom a child may replace."""

    neighbours: Ints  # B(i), one row a subproblem, in rising order
    everyone: Ints
    neighbour_probability: float  # δ
    max_replacements: int  # n_r


class Subproblems(NamedTuple):
    """The population, one member a subproblem, and how each is judged."""

    members: Floats
    form: int
    coefficients: Floats  # one column a subproblem
    theta: float
    ideal: Floats  # z*
    unit: Floats  # 1 / each objective's scale
    first_objective: int


class Scratch(NamedTuple):
    """Working space. Each member's level and value are kept, as every child is compared with them."""

    levels: Floats
    values: Floats
    distance: Floats
    at_risk: Bools
    beaten: Ints

    @classmethod
    def of(cls, size: int, n_objectives: int) -> "Scratch":
        return cls(
            np.empty(size), np.empty(size), np.empty(n_objectives), np.empty(size, bool), np.empty(size, np.int64)
        )


class Brood(NamedTuple):
    """Children on their way. A child's first parent is its subproblem's own solution."""

    parents: Ints
    is_local: Bools


@kernel
def choose_parents(pools: Pools, subproblems: Ints, stream: Stream, brood: Brood) -> None:
    """For each subproblem draw its pool S, the neighbourhood or everyone, and from that distinct mates."""
    for child in range(len(subproblems)):
        parents = brood.parents[child]
        parents[0] = subproblems[child]
        brood.is_local[child] = uniform(stream) < pools.neighbour_probability
        pool = pools.neighbours[parents[0]] if brood.is_local[child] else pools.everyone
        drawn = 1
        while drawn < len(parents):
            parents[drawn] = pool[below(stream, len(pool))]
            is_new = True
            for earlier in range(1, drawn):
                is_new &= parents[earlier] != parents[drawn]
            drawn += is_new


@kernel
def measure_distance(row: Floats, search: Subproblems, terms: Terms, distance: Floats) -> None:
    """abs(F + λφ − z*), on the objectives' scale."""
    penalty = penalty_term(row, terms)
    for i in range(len(distance)):
        distance[i] = abs(row[search.first_objective + i] + penalty - search.ideal[i]) * search.unit[i]


@kernel
def value_for(j: int, search: Subproblems, distance: Floats) -> float:
    return scalarize(search.form, distance, search.coefficients[:, j], search.theta)


@kernel
def level_for(j: int, row: Floats, terms: Terms) -> float:
    """With φ as an objective, each subproblem tolerates its own share of ε, and a quarter of them none."""
    if not terms.violation_as_objective:
        return level(row, terms, terms.epsilon)
    rung = (j * _GOLDEN_RATIO % 1 - 0.25) / 0.75
    return level(row, terms, terms.epsilon * rung if rung > 0 else 0.0)


@kernel
def assess_members(search: Subproblems, terms: Terms, scratch: Scratch) -> None:
    for j in range(len(search.members)):
        measure_distance(search.members[j], search, terms, scratch.distance)
        scratch.levels[j] = level_for(j, search.members[j], terms)
        scratch.values[j] = value_for(j, search, scratch.distance)


@kernel
def update_ideal(child: Floats, search: Subproblems) -> bool:
    moved = False
    for i in range(len(search.ideal)):
        if child[search.first_objective + i] < search.ideal[i]:
            search.ideal[i], moved = child[search.first_objective + i], True
    return moved


@kernel
def child_wins(verdict: int, j: int, search: Subproblems, scratch: Scratch) -> bool:
    """Algorithms 1 and 2: the constraints' verdict if there is one, else g(child) ≤ g(member)."""
    if verdict != 0:
        return verdict < 0
    return bool(value_for(j, search, scratch.distance) <= scratch.values[j])


@kernel
def screen(child_level: float, start: int, stop: int, search: Subproblems, scratch: Scratch) -> bool:
    """Mark the members in a range that the child might beat. False if there is none, as is usual.

    This only saves time: three terms of Eq. 7 are a lower bound of g that the processor tests in vectors.
    """
    middle, distance, coefficients = len(search.ideal) // 2, scratch.distance, search.coefficients
    d1, d2, d3 = distance[0], distance[middle], distance[-1]
    c1, c2, c3 = coefficients[0][start:stop], coefficients[middle][start:stop], coefficients[-1][start:stop]
    levels, values, at_risk = scratch.levels[start:stop], scratch.values[start:stop], scratch.at_risk[start:stop]
    found = 0
    for j in range(len(at_risk)):
        is_worse = (d1 * c1[j] > values[j]) | (d2 * c2[j] > values[j]) | (d3 * c3[j] > values[j])
        might_win = (child_level < levels[j]) | ((child_level == levels[j]) & (not is_worse))
        at_risk[j] = might_win
        found |= might_win
    return found != 0


@kernel
def replace(
    child: Floats,
    pool: Ints,
    verdicts: Ints,
    limit: int,
    search: Subproblems,
    terms: Terms,
    scratch: Scratch,
    stream: Stream,
) -> None:
    """Let `child` take the place of at most `limit` members of its pool.

    Algorithm 3 walks the pool in random order and stops after n_r wins. Drawing n_r of all the wins
    gives the same distribution with far fewer random numbers. `verdicts` is empty unless the rule has
    a verdict function.
    """
    if update_ideal(child, search):
        assess_members(search, terms, scratch)
    measure_distance(child, search, terms, scratch.distance)
    child_level, wins = level(child, terms, terms.epsilon), 0
    is_plain = not len(verdicts) and terms.skip_probability == 0 and not terms.violation_as_objective
    can_screen = is_plain and search.form != PBI
    if can_screen and not screen(child_level, pool[0], pool[-1] + 1, search, scratch):
        return
    for k in range(len(pool)):
        j = pool[k]
        if can_screen and not scratch.at_risk[j]:
            continue
        if terms.violation_as_objective:
            child_level = level_for(j, child, terms)
        verdict = (
            verdicts[k]
            if len(verdicts)
            else level_verdict(child_level, scratch.levels[j], terms.skip_probability, stream)
        )
        if child_wins(verdict, j, search, scratch):
            scratch.beaten[wins] = j
            wins += 1
    if wins > limit:
        draw_to_front(stream, scratch.beaten[:wins], limit)
    for j in scratch.beaten[: min(wins, limit)]:
        copy_into(search.members[j], child)
        scratch.levels[j], scratch.values[j] = level_for(j, child, terms), value_for(j, search, scratch.distance)


@kernel
def place_children(
    children: Floats,
    brood: Brood,
    verdicts: Ints,
    pools: Pools,
    search: Subproblems,
    terms: Terms,
    scratch: Scratch,
    stream: Stream,
) -> None:
    for i in range(len(children)):
        pool = pools.neighbours[brood.parents[i, 0]] if brood.is_local[i] else pools.everyone
        replace(children[i], pool, verdicts, pools.max_replacements, search, terms, scratch, stream)


@kernel
def evolve(
    order: Ints,
    brood: Brood,
    children: Floats,
    breeding: tuple[Pools, Plan, Space],
    selection: tuple[Subproblems, Terms, Scratch],
    function: tuple[int, Floats],
    stream: Stream,
) -> bool:
    """One child for each subproblem in `order`, as many at a time as `brood` has room for. False on a NaN."""
    pools, plan, space = breeding
    search, terms, scratch = selection
    assess_members(search, terms, scratch)
    for start in range(0, len(order), len(brood.parents)):
        batch = children[start : start + len(brood.parents)]
        choose_parents(pools, order[start : start + len(batch)], stream, brood)
        if not make_children(search.members, brood.parents[: len(batch)], plan, space.box, stream, batch):
            return False
        for i in range(len(batch)):
            evaluate_row(batch[i], space.layout, function[0], function[1])
            prepare_for_search(batch[i], space)
        place_children(batch, brood, order[:0], pools, search, terms, scratch, stream)
    return True
