"""The real-world suite of CEC 2021 (Kumar et al., Swarm Evol. Comput. 67, 2021): its sizes and bounds.

The problems are those of the organisers' program, slips included, because published scores depend on them.
RCM36–49 are left out: the data of their power networks has no licence.
"""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ppskit.compiled._compiling import PointKernel
from ppskit.problems._building import Factory, without_options
from ppskit.problems.rcm import _mechanical as mechanical
from ppskit.problems.rcm import _power as power
from ppskit.problems.rcm import _processes as processes
from ppskit.problems.single._engineering import disc_brake
from ppskit.problems.single._equalities import reactor_network


def _problem(
    number: int,
    point: PointKernel,
    summary: str,
    counts: tuple[int, int, int],
    lower: ArrayLike,
    upper: ArrayLike,
    constants: Sequence[float] = (),
) -> Factory:
    sizes = dict(zip(("n_objectives", "n_inequalities", "n_equalities"), counts, strict=True))
    name = f"rcm{number:02}"
    return without_options(point, summary, name=name, constants=constants, lower=lower, upper=upper, **sizes)


def _inverter(number: int, levels: int, fundamental: float, switchings: str) -> Factory:
    signs = [1 if sign == "+" else -1 for sign in switchings.replace(" ", "")]
    summary = f"The ascending switching angles of an inverter with {levels} levels."
    return _problem(
        number, power.inverter, summary, (2, len(signs) - 1, 0), 0, [90] * len(signs), [fundamental, *signs]
    )


FACTORIES: tuple[Factory, ...] = (
    _problem(
        1,
        mechanical.rcm01,
        "A pressure vessel's cost and volume.",
        (2, 2, 0),
        [0.51, 0.51, 10, 10],
        [99.49, 99.49, 200, 200],
    ),
    _problem(
        2,
        mechanical.rcm02,
        "A vibrating platform's frequency and cost.",
        (2, 5, 0),
        [0.05, 0.2, 0.2, 0.35, 3],
        [0.5, 0.5, 0.6, 0.5, 6],
    ),
    _problem(3, mechanical.rcm03, "A two-bar truss's volume and stress.", (2, 3, 0), [1e-5, 1e-5, 1], [100, 100, 3]),
    _problem(
        4, mechanical.rcm04, "A welded beam's cost and deflection.", (2, 4, 0), [0.125, 0.1, 0.1, 0.125], [5, 10, 10, 5]
    ),
    _problem(
        5,
        disc_brake,
        "A disc brake's mass and stopping time.",
        (2, 4, 0),
        [55, 75, 1000, 11],
        [80, 110, 3000, 20],
    ),
    _problem(
        6,
        mechanical.gear_box,
        "A speed reducer's weight and stress.",
        (2, 11, 0),
        [2.6, 0.7, 16.51, 7.3, 7.3, 2.9, 5],
        [3.6, 0.8, 28.49, 8.3, 8.3, 3.9, 5.5],
        [850],
    ),
    _problem(
        7,
        mechanical.rcm07,
        "A gear train's error of ratio and largest gear.",
        (2, 1, 0),
        11.51,
        [60.49, 60.49, 60.49, 60.49],
    ),
    _problem(
        8,
        mechanical.rcm08,
        "A car's weight and safety in a side impact.",
        (3, 9, 0),
        [0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4],
        [1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2],
    ),
    _problem(
        9,
        mechanical.rcm09,
        "A four-bar truss's volume and displacement.",
        (2, 0, 0),
        [1, mechanical.ROOT_2, mechanical.ROOT_2, 1],
        [3, 3, 3, 3],
    ),
    _problem(10, mechanical.rcm10, "A two-bar plane truss's weight and displacement.", (2, 2, 0), [0.1, 0.5], [2, 2.5]),
    _problem(11, mechanical.rcm11, "Five costs of a storm drainage system.", (5, 7, 0), 0.01, [0.45, 0.1, 0.1]),
    _problem(
        12, mechanical.rcm12, "An I-beam's cross-section and deflection.", (2, 1, 0), [10, 10, 0.9, 0.9], [80, 50, 5, 5]
    ),
    _problem(
        13,
        mechanical.gear_box,
        "A gear box's weight and two stresses.",
        (3, 11, 0),
        [2.6, 0.7, 16.51, 7.3, 7.3, 2.9, 5],
        [3.6, 0.8, 28.49, 8.3, 8.3, 3.9, 5.5],
        [1100],
    ),
    _problem(
        14,
        mechanical.rcm14,
        "A clutch brake's mass and stopping time.",
        (2, 8, 0),
        [60, 90, 1, 0, 2],
        [80, 110, 3, 1000, 9],
    ),
    _problem(
        15, mechanical.rcm15, "A coil spring's volume and stress.", (2, 8, 0), [0.51, 0.6, 0.51], [70.49, 3, 42.49]
    ),
    _problem(16, mechanical.rcm16, "A cantilever's weight and deflection.", (2, 2, 0), [0.01, 0.2], [0.05, 1]),
    _problem(
        17,
        mechanical.rcm17,
        "A bulk carrier's cost, weight and yearly cargo.",
        (3, 9, 0),
        [150, 20, 13, 10, 14, 0.63],
        [274.32, 32.31, 25, 11.71, 18, 0.75],
    ),
    _problem(
        18,
        mechanical.rcm18,
        "A front rail's absorbed energy and peak force.",
        (2, 3, 0),
        [136, 56, 1.4],
        [146, 68, 2.2],
    ),
    _problem(
        19,
        mechanical.rcm19,
        "A batch plant's two costs and production time.",
        (3, 10, 0),
        [0.51, 0.51, 0.51, 250, 250, 250, 6, 4, 40, 10],
        [3.49, 3.49, 3.49, 2500, 2500, 2500, 20, 16, 700, 450],
    ),
    _problem(20, mechanical.rcm20, "A hydrostatic thrust bearing.", (2, 7, 0), [1, 1, 1e-6, 1], [16, 16, 1.6e-5, 16]),
    _problem(
        21,
        mechanical.rcm21,
        "The crash energy management of a high-speed train.",
        (2, 4, 0),
        [1.3, 2.5, 1.3, 1.3, 1.3, 1.3],
        [1.7, 3.5, 1.7, 1.7, 1.7, 1.7],
    ),
    _problem(
        22, processes.rcm22, "Haverly's pooling problem.", (2, 2, 4), 0, [100, 200, 100, 100, 100, 100, 200, 100, 200]
    ),
    _problem(
        23,
        reactor_network,
        "The yield and size of two reactors in series.",
        (2, 1, 4),
        [0, 0, 0, 0, 1e-5, 1e-5],
        [1, 1, 1, 1, 16, 16],
    ),
    _problem(
        24,
        processes.rcm24,
        "A network of heat exchangers.",
        (3, 0, 6),
        [0, 0, 0, 0, 1000, 0, 100, 100, 100],
        [10, 200, 100, 200, 2000000, 600, 600, 600, 900],
    ),
    _problem(25, processes.rcm25, "Process synthesis with one switch.", (2, 2, 0), [0, -0.49], [1.6, 1.49]),
    _problem(
        26,
        processes.rcm26,
        "Process synthesis and design, with one equality.",
        (2, 1, 1),
        [0.5, 0.5, -0.49],
        [1.4, 1.4, 1.49],
    ),
    _problem(27, processes.rcm27, "Process flow sheeting.", (2, 3, 0), [0.2, -2.22554, -0.49], [1, -1, 1.49]),
    _problem(
        28,
        processes.rcm28,
        "The choice between two reactors.",
        (2, 4, 4),
        [0, 0, 0, 0, -0.49, -0.49, 0],
        [20, 20, 10, 10, 1.49, 1.49, 40],
    ),
    _problem(
        29,
        processes.rcm29,
        "Process synthesis with four switches.",
        (2, 9, 0),
        [0, 0, 0, -0.49, -0.49, -0.49, -0.49],
        [100, 100, 100, 1.49, 1.49, 1.49, 1.49],
    ),
    _inverter(30, 3, 0.32, "+-+-+ -+-+- +-+-+ -+-+- +-+-+"),
    _inverter(31, 5, 0.32, "+-++- +-+-- +-++- +-+-- +-++-"),
    _inverter(32, 7, 0.36, "+-+++ ---++ --+++ ---++ --+++"),
    _inverter(33, 9, 0.32, "++++- +---+ --+++ +-+-- -+--+ +++-+"),
    _inverter(34, 11, 0.3333, "+-+++ ---++ ++--+ ---++ ++-++ --+--"),
    _inverter(35, 13, 0.32, "+++-+ -+-++ ++--- -+-+- ++++- --+-+"),
    _problem(
        50,
        power.rcm50,
        "The fuel cost and emissions of six generators that meet a demand.",
        (2, 0, 1),
        [10, 10, 35, 35, 125, 130],
        [125, 150, 210, 225, 315, 325],
    ),
)
