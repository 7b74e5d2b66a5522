"""MOEA/D's inner loop as compiled kernels: mate, breed, evaluate, replace.

The numbers of algorithms and equations are those of the PPS paper (Fan et al. 2019). φ is a point's total constraint
violation, and ε the violation that counts as none. `terms` holds ε and the other numbers of the generation's rule.

A child is compared with a member in two steps. The lower *level*, max(φ, ε), wins. The outcome of that is the
*verdict*: negative if the child wins, positive if it loses. On a tie the lower *value* wins, which is the scalarising
function g of the member's subproblem. Kernels cannot allocate, so they get their working space as arguments.
"""

from typing import Any, NamedTuple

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

# A rule may ask for members at every violation from 0 to ε. MOEA/D has no dominance to achieve that, so here each
# subproblem tolerates its own share of ε. The shares are the fractional parts of the multiples of this number, which
# are spread evenly and differ much between neighbours.
_INVERSE_GOLDEN_RATIO = (5**0.5 - 1) / 2
# The share of the subproblems that tolerate no violation when φ is an objective. Chosen by experiment.
_STRICT_SHARE = 0.25

# The fields of a named tuple, as a plain tuple. On each call, numba checks the type of that in a tenth of the time.
Fields = tuple[Any, ...]


class Pools(NamedTuple):
    """Who breeds with whom, and whom a child may replace."""

    neighbours: Ints  # B(i), a row for each subproblem, sorted by index
    everyone: Ints
    neighbour_probability: float  # δ
    max_replacements: int  # n_r


class Subproblems(NamedTuple):
    """The population, one member a subproblem, and how each is judged."""

    members: Floats
    form: int  # which scalarising function
    coefficients: Floats  # a column for each subproblem: its weights, or for the paper's g their inverses
    theta: float  # the penalty of PBI
    ideal: Floats  # z*
    unit: Floats  # 1 / each objective's scale
    first_objective: int  # the column at which F starts


class Scratch(NamedTuple):
    """Working space. Each member's level and value are kept, as every child is compared with them."""

    levels: Floats
    values: Floats
    distance: Floats  # of one point from the ideal point, in each objective
    at_risk: Bools  # the members that the present child might beat
    beaten: Ints  # the members that it does beat

    @classmethod
    def of(cls, size: int, n_objectives: int) -> "Scratch":
        return cls(
            levels=np.empty(size),
            values=np.empty(size),
            distance=np.empty(n_objectives),
            at_risk=np.empty(size, bool),
            beaten=np.empty(size, np.int64),
        )


class Origins(NamedTuple):
    """Where each child comes from: its parents, the first being its subproblem's member, and its kind of pool."""

    parents: Ints
    is_local: Bools  # whether the pool is the neighbourhood


@kernel
def choose_parents(pools: Pools, subproblems: Ints, stream: Stream, origins: Origins) -> None:
    """Draws for each subproblem its pool S, the neighbourhood or everyone, and from that pool the mates.

    The mates differ from each other, but one may be the subproblem's own member, as in the paper. The engine has
    checked that a pool is large enough.
    """
    for child in range(len(subproblems)):
        parents = origins.parents[child]
        parents[0] = subproblems[child]
        origins.is_local[child] = uniform(stream) < pools.neighbour_probability
        pool = pools.neighbours[parents[0]] if origins.is_local[child] else pools.everyone
        drawn = 1
        while drawn < len(parents):
            parents[drawn] = pool[below(stream, len(pool))]
            is_new = True
            for earlier in range(1, drawn):
                is_new &= parents[earlier] != parents[drawn]
            drawn += is_new


@kernel
def measure_distance(row: Floats, population: Subproblems, terms: Terms, distance: Floats) -> None:
    """Fills `distance` with abs(F + penalty − z*), on the objectives' scale. Only penalty rules have a penalty."""
    penalty = penalty_term(row, terms)
    for i in range(len(distance)):
        distance[i] = abs(row[population.first_objective + i] + penalty - population.ideal[i]) * population.unit[i]


@kernel
def value_for(j: int, population: Subproblems, distance: Floats) -> float:
    """Returns g of subproblem j."""
    return scalarize(population.form, distance, population.coefficients[:, j], population.theta)


@kernel
def level_for(j: int, row: Floats, terms: Terms) -> float:
    """Returns a point's level in subproblem j. With φ as an objective, each tolerates its own share of ε."""
    if not terms.violation_as_objective:
        return level(row, terms, terms.epsilon)
    share = (j * _INVERSE_GOLDEN_RATIO % 1 - _STRICT_SHARE) / (1 - _STRICT_SHARE)
    epsilon = terms.epsilon * share if share > 0 else 0.0
    return level(row, terms, epsilon)


@kernel
def assess_members(population: Subproblems, terms: Terms, scratch: Scratch) -> None:
    """Computes each member's level and value."""
    for j in range(len(population.members)):
        measure_distance(population.members[j], population, terms, scratch.distance)
        scratch.levels[j] = level_for(j, population.members[j], terms)
        scratch.values[j] = value_for(j, population, scratch.distance)


@kernel
def update_ideal(child: Floats, population: Subproblems) -> bool:
    """Lowers z* to the child's objectives where those are better. Returns whether it has moved."""
    moved = False
    for i in range(len(population.ideal)):
        if child[population.first_objective + i] < population.ideal[i]:
            population.ideal[i] = child[population.first_objective + i]
            moved = True
    return moved


@kernel
def child_wins(verdict: int, j: int, population: Subproblems, scratch: Scratch) -> bool:
    """Algorithms 1 and 2: the constraints' verdict if there is one, else g(child) ≤ g(member)."""
    if verdict != 0:
        return verdict < 0
    return bool(value_for(j, population, scratch.distance) <= scratch.values[j])


@kernel
def screen(child_level: float, start: int, stop: int, population: Subproblems, scratch: Scratch) -> bool:
    """Marks the members in a range that the child might beat. Returns False if there is none, as is usual.

    This only saves time: A Tchebycheff g is the maximum over the objectives (Eq. 7), and a weighted sum is at least
    that, so any three objectives give a lower bound of g. With up to three objectives these are all. A fixed number
    lets the compiler test the bound for several members at once (SIMD).
    """
    middle = len(population.ideal) // 2
    d1 = scratch.distance[0]
    d2 = scratch.distance[middle]
    d3 = scratch.distance[-1]
    c1 = population.coefficients[0][start:stop]
    c2 = population.coefficients[middle][start:stop]
    c3 = population.coefficients[-1][start:stop]
    levels = scratch.levels[start:stop]
    values = scratch.values[start:stop]
    at_risk = scratch.at_risk[start:stop]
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
    population: Subproblems,
    terms: Terms,
    scratch: Scratch,
    stream: Stream,
) -> None:
    """Lets `child` take the place of at most `limit` members of its pool.

    Algorithm 3 walks the pool in random order and stops after n_r wins. Drawing n_r of all the wins
    gives the same distribution with far fewer random numbers. `verdicts` is empty unless the rule has
    a verdict function.
    """
    if update_ideal(child, population):
        assess_members(population, terms, scratch)
    measure_distance(child, population, terms, scratch.distance)
    child_level = level(child, terms, terms.epsilon)
    is_plain = not len(verdicts) and terms.skip_probability == 0 and not terms.violation_as_objective
    can_screen = is_plain and population.form != PBI
    if can_screen and not screen(child_level, pool[0], pool[-1] + 1, population, scratch):
        return
    wins = 0
    for k in range(len(pool)):
        j = pool[k]
        if can_screen and not scratch.at_risk[j]:
            continue
        if terms.violation_as_objective:
            child_level = level_for(j, child, terms)
        if len(verdicts):
            verdict = verdicts[k]
        else:
            verdict = level_verdict(child_level, scratch.levels[j], terms.skip_probability, stream)
        if child_wins(verdict, j, population, scratch):
            scratch.beaten[wins] = j
            wins += 1
    if wins > limit:
        draw_to_front(stream, scratch.beaten[:wins], limit)
    for j in scratch.beaten[: min(wins, limit)]:
        copy_into(population.members[j], child)
        scratch.levels[j] = level_for(j, child, terms)
        scratch.values[j] = value_for(j, population, scratch.distance)


@kernel
def place_children(
    children: Floats,
    origins: Origins,
    verdicts: Ints,
    pools: Pools,
    population: Subproblems,
    terms: Terms,
    scratch: Scratch,
    stream: Stream,
) -> None:
    """Lets each child in turn replace members of its pool. If `verdicts` is not empty, there is only one child."""
    for i in range(len(children)):
        pool = pools.neighbours[origins.parents[i, 0]] if origins.is_local[i] else pools.everyone
        replace(children[i], pool, verdicts, pools.max_replacements, population, terms, scratch, stream)


@kernel
def evolve(
    order: Ints,
    origins: Origins,
    children: Floats,
    breeding: tuple[Fields, Fields, Fields],
    selection: tuple[Fields, Fields, Fields],
    function: tuple[int, Floats],
    stream: Stream,
) -> bool:
    """Breeds, evaluates and places a child for each subproblem in `order`, as many at a time as `origins` holds.

    Returns False if an operator has made a child with NaN.
    """
    pools = Pools(*breeding[0])
    plan = Plan(*breeding[1])
    space = Space(*breeding[2])
    population = Subproblems(*selection[0])
    terms = Terms(*selection[1])
    scratch = Scratch(*selection[2])
    address, constants = function  # the problem's function as machine code, and the numbers that it takes
    no_verdicts = order[:0]
    assess_members(population, terms, scratch)
    for start in range(0, len(order), len(origins.parents)):
        batch = children[start : start + len(origins.parents)]
        choose_parents(pools, order[start : start + len(batch)], stream, origins)
        if not make_children(population.members, origins.parents[: len(batch)], plan, space.box, stream, batch):
            return False
        for i in range(len(batch)):
            evaluate_row(batch[i], space.layout, address, constants)
            prepare_for_search(batch[i], space)
        place_children(batch, origins, no_verdicts, pools, population, terms, scratch, stream)
    return True
