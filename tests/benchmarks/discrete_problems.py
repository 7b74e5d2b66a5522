"""Problems in switches, choices, subsets and permutations, each with a way to compute its front."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import moocore
import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from ppskit import Problem
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset


class Case(NamedTuple):
    problem: Problem
    evaluations: int
    front: Callable[[], np.ndarray]


def posed(function, limits=0, **variables):
    """`function` returns two objectives, and then `limits` values that must not exceed 0."""
    names = ["first", "second", *(f"limit{i}" for i in range(limits))]
    return Problem.named(
        lambda **values: dict(zip(names, function(**values), strict=True)),
        variables=variables,
        minimize=names[:2],
        at_most=dict.fromkeys(names[2:], 0),
    )


def best(*groups):
    return moocore.filter_dominated(np.vstack(groups).astype(float))


def best_packings(profit, weight, totals):
    """By dynamic programming on the total weight."""
    fronts = {0: np.zeros((1, 2))}
    for gain, own in zip(profit, weight, strict=True):
        for total in sorted((each for each in fronts if each + own <= max(totals)), reverse=True):
            fronts[total + own] = best(fronts[total] - gain, fronts.get(total + own, np.empty((0, 2))))
    return best(*(fronts[total] for total in totals if total in fronts))


def best_orders(n, cost):
    """By dynamic programming on the set of items placed. `cost(placed, item)` is what the next one adds."""
    fronts = {frozenset(): np.zeros((1, 2))}
    for size in range(1, n + 1):
        sets = map(frozenset, itertools.combinations(range(n), size))
        fronts = {each: best(*(fronts[each - {i}] + cost(each - {i}, i) for i in each)) for each in sets}
    return fronts.popitem()[1]


def knapsack(n=100, seed=1):
    random = np.random.default_rng(seed)
    profit, weight = random.integers(10, 100, (n, 2)), random.integers(1, 20, n)
    room = weight.sum() // 2
    problem = posed(lambda x: (*(-(x @ profit)), x @ weight - room), 1, x=Binary(size=n))
    return Case(problem, 10_000, lambda: best_packings(profit, weight, range(room + 1)))


def knapsack_as_integers():
    problem, evaluations, front = knapsack(60, seed=2)
    sizes = {"n_objectives": 2, "n_inequalities": 1, "integers": range(60)}

    def function(X):
        points = problem.evaluate(X)
        return points.F, points.G

    return Case(Problem(function, lower=0, upper=problem.upper, vectorized=True, **sizes), evaluations // 2, front)


def twenty_of_a_hundred():
    merit = np.random.default_rng(3).integers(1, 100, (100, 2))
    problem = posed(lambda x: -merit[x].sum(0), x=Subset(100, size=20))
    return Case(problem, 10_000, lambda: best_packings(merit, [1] * 100, [20]))


def depots():
    """Five of 40 sites: the mean way from a customer to the nearest, against the rent."""
    random = np.random.default_rng(4)
    ways, rent = np.linalg.norm(random.random((40, 1, 2)) - random.random((60, 2)), axis=2), random.uniform(1, 3, 40)

    def goals(x):
        return ways[list(x)].min(0).mean(), rent[list(x)].sum()

    return Case(
        posed(goals, x=Subset(40, size=5)), 3000, lambda: best(*map(goals, itertools.combinations(range(40), 5)))
    )


def shortest_tour(lengths):
    """Its links, by an integer program to which a cut is added for each subtour."""
    n, (a, b) = len(lengths), np.triu_indices(len(lengths), 1)
    rules = [LinearConstraint([(a == i) | (b == i) for i in range(n)], 2, 2)]
    while True:
        used, links = milp(lengths[a, b], constraints=rules, integrality=1, bounds=(0, 1)).x > 0.5, np.zeros((n, n))
        links[a[used], b[used]] = 1
        count, tours = connected_components(links, directed=False)
        if count == 1:
            return links
        rules += [LinearConstraint((tours[a] == k) != (tours[b] == k), 2) for k in range(count)]


def tour(n=20, seed=5, evaluations=10_000):
    """A round trip on two maps. The front has the optima of 100 weighted sums, so a share may pass 1."""
    places = np.random.default_rng(seed).random((2, n, 2))
    lengths = np.linalg.norm(places[:, :, None] - places[:, None], axis=3)

    def front():
        sums = (w * lengths[0] + (1 - w) * lengths[1] for w in np.linspace(0.001, 0.999, 100))
        return best(*((lengths * shortest_tour(each)).sum((1, 2)) for each in sums))

    return Case(posed(lambda x: lengths[:, x, x[1:] + x[:1]].sum(1), x=Permutation(n)), evaluations, front)


def long_tour():
    return tour(40, 6, 20_000)


def assignment(n=15):
    costs = np.random.default_rng(7).integers(1, 100, (n, n, 2))
    problem = posed(lambda x: costs[np.arange(n), x].sum(0), x=Permutation(n))
    return Case(problem, 5000, lambda: best_orders(n, lambda placed, item: costs[len(placed), item]))


def one_machine(n=15):
    """Weighted completion times against total lateness."""
    time, weight, due = np.random.default_rng(8).integers([1, 1, 10], [30, 10, 160], (n, 3)).T

    def costs(x, ends):
        return np.array([weight[x] * ends, np.maximum(0, ends - due[x])])

    problem = posed(lambda x: costs(x, time[x].cumsum()).sum(1), x=Permutation(n))
    return Case(problem, 3000, lambda: best_orders(n, lambda placed, item: costs(item, time[[*placed, item]].sum())))


def flow_shop(n=9):
    """Makespan against the sum of completion times, on eight machines."""
    times = np.random.default_rng(9).integers(1, 100, (8, n))

    def goals(x):
        ends = np.zeros(np.shape(x))
        for time in times:
            own = time[x]
            ends = own.cumsum(-1) + np.maximum.accumulate(ends - own.cumsum(-1) + own, axis=-1)
        return np.array([ends[..., -1], ends.sum(-1)]).T

    return Case(
        posed(goals, x=Permutation(n)), 2000, lambda: best(goals(np.array(list(itertools.permutations(range(n))))))
    )


def leading_ones(n=30):
    """Leading ones against trailing zeros (Laumanns, Thiele & Zitzler 2004), in which nothing adds up."""
    problem = Problem(
        lambda X: -np.c_[X.cumprod(1).sum(1), (1 - X[:, ::-1]).cumprod(1).sum(1)],
        lower=0,
        upper=[1] * n,
        n_objectives=2,
        integers=range(n),
        vectorized=True,
    )
    return Case(problem, 5000, lambda: -np.c_[np.arange(n + 1), np.arange(n, -1, -1)])


def quadratic_switches(n=20):
    pairs = np.random.default_rng(10).integers(-50, 51, (2, n, n)).astype(float)

    def goals(x):
        return ((x @ pairs) * x).sum(-1).T

    every = (np.arange(start, start + 2**14)[:, None] >> np.arange(n) & 1 for start in range(0, 2**n, 2**14))
    return Case(posed(goals, x=Binary(size=n)), 2000, lambda: best(*map(goals, every)))


def reliable_chain(n=12):
    """Price against the chance of failure, with one of eight makes and up to three spares at each of 12 stages."""
    random = np.random.default_rng(11)
    failure = random.uniform(0.01, 0.2, (n, 8))
    price, stages = (random.uniform(0.5, 2, (n, 8)) / failure**0.5).round(1), np.arange(n)

    def goals(make, count):
        return price[stages, make] @ count, 1 - np.prod(1 - failure[stages, make] ** count)

    def front():
        F, counts = np.zeros((1, 2)), np.arange(1, 5)[:, None]
        for i in stages:
            options = np.c_[(price[i] * counts).ravel(), -np.log1p(-(failure[i] ** counts)).ravel()]
            F = best(*(F + option for option in options))
        return np.c_[F[:, 0], -np.expm1(-F[:, 1])]

    return Case(posed(goals, make=Choice(list(range(8)), size=n), count=Integer(1, 4, size=n)), 5000, front)


def gear_train():
    """The logarithm of the ratio's error against the largest gear (Deb, Pratap & Moitra 2000)."""

    def goals(x):
        return np.log10(abs(1 / 6.931 - x[0] * x[1] / (x[2] * x[3]))), np.max(x, axis=0)

    def front():
        rest = np.indices((49,) * 3).reshape(3, -1) + 12
        return best(*(best(np.transpose(goals(np.r_[[0 * rest[0] + a], rest]))) for a in range(12, 61)))

    return Case(posed(goals, x=Integer(12, 60, size=4)), 3000, front)


def vessel():
    """Cost against volume, after Sandgren 1990, with plates in sixteenths of an inch and one of four steels."""
    price, strength = np.array([1.0, 1.9, 1.25, 1.5]), np.array([1.0, 1.6, 1.4, 1.2])

    def values(steel, shell, head, radius, length):
        s, h = shell / 16, head / 16
        cost = 0.6224 * s * radius * length + 1.7781 * h * radius**2 + 3.1661 * s**2 * length + 19.84 * s**2 * radius
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        return (
            price[steel] * cost,
            -volume,
            0.0193 * radius / strength[steel] - s,
            0.00954 * radius / strength[steel] - h,
        )

    def front():
        steel, radius, length = np.meshgrid(range(4), np.linspace(10, 100, 2000), np.linspace(10, 200, 100))
        plates = (np.ceil(16 * factor * radius / strength[steel]) for factor in (0.0193, 0.00954))
        return best(np.reshape(values(steel, *plates, radius, length)[:2], (2, -1)).T)

    plate = Integer(1, 99)
    variables = {"shell": plate, "head": plate, "radius": Real(10, 100), "length": Real(10, 200)}
    return Case(posed(values, 2, steel=Choice([0, 1, 2, 3]), **variables), 2000, front)


def mixed_zdt():
    """ZDT1, whose distance from the front depends on reals, integers, switches and choices."""
    random = np.random.default_rng(12)
    switches, toll = random.random(10) < 0.5, random.permuted(np.tile(np.linspace(0, 1, 6), (5, 1)), axis=1)

    def goals(x, r, z, b, c):
        g = 1 + ((r - 0.3) ** 2).sum() + abs(z - 7).sum() / 20 + (b != switches).mean() + toll[np.arange(5), c].sum()
        return x, g * (1 - (x / g) ** 0.5)

    variables = {"r": Real(0, 1, size=5), "z": Integer(0, 20, size=5), "c": Choice(list(range(6)), size=5)}
    x = np.linspace(0, 1, 1000)
    return Case(posed(goals, x=Real(0, 1), b=Binary(size=10), **variables), 5000, lambda: np.c_[x, 1 - x**0.5])


DEVELOPED_ON = [knapsack, twenty_of_a_hundred, tour, assignment, flow_shop, leading_ones, vessel]
HELD_OUT = [
    knapsack_as_integers,
    depots,
    long_tour,
    one_machine,
    quadratic_switches,
    reliable_chain,
    gear_train,
    mixed_zdt,
]
