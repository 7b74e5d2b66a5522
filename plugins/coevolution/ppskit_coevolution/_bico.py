"""BiCo: a main population and an archive of infeasible points approach the front from both sides.

The main population puts feasibility first, and breeds all children. The archive keeps up to N infeasible points that
nothing dominates when the violation counts as an objective, and keeps them spread out by their angles. Once the
archive is full, its members compete with those of the main population to be parents.

Source: Liu, Wang & Tang, IEEE Trans. Cybern. 52(10), 2022.
"""

import math

import numpy as np

from ppskit import Algorithm, Context, Migration, ParentSelection, Population, Rule, Survival
from ppskit.archives import NoArchive
from ppskit.compiled import kernel, squared_distances
from ppskit.engines import Coevolution, Evolution, Island
from ppskit.handlers import CDP
from ppskit.parts import Bools, Exchange, Floats, Ints, Survivors, part
from ppskit.selection import lexicographic_order, ranks, truncate
from ppskit.switches import Immediate
from ppskit.variation import Twins

_VIOLATION_AS_OBJECTIVE = Rule(epsilon=math.inf, violation_as_objective=True)
# The program adds this to each range, and to each scaled objective, so that it never divides by 0.
_MARGIN = 1e-10
# The squared distance between two unit vectors is at most 4. This stands for the angle of a point that has none.
_NO_ANGLE = 5.0


def bico() -> Algorithm:
    """BiCo: an archive of infeasible points, spread by angle, supplies parents (Liu, Wang & Tang 2022)."""
    main = Island("main", Evolution(None, BidirectionalMating(), ThinnedFronts(), Twins()), share=1)
    archive = Island("archive", Evolution(None, survival=InfeasibleByAngle()), share=0, migration=MembersAndChildren())
    return Algorithm(
        engine=Coevolution(100, (main, archive)),
        switch=Immediate(),
        pull=CDP(),
        extractors=(),
        archive=NoArchive("main"),
    )


# Mating.


@part
class BidirectionalMating(ParentSelection):
    """Each parent is a member or a point of the archive, once that is full. It follows the program, flaws included.

    Until the archive has N points, each parent is the one of two members with the *larger* violation. From then on a
    random member meets a random point of the archive for each place in a row of parents. The lower violation wins the
    first place, the third, and so on. The other places go by `crowding_order`. A tie goes to the archive.

    Args:
        archive: The name of the archive's island.
    """

    archive: str = "archive"

    def pool(self, survivors: Survivors, context: Context) -> Population:
        return Population.join(survivors.members, context.population_named(self.archive))

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        pool = self.pool(survivors, context)
        n_members = len(survivors.members)
        shape = (count, n_parents)
        members = context.random.integers(n_members, size=shape)
        if len(pool) < 2 * n_members:
            rivals = context.random.integers(n_members, size=shape)
            violation = np.where(pool.failed, -1, pool.violation)  # A failure must not win as the largest violation.
            return np.where(violation[rivals] > violation[members], rivals, members)

        archived = context.random.integers(n_members, len(pool), size=shape)
        # `Twins` uses the first half of the rows. Row k pairs place k with place k + N/2, here counted from 0.
        n_pairs = math.ceil(count / 2)
        places = np.arange(count)[:, None] + n_pairs * np.arange(n_parents)
        wins_by_violation = pool.violation[members] < pool.violation[archived]
        # The order maps a rank to a point, but the program reads it as if it mapped a point to its rank.
        order = crowding_order(pool)
        wins_by_order = order[members] < order[archived]
        member_wins = np.where(places % 2 == 0, wins_by_violation, wins_by_order)
        return np.where(member_wins, members, archived)


def crowding_order(points: Population) -> Ints:
    """Returns the rows by their smallest angle to another point, on a tie by the second smallest, and so on."""
    gaps = _angular_gaps(_scaled_objectives(points))
    # The two smallest angles settle the order unless points repeat. Sorting all of them takes several times as long.
    smallest = np.empty((len(gaps), 2))
    _find_two_smallest(gaps.view(np.int64), smallest.view(np.int64))
    order = lexicographic_order(smallest)
    ties_with_next = (smallest[order[:-1]] == smallest[order[1:]]).all(axis=1)
    is_tied = np.append(ties_with_next, False) | np.append(False, ties_with_next)
    tied = order[is_tied]
    order[is_tied] = tied[lexicographic_order(np.sort(gaps[tied], axis=1))]
    return order


@kernel
def _find_two_smallest(gaps: Ints, smallest: Ints) -> None:
    """Gets the bits of numbers ≥ 0 as integers. These have the same order, and are compared in vector instructions."""
    for i in range(len(gaps)):
        row = gaps[i]
        infinity = row[i]
        first = infinity
        for j in range(len(row)):
            first = min(first, row[j])
        second = infinity
        n_firsts = 0
        for j in range(len(row)):
            n_firsts += row[j] == first
            second = min(second, row[j] if row[j] > first else infinity)
        smallest[i, 0] = first
        smallest[i, 1] = first if n_firsts > 1 else second


# Survival.


@part
class ThinnedFronts(Survival[Survivors]):
    """Whole fronts survive while they fit. From the next one, the point nearest to another leaves, again and again.

    Distances are measured in objectives that are scaled over all candidates. The survivors are in no order of merit:
    the old members come first, and then the new ones.

    Source: BiCo (Liu, Wang & Tang 2022).
    """

    def select(self, survivors: Survivors, rule: Rule, context: Context, candidates: Population) -> Survivors:
        size = len(survivors.members)
        candidates = Population.join(survivors.members, candidates[:-size])
        fronts = ranks(candidates, rule, context.random)
        last_front = np.sort(fronts)[size - 1]
        is_kept = fronts < last_front
        contenders = np.flatnonzero(fronts == last_front)
        n_places = size - int(is_kept.sum())
        if len(contenders) > n_places:
            contenders = contenders[truncate(_scaled_objectives(candidates)[contenders], n_places)]
        is_kept[contenders] = True
        return Survivors(candidates[is_kept])


@part
class MembersAndChildren(Migration[int]):
    """The island receives another island's members from before its selection, and then that island's children.

    The members come only once in a generation, even if asynchronous workers bring the children one by one.

    Args:
        donor: The name of the other island.
    """

    donor: str = "main"

    def start(self, context: Context) -> int:
        """The state is the last generation in which members came."""
        return 0

    def migrants(self, state: int, rule: Rule, context: Context, exchange: Exchange) -> tuple[Population, int]:
        context.population_named(self.donor)  # It raises a clear error for an unknown name.
        children = exchange.children[self.donor]
        if state == context.generation:
            return children, state
        return Population.join(exchange.members[self.donor], children), context.generation


@part
class InfeasibleByAngle(Survival[Survivors]):
    """Keeps up to N infeasible points that no candidate dominates in objectives and violation. It starts with none.

    While they are too many, the one with the larger violation leaves from the pair at the smallest angle. Angles are
    seen from the worst value of each objective. The history gets the island's series "size".
    """

    def start(self, context: Context) -> Survivors:
        return Survivors(context.population[:0])

    def select(self, survivors: Survivors, rule: Rule, context: Context, candidates: Population) -> Survivors:
        size = context.population_size
        # The order matters to the mating. The archive goes between the main island's N members and its children.
        new_points = candidates[: len(candidates) - len(survivors.members)]
        candidates = Population.join(new_points[:size], survivors.members, new_points[size:])

        is_unbeaten = ranks(candidates, _VIOLATION_AS_OBJECTIVE, context.random) == 0
        archive = candidates[is_unbeaten & ~candidates.feasible & ~candidates.failed]
        if len(archive) > size:
            archive = archive[spread_by_angle(archive, size, context.random)]
        context.record("size", len(archive))
        return Survivors(archive)


def spread_by_angle(points: Population, size: int, random: np.random.Generator) -> Ints:
    """Returns the `size` rows that stay in the archive, in their order."""
    order = random.permutation(len(points))  # The kernel settles a tie by this order, and so at random.
    F = points.F[order]
    worst = F.max(axis=0)
    gaps = _angular_gaps((worst - F) / (worst - F.min(axis=0) + _MARGIN))
    stays = np.ones(len(points), dtype=bool)
    _drop_from_closest_pairs(gaps, points.violation[order], len(points) - size, gaps.argmin(axis=1), stays)
    return np.sort(order[stays])


@kernel
def _drop_from_closest_pairs(gaps: Floats, violation: Floats, n_drops: int, nearest: Ints, stays: Bools) -> None:
    """Clears `stays` for `n_drops` points. `nearest` holds each point's nearest neighbour among those that stay."""
    for _ in range(n_drops):
        first = -1
        for i in range(len(stays)):
            if stays[i] and (first < 0 or gaps[i, nearest[i]] < gaps[first, nearest[first]]):
                first = i
        second = nearest[first]
        dropped = second if violation[second] > violation[first] else first
        stays[dropped] = False
        for i in range(len(stays)):
            if stays[i] and nearest[i] == dropped:
                for j in range(len(stays)):
                    if stays[j] and (nearest[i] == dropped or gaps[i, j] < gaps[i, nearest[i]]):
                        nearest[i] = j


# Angles.


def _scaled_objectives(points: Population) -> Floats:
    """Returns each objective scaled to about [0, 1]. A failed point gets the worst value of each."""
    has_values = ~points.failed
    if not has_values.any():
        return np.ones(points.F.shape)
    columns = np.ascontiguousarray(points.F.T)  # NumPy works on long rows much faster than on short ones.
    best = columns.min(axis=1, keepdims=True)
    worst = columns.compress(has_values, axis=1).max(axis=1, keepdims=True)
    scaled: Floats = (np.minimum(columns, worst) - best) / (worst - best + _MARGIN) + _MARGIN
    return scaled.T


def _angular_gaps(vectors: Floats) -> Floats:
    """Returns a matrix of numbers that rise with the angle between two rows. Its diagonal is infinite.

    They are the squared distances between the unit vectors, which are more exact than cosines for small angles.
    """
    columns = np.ascontiguousarray(vectors.T)
    lengths = np.sqrt((columns * columns).sum(axis=0))
    has_no_angle = lengths == 0
    lengths[has_no_angle] = 1
    gaps = np.empty((len(vectors), len(vectors)))
    _fill_squared_distances(columns / lengths, gaps)
    if has_no_angle.any():
        gaps[has_no_angle] = _NO_ANGLE
        gaps[:, has_no_angle] = _NO_ANGLE
    np.fill_diagonal(gaps, math.inf)
    return gaps


@kernel
def _fill_squared_distances(columns: Floats, distances: Floats) -> None:
    for i in range(len(distances)):
        squared_distances(columns, 0, columns[:, i], distances[i])
