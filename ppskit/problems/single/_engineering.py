"""Design problems from engineering. Constraints keep their published scaling, to which ε methods respond."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems._building import Factory, front_from, without_options
from ppskit.problems.fronts._curves import Curve, curve_front


@kernel
def welded_beam(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    weld, length, height, width = x[0], x[1], x[2], x[3]
    arm = math.sqrt(length**2 + (weld + height) ** 2) / 2
    throat_area = math.sqrt(2) * weld * length
    polar_moment = throat_area * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, torsional = 6000 / throat_area, 6000 * (14 + length / 2) * arm / polar_moment
    shear_stress = math.sqrt(direct**2 + torsional**2 + direct * torsional * length / arm)
    bending_stress = 504000 / (width * height**2)
    buckling_load = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    F[0] = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    F[1] = 2.1952 / (width * height**3)
    G[0] = shear_stress / 13600 - 1
    G[1] = bending_stress / 30000 - 1
    G[2] = (weld - width) / 4.875
    G[3] = 1 - buckling_load / 6000


@kernel
def two_bar_truss(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    long_area, short_area, height = x[0], x[1], x[2]
    long_bar, short_bar = math.sqrt(16 + height**2), math.sqrt(1 + height**2)
    F[0] = long_area * long_bar + short_area * short_bar
    F[1] = max(20 * long_bar / (height * long_area), 80 * short_bar / (height * short_area))
    G[0] = F[1] - 1e5


def _truss_front(n_points: int) -> Floats:
    """Both bars are equally stressed. The height is 2 until the short bar's area reaches its bound."""

    def at_largest_area(height: Floats) -> tuple[Floats, Floats]:
        short_bar = np.sqrt(1 + height**2)
        return (4 + height**2) / (80 * short_bar), 8000 * short_bar / height

    at_best_height = Curve(lambda volume: (volume, 400 / volume), 0.004, 0.02 * math.sqrt(5))
    return curve_front([at_best_height, Curve(at_largest_area, 2, 3)], n_points)


@kernel
def disc_brake(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Equal radii give NaN, and so count as a failed, infeasible design."""
    inner, outer, force, surfaces = x[0], x[1], x[2], x[3]
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    F[0] = 4.9e-5 * squares * (surfaces - 1)
    F[1] = 9.82e6 * squares / (force * surfaces * cubes)
    G[0] = 20 - (outer - inner)
    G[1] = force / (3.14 * squares) - 0.4
    G[2] = 2.22e-3 * force * cubes / squares**2 - 1
    G[3] = 900 - 0.0266 * force * surfaces * cubes / squares


@kernel
def speed_reducer(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    width, module, teeth = x[0], x[1], np.rint(x[2])
    length_1, length_2, diameter_1, diameter_2 = x[3], x[4], x[5], x[6]
    pinion = module * teeth
    F[0] = (
        0.7854 * width * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        - 1.508 * width * (diameter_1**2 + diameter_2**2)
        + 7.477 * (diameter_1**3 + diameter_2**3)
        + 0.7854 * (length_1 * diameter_1**2 + length_2 * diameter_2**2)
    )
    F[1] = math.sqrt((745 * length_1 / pinion) ** 2 + 1.69e7) / (0.1 * diameter_1**3)
    G[0] = 1 / (width * module * pinion) - 1 / 27
    G[1] = 1 / (width * pinion**2) - 1 / 397.5
    G[2] = length_1**3 / (pinion * diameter_1**4) - 1 / 1.93
    G[3] = length_2**3 / (pinion * diameter_2**4) - 1 / 1.93
    G[4] = pinion - 40
    G[5] = width / module - 12
    G[6] = 5 - width / module
    G[7] = 1.9 - length_1 + 1.5 * diameter_1
    G[8] = 1.9 - length_2 + 1.1 * diameter_2
    G[9] = F[1] - 1300
    G[10] = math.sqrt((745 * length_2 / pinion) ** 2 + 1.575e8) / (0.1 * diameter_2**3) - 1100


@kernel
def car_side_impact(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Response surfaces in the thicknesses of seven panels."""
    x1, x2, x3, x4, x5, x6, x7 = x[0], x[1], x[2], x[3], x[4], x[5], x[6]
    pillar_velocity = 10.58 - 0.674 * x1 * x2 - 0.67275 * x2
    door_velocity = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
    F[0] = 1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 0.00001 * x6 + 2.73 * x7
    F[1] = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
    F[2] = (pillar_velocity + door_velocity) / 2
    G[0] = 0.16 - 0.3717 * x2 * x4 - 0.0092928 * x3
    G[1] = -0.059 - 0.0159 * x1 * x2 - 0.06486 * x1 - 0.019 * x2 * x7 + 0.0144 * x3 * x5 + 0.0154464 * x6
    G[2] = (
        -0.106
        + 0.00817 * x5
        - 0.0587118 * x1
        + 0.03099 * x2 * x6
        - 0.018 * x2 * x7
        + 0.030408 * x3
        - 0.00364 * x5 * x6
        - 0.018 * x2**2
    )
    G[3] = 0.42 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7 + 0.227 * x2**2
    G[4] = -3.02 + 3.818 * x3 - 4.2 * x1 * x2 + 1.27296 * x6 - 2.68065 * x7
    G[5] = 3.31728 + 2.95 * x3 - 5.057 * x1 * x2 - 3.795 * x2 - 3.4431 * x7
    G[6] = 14.36 - 9.9 * x2 - 4.4505 * x1
    G[7] = F[1] - 4
    G[8] = pillar_velocity - 9.9
    G[9] = door_velocity - 15.7


@kernel
def water_resource(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    storage, treatment, overflow = x[0], x[1], x[2]
    shortfall = 1 / (storage * treatment)
    F[0] = 106780.37 * (treatment + overflow) + 61704.67
    F[1] = 3000 * storage
    F[2] = 305700 * 2289 * treatment / (0.06 * 2289) ** 0.65
    F[3] = 250 * 2289 * math.exp(-39.75 * treatment + 9.9 * overflow + 2.74)
    F[4] = 25 * (1.39 * shortfall + 4940 * overflow - 80)
    G[0] = 0.00139 * shortfall + 4.94 * overflow - 0.08 - 1
    G[1] = 0.000306 * shortfall + 1.082 * overflow - 0.0986 - 1
    G[2] = 12.307 * shortfall + 49408.24 * overflow + 4051.02 - 50000
    G[3] = 2.098 * shortfall + 8046.33 * overflow - 696.71 - 16000
    G[4] = 2.138 * shortfall + 7883.39 * overflow - 705.04 - 10000
    G[5] = 0.417 * shortfall + 1721.26 * overflow - 136.54 - 2000
    G[6] = 0.164 * shortfall + 631.13 * overflow - 54.48 - 550


FACTORIES: tuple[Factory, ...] = (
    without_options(
        welded_beam,
        "The cost and end deflection of a welded cantilever.",
        lower=[0.125, 0.1, 0.1, 0.125],
        upper=[5, 10, 10, 5],
        n_inequalities=4,
        variable_names=["weld_thickness", "weld_length", "beam_height", "beam_width"],
        objective_names=["cost", "deflection"],
        constraint_names=["shear_stress", "bending_stress", "weld_fits", "buckling"],
    ),
    without_options(
        two_bar_truss,
        "The volume and greatest stress of a truss of two bars.",
        lower=[1e-5, 1e-5, 1],
        upper=[0.01, 0.01, 3],
        n_inequalities=1,
        variable_names=["long_bar_area", "short_bar_area", "height"],
        objective_names=["volume", "stress"],
        constraint_names=["stress_limit"],
        front=front_from(_truss_front),
    ),
    without_options(
        disc_brake,
        "The mass and stopping time of a multiple-disc brake.",
        lower=[55, 75, 1000, 11],
        upper=[80, 110, 3000, 20],
        n_inequalities=4,
        variable_names=["inner_radius", "outer_radius", "engaging_force", "friction_surfaces"],
        objective_names=["mass", "stopping_time"],
        constraint_names=["radial_gap", "pressure", "temperature", "torque"],
    ),
    without_options(
        speed_reducer,
        "The volume and shaft stress of a gearbox, with a whole number of teeth.",
        lower=[2.6, 0.7, 17, 7.3, 7.3, 2.9, 5],
        upper=[3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
        n_inequalities=11,
        integers=[2],
        variable_names=[
            "face_width",
            "tooth_module",
            "teeth",
            "shaft_1_length",
            "shaft_2_length",
            "shaft_1_diameter",
            "shaft_2_diameter",
        ],
        objective_names=["volume", "shaft_1_stress"],
    ),
    without_options(
        car_side_impact,
        "The weight of a car against two measures of harm in a side impact.",
        lower=[0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4],
        upper=[1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2],
        n_objectives=3,
        n_inequalities=10,
        variable_names=[
            "b_pillar_inner",
            "b_pillar_reinforcement",
            "floor_side_inner",
            "cross_members",
            "door_beam",
            "door_beltline",
            "roof_rail",
        ],
        objective_names=["weight", "pubic_force", "mean_velocity"],
    ),
    without_options(
        water_resource,
        "Five costs of a storm drainage system.",
        lower=0.01,
        upper=[0.45, 0.1, 0.1],
        n_objectives=5,
        n_inequalities=7,
        variable_names=["storage_capacity", "treatment_rate", "overflow_rate"],
        objective_names=[
            "network_cost",
            "storage_cost",
            "treatment_cost",
            "flood_damage",
            "flood_economic_loss",
        ],
    ),
)
