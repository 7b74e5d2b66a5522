"""The true fronts against the problems themselves: every point is reached, and nothing feasible is missed."""

import itertools

import moocore
import numpy as np
import pytest

from ppskit.problems import PROBLEMS

MANY_OBJECTIVES = ["mw4", "mw8", "mw14", *(name for name in PROBLEMS if "dtlz" in name and name != "eq1dtlz2")]
TWO_OBJECTIVE_MW = [f"mw{k}" for k in (1, 2, 3, 5, 6, 7, 9, 10, 11, 12, 13)]
MW_SHAPES = {
    "mw5": lambda t: np.sqrt(1 - t**2),
    "mw6": lambda t: np.sqrt(np.maximum(1.21 - t**2, 0)),
    "mw7": lambda t: np.sqrt(1 - t**2),
    "mw9": lambda t: 1 - t**0.6,
    "mw10": lambda t: 1 - t**2,
    "mw11": lambda t: np.sqrt(np.maximum(2 - t**2, 0)),
    "mw12": lambda t: 0.85 - 0.8 * t - 0.08 * abs(np.sin(3.2 * np.pi * t)),
    "mw13": lambda t: 5 - np.exp(t) - 0.5 * abs(np.sin(3 * np.pi * t)),
}
DAS_SHAPES = [lambda t: 1 - t**2, lambda t: 1 - np.sqrt(t), lambda t: 1 - np.sqrt(t) + 0.5 * abs(np.sin(5 * np.pi * t))]


def bisect(is_beyond, high):
    """For each entry, a value in [0, high] at which `is_beyond` turns true."""
    low = np.zeros_like(high)
    for _ in range(55):
        middle = (low + high) / 2
        beyond = is_beyond(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return high


def assert_reached(problem, X, front, tolerance=1e-7):
    found = problem.evaluate(X)
    np.testing.assert_allclose(found.F, front, atol=tolerance, rtol=tolerance)
    assert (tolerance >= found.G).all()
    assert (abs(found.H) <= tolerance).all()


def assert_nothing_is_better(problem, X, front, tolerance):
    """Each feasible point is nearly dominated by the front, and none clearly dominates a point of it."""
    found = problem.evaluate(X)
    scale = np.ptp(front, axis=0)
    F, front = found.F[found.violation == 0] / scale, front / scale
    assert len(F) > 20
    assert moocore.epsilon_additive(front, ref=moocore.filter_dominated(F)) < tolerance
    assert moocore.is_nondominated(np.vstack([front, F + tolerance / 20]))[: len(front)].all()


def optimal_point(problem, positions):
    """The given position variables, followed by the values at which the distance is least."""
    n, m, name = problem.n_variables, problem.n_objectives, problem.name
    X, i = np.full((len(positions), n), 0.5), np.arange(n)
    if name in ("mw1", "mw4", "mw5", "mw9", "mw12"):
        X[:] = (0.5 + i / (2 * n)) ** (1 / (n - m))
    elif name in ("mw2", "mw6", "mw8", "mw10", "mw13"):
        X[:] = i / n
    elif name in ("dascmop1", "dascmop2", "dascmop3"):
        X[:] = np.sin(np.pi / 2 * positions)
    elif name == "dascmop9":
        X[:] = np.cos(np.pi * (i + 1) * positions.sum(axis=1, keepdims=True) / (4 * n))
    X[:, : m - 1] = np.clip(positions, 0, problem.upper[: m - 1])
    if name in ("mw3", "mw7", "mw11", "mw14"):
        for j in range(m - 1, n):
            X[:, j] = 1 - (X[:, j - 1] - 0.5) ** 2
    return X


def moved_away(problem, X, steps):
    """With every distance variable moved by `steps` towards its farther bound."""
    moving = np.arange(problem.n_variables) >= problem.n_objectives - 1
    return X + moving * np.where(X < 0.5, 1, -1) * steps[:, None]


def point_reaching(problem, positions, front, reach=0.25):
    X = optimal_point(problem, positions)

    def is_beyond(steps):
        return problem.evaluate(moved_away(problem, X, steps)).F.sum(axis=1) >= front.sum(axis=1) - 1e-13

    return moved_away(problem, X, bisect(is_beyond, np.full(len(X), reach)))


def points_near_the_front(problem, size=20_000):
    rng = np.random.default_rng(1)
    positions = rng.random((size, problem.n_objectives - 1)) * problem.upper[0]
    if problem.name == "mw10":
        positions **= 1 / problem.n_variables
    steps = 0.25 * rng.random(size) ** 3
    if problem.name.endswith("dtlz4"):
        positions, steps = positions**0.01, 0.5 * rng.random(size) if problem.n_inequalities else steps
    return moved_away(problem, optimal_point(problem, positions), steps)


def sphere_positions(F):
    before = np.sqrt(np.cumsum(F**2, axis=1))
    return np.arctan2(F[:, 1:], before[:, :-1])[:, ::-1] / (np.pi / 2)


def simplex_positions(F):
    sums = np.cumsum(F, axis=1)
    shares = np.divide(sums[:, :-1], sums[:, 1:], out=np.zeros_like(sums[:, 1:]), where=sums[:, 1:] > 1e-12)
    return shares[:, ::-1]


@pytest.mark.parametrize("number", range(1, 13))
def test_lircmop_with_two_objectives(number):
    problem = PROBLEMS[f"lircmop{number}"]()
    front = problem.pareto_front()
    power = 2 if number in (1, 3, 6, 8, 9, 12) else 0.5
    lowered = front - 0.5 if number <= 4 else front - 0.7057 if number <= 8 else front / 1.7057
    t = (np.clip(lowered[:, 0], 0, 1) + np.clip(1 - lowered[:, 1], 0, 1) ** (1 / power)) / 2
    shape = np.column_stack([t, 1 - t**power])
    excess = np.maximum(lowered - shape, 0)
    distances = excess + 0.5 if number <= 4 else excess / 10 / (1 if number <= 8 else np.maximum(shape, 1e-9))
    j = np.arange(1, 31)
    angles = np.pi / 2 * t[:, None] * (1 if number <= 4 else j / 30)
    X = np.where(j % 2, np.sin(angles), np.cos(angles))
    X += np.where(X < 0.5, 1, -1) * np.sqrt(distances / [14, 15])[:, 1 - j % 2]
    X[:, 0] = t
    assert_reached(problem, X, front)


@pytest.mark.parametrize("name", ["lircmop13", "lircmop14", "eq1dtlz2"])
def test_spheres(name):
    problem = PROBLEMS[name]()
    front = problem.pareto_front()
    assert_reached(problem, point_reaching(problem, sphere_positions(front), front), front)


@pytest.mark.parametrize("name", TWO_OBJECTIVE_MW)
def test_mw_with_two_objectives(name):
    problem = PROBLEMS[name]()
    front = problem.pareto_front()
    t = f1 = front[:, 0]
    if name in MW_SHAPES:
        t = bisect(lambda t: t * front[:, 1] >= f1 * MW_SHAPES[name](t), np.minimum(f1, problem.upper[0]))
    positions = t[:, None] ** (1 / 15 if name == "mw10" else 1)
    assert_reached(problem, point_reaching(problem, positions, front), front, tolerance=1e-6)
    assert_nothing_is_better(problem, points_near_the_front(problem), front, tolerance=0.002)


@pytest.mark.parametrize("n_objectives", [2, 3, 20])
@pytest.mark.parametrize("name", MANY_OBJECTIVES)
def test_scalable_problems(name, n_objectives):
    problem = PROBLEMS[name](n_objectives=n_objectives)
    front = problem.pareto_front(100)
    if name == "mw14":
        positions = front[:, :-1]
    elif name == "mw4":
        positions = 1 - simplex_positions(front)
    elif name.endswith("dtlz1"):
        positions = simplex_positions(front)
    else:
        positions = sphere_positions(front) ** (0.01 if name.endswith("dtlz4") else 1)
    lifted = name == "c3dtlz4"
    X = point_reaching(problem, positions, front, 0.5) if lifted else optimal_point(problem, positions)
    assert len(front) == 100
    assert moocore.is_nondominated(front).all()
    assert_reached(problem, X, front)


@pytest.mark.parametrize("name", MANY_OBJECTIVES)
def test_no_part_of_a_surface_is_missing(name):
    problem = PROBLEMS[name]()
    assert_nothing_is_better(problem, points_near_the_front(problem), problem.pareto_front(), tolerance=0.04)


@pytest.mark.parametrize("n_objectives", [2, 3, 6])
@pytest.mark.parametrize("radius", [0.01, 0.3, 3])
def test_caps_of_any_radius(radius, n_objectives):
    problem = PROBLEMS["c2dtlz2"](n_objectives=n_objectives, radius=radius)
    front = problem.pareto_front(200)
    centres = np.vstack([np.eye(n_objectives), np.full(n_objectives, n_objectives**-0.5)])
    assert len(set((front @ centres.T).argmax(axis=1))) == len(centres)
    assert_reached(problem, optimal_point(problem, sphere_positions(front)), front)


@pytest.mark.parametrize(
    ("number", "difficulty"), [*itertools.product((1, 2, 3), range(1, 17)), (4, 8), (5, 12), (6, 15)]
)
def test_dascmop_with_two_objectives(number, difficulty):
    problem = PROBLEMS[f"dascmop{number}"](difficulty=difficulty)
    front = problem.pareto_front()
    some = front[:: len(front) // 25 + 1]
    shape = DAS_SHAPES[(number - 1) % 3]
    # f₁ − f₂ depends on x₁ alone, but not monotonically: try a root from each of many brackets.
    starts, wanted = np.arange(200)[:, None] / 200, some[:, 0] - some[:, 1]
    rising = starts - shape(starts) < wanted
    t = starts + bisect(
        lambda step: (starts + step - shape(starts + step) >= wanted) == rising, np.full(rising.shape, 1 / 200)
    )
    t = np.vstack([t, np.broadcast_to(starts, t.shape)])  # at a cusp the root has no change of sign
    bracket, point = np.nonzero(abs(t - shape(t) - wanted) < 1e-8)
    found = problem.evaluate(point_reaching(problem, t[bracket, point][:, None], some[point]))
    reached = (abs(found.F - some[point]).max(axis=1) < 1e-7) & (found.violation < 1e-6)
    assert set(point[reached]) == set(range(len(some)))


@pytest.mark.parametrize("difficulty", range(1, 17))
@pytest.mark.parametrize("number", [1, 2, 3])
def test_no_part_of_a_dascmop_front_is_missing(number, difficulty):
    problem = PROBLEMS[f"dascmop{number}"](difficulty=difficulty)
    X = optimal_point(problem, np.linspace(0, 1, 501)[:, None])
    distances = np.append(np.linspace(0, 1, 41), 0.4999) + 1e-9
    X = np.vstack([moved_away(problem, X, np.full(len(X), np.sqrt(d / 29))) for d in distances])
    assert_nothing_is_better(problem, X, problem.pareto_front(), tolerance=0.003)


@pytest.mark.parametrize("difficulty", [3, 8, 11, 16])
@pytest.mark.parametrize("number", [7, 9])
def test_dascmop_with_three_objectives(number, difficulty):
    problem = PROBLEMS[f"dascmop{number}"](difficulty=difficulty)
    front = problem.pareto_front(200)
    total, squares = front.sum(axis=1), (front**2).sum(axis=1)
    if number == 7:
        positions = simplex_positions(front - (total[:, None] - 1) / 3)[:, ::-1]
    else:
        distance = (total - np.sqrt(total**2 - 3 * (squares - 1))) / 3
        positions = sphere_positions(np.round(front - distance[:, None], 13))
    found = problem.evaluate(point_reaching(problem, positions, front))
    # At the apex one position variable has no effect, so it cannot be recovered from the objectives.
    apex = np.isclose(positions[:, 1 if number == 7 else 0], 0 if number == 7 else 1)
    assert_reached(problem, found.X[~apex], front[~apex])


@pytest.mark.parametrize("name", ["bnh", "srn", "tnk", "constr", "two_bar_truss"])
def test_small_problems_against_a_random_sample(name):
    problem = PROBLEMS[name]()
    front = problem.pareto_front()
    X = np.random.default_rng(1).uniform(problem.lower, problem.upper, (150_000, problem.n_variables))
    assert_nothing_is_better(problem, X, front, tolerance=0.002)
    found, scale = problem.evaluate(X), np.ptp(front, axis=0)
    best = moocore.filter_dominated(found.F[found.violation == 0])
    assert moocore.epsilon_additive(best / scale, ref=front / scale) < 0.02


def test_osy_against_a_lattice_of_its_active_constraints():
    problem = PROBLEMS["osy"]()
    s = np.linspace(0, 1, 401)
    edges = [*zip(2 * s, 2 - 2 * s, strict=True), *zip(2 + 3 * s, s, strict=True)]
    X = np.array([(*edge, x3, 0, x5, 0) for edge in edges for x3 in 1 + 4 * s[::4] for x5 in (1, 5)])
    found, front = problem.evaluate(X), problem.pareto_front()
    scale = np.ptp(front, axis=0)
    best = moocore.filter_dominated(found.F[found.violation < 1e-12])
    assert moocore.epsilon_additive(best / scale, ref=front / scale) < 0.01
    assert moocore.epsilon_additive(front / scale, ref=best / scale) < 0.002


def test_the_reactor_front_is_the_best_split_of_each_cost():
    problem = PROBLEMS["reactor_network"]()
    k1, k3, least = 0.09755988, 0.0391908, np.sqrt(1e-5)
    for product, cost in problem.pareto_front(40):
        roots = np.linspace(least, cost - least, 201)
        first, second = np.maximum(roots**2, 1e-5), np.maximum(roots[::-1] ** 2, 1e-5)
        x2 = 1 / (1 + k1 * first + 0.99 * k1 * second)
        x1 = (1 + 0.99 * k1 * second) * x2
        x3 = (1 - x1) / (1 + k3 * first)
        x4 = (x1 - x2 + x3) / (1 + 0.9 * k3 * second)
        best = np.column_stack([x1, x2, x3, x4, first, second])[x4.argmax()]
        assert_reached(problem, best, [[product, cost]], tolerance=1e-10)
