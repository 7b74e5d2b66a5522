"""The true fronts: their form, the figures derived from the definitions, and public approximations."""

from pathlib import Path

import moocore
import numpy as np
import pytest
from scipy.spatial import KDTree

from ppskit.problems import PROBLEMS, SUITES

UNKNOWN = {"welded_beam", "disc_brake", "speed_reducer", "car_side_impact", "water_resource", *SUITES["RCM"]}
KNOWN = [name for name in PROBLEMS if name not in {*UNKNOWN, *SUITES["SDC"]}]  # whose sets are the official ones
SCATTERED = {"lircmop11", "lircmop12", "mw5", "dascmop3", "dascmop6"}
PUBLIC = Path(__file__).parents[3] / "shared" / "problems" / "fronts"

# The nadir, and the hypervolume of the whole front up to 1.2 times the nadir.
LIRCMOP = {
    1: ((1.5, 1.5), 1.02333),
    2: ((1.5, 1.5), 1.35667),
    3: ((1.441667, 1.499931), 0.88185),
    4: ((1.441667, 1.408713), 1.10296),
    5: ((1.7057, 1.7057), 1.46532),
    6: ((1.7057, 1.7057), 1.13199),
    7: ((2.39045, 2.39045), 3.03053),
    8: ((2.39045, 2.39045), 3.03053),
    9: ((1.853381, 2.175342), 3.69123),
    10: ((1.741485, 1.7057), 3.23174),
    11: ((1.868262, 2.187310), 4.36537),
    12: ((2.560488, 2.249762), 5.63056),
    13: ((1.7057,) * 3, 5.97694),
    14: ((1.75,) * 3, 6.45484),
}
NADIRS = {
    **dict.fromkeys(["mw1", "mw2", "mw3", "mw4", "mw5", "mw8", "mw9", "c1dtlz3", "c2dtlz2", "dc2dtlz3"], 1),
    **dict.fromkeys(["c1dtlz1", "dc2dtlz1"], 0.5),
    **{f"dascmop{k}": 1.5 for k in range(1, 10)},
    "mw6": (1.1, 1.0999),
    "mw7": 1.15,
    "mw10": (1, 1.1347),
    "mw11": (2.0662, 2.0370),
    "mw12": (1.3164, 1),
    "mw13": (1.5, 4),
    "mw14": (1.5, 1.5, 5),
    "c3dtlz4": 2,
    "bnh": (136, 50),
    "osy": (-42, 76),
    "constr": (1, 9),
}
# The first and last f₁ of each piece.
PIECES = {
    "lircmop3": [(0.5 + i / 10 + 1 / 120, 0.5 + i / 10 + 5 / 120) for i in range(10)],
    "lircmop9": [
        (0, 0),
        (0.03591, 0.18737),
        (0.53840, 0.67321),
        (0.91715, 1.02735),
        (1.23333, 1.32049),
        (1.51091, 1.57567),
        (1.853381, 1.853381),
    ],
    "lircmop10": [
        (0, 0.03908),
        (0.14785, 0.28801),
        (0.46870, 0.64659),
        (0.85586, 1.06543),
        (1.28080, 1.52390),
        (1.741485, 1.741485),
    ],
    "lircmop11": [
        (0, 0),
        (0.00317, 0.00970),
        (0.33364, 0.34260),
        (0.68719, 0.69615),
        (1.04074, 1.04971),
        (1.39430, 1.40606),
        (1.868262, 1.868262),
    ],
    "lircmop12": [
        (0, 0),
        (0.26292, 0.27189),
        (0.61648, 0.62544),
        (0.97003, 0.97900),
        (1.32359, 1.33255),
        (1.67714, 1.68610),
        (2.03069, 2.03966),
        (2.560488, 2.560488),
    ],
    "mw1": [(0, 0.1147), (0.2062, 0.2987), (0.4028, 0.4855), (0.5977, 0.6733), (0.7918, 0.8615), (0.9857, 1)],
    "mw9": [(0, 1)],
    "mw10": [(0.2326, 0.3778), (0.5345, 1)],
    "mw11": [(0.3709, 0.8706), (1, 1), (1.4639, 2.0662)],
    "mw12": [(0, 1.3164)],
    "mw13": [(0, 0.1943), (0.6284, 0.8910), (1.2044, 1.5)],
}


def front_of(name, n_points=1000, **options):
    return PROBLEMS[name](**options).pareto_front(n_points)


def pieces_of(front, gap=0.006):
    steps = np.linalg.norm(np.diff(front, axis=0) / np.ptp(front, axis=0), axis=1)
    return np.split(front, np.flatnonzero(steps > gap) + 1)


def test_only_engineering_fronts_are_unknown():
    assert {name for name, factory in PROBLEMS.items() if not factory().has_front} == UNKNOWN


@pytest.mark.parametrize("name", KNOWN)
def test_a_front_is_full_and_non_dominated(name):
    front = front_of(name)
    assert (30 if name in SCATTERED else 990) <= len(front) <= 1000
    assert moocore.is_nondominated(front).all()


@pytest.mark.parametrize("name", KNOWN)
def test_a_front_is_evenly_spread(name):
    front = front_of(name)
    scaled = front / np.ptp(front, axis=0)
    nearest = KDTree(scaled).query(scaled, k=2)[0][:, 1]
    low, high = np.quantile(nearest, [0.05, 0.6 if name in SCATTERED else 0.95])
    assert high < low * (1.2 if front.shape[1] == 2 else 2)


@pytest.mark.parametrize("name", ["lircmop3", "lircmop11", "lircmop13", "mw5", "c2dtlz2", "eq1dtlz2"])
@pytest.mark.parametrize("n_points", [1, 2, 7, 25])
def test_a_small_front_has_the_size_asked_for(name, n_points):
    assert min(n_points, 12) <= len(front_of(name, n_points)) <= n_points


def test_changing_a_front_leaves_the_next_one_alone():
    front_of("mw2")[:] = -1
    assert front_of("mw2").min() == 0


@pytest.mark.parametrize("number", LIRCMOP)
def test_lircmop_nadir_and_hypervolume(number):
    nadir, best = LIRCMOP[number]
    front = front_of(f"lircmop{number}", 100_000 if len(nadir) == 2 else 10_000)
    assert front.max(axis=0) == pytest.approx(nadir, abs=5e-6)
    shortfall = best - moocore.hypervolume(front, ref=1.2 * front.max(axis=0))
    assert -1e-5 < shortfall < (3e-5 if len(nadir) == 2 else 0.04)


@pytest.mark.parametrize("name", NADIRS)
def test_nadir(name):
    assert front_of(name).max(axis=0) == pytest.approx(NADIRS[name], rel=1e-3)


@pytest.mark.parametrize("name", PIECES)
def test_pieces_have_their_ends(name):
    ends = np.array([piece[[0, -1], 0] for piece in pieces_of(front_of(name))])
    assert ends == pytest.approx(np.array(PIECES[name]), abs=2e-5 if name.startswith("lir") else 5e-4)


@pytest.mark.parametrize(("name", "count"), [("mw5", 16), ("mw6", 12), ("mw7", 3), ("srn", 1), ("osy", 1)])
def test_number_of_pieces(name, count):
    assert len(pieces_of(front_of(name))) == count


def test_the_reactor_front_ends_at_the_best_known_product():
    assert front_of("reactor_network")[0] == pytest.approx([-0.388082, 4], abs=1e-6)


@pytest.mark.parametrize("name", ["dascmop1", "dascmop2", "dascmop3", "dascmop8"])
@pytest.mark.parametrize("difficulty", [(1, 1, 1), (1, 1 - 1e-12, 1), (0, 0, 1)])
def test_extreme_difficulties_have_fronts(name, difficulty):
    assert moocore.is_nondominated(front_of(name, 50, difficulty=difficulty)).all()


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public fronts are not at hand")
@pytest.mark.parametrize("name", [name for name in KNOWN if name.startswith(("lircmop", "mw"))])
def test_public_approximations_are_close(name):
    public, front = np.loadtxt(PUBLIC / f"{name}.csv", delimiter=",", skiprows=1), front_of(name)
    scale = np.ptp(front, axis=0)
    tolerance = 0.02 if front.shape[1] == 2 else 0.07
    assert KDTree(front / scale).query(public / scale)[0].max() < tolerance
    assert KDTree(public / scale).query(front / scale)[0].max() < 2 * tolerance  # the public ones are coarser
