"""RCM01–21, mechanical design, as point kernels. A slip of the official program is kept, and noted."""

from math import exp, log, log10, pi, sqrt

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems.rcm._rounding import nearest

ROOT_2 = sqrt(2)

# Slip: 0.0105 stands where 0.105 belongs.
_WIRE_DIAMETERS = np.ravel(
    [
        (0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018, 0.02, 0.023, 0.025),
        (0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092, 0.0105, 0.12, 0.135, 0.148),
        (0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5),
    ]
)

# Rows (i, j, a, b) add a·xᵢ·xⱼ to f₁ and b·xᵢ·xⱼ to f₂, with x₀ = 1. Slip: b repeats a in three rows.
_CRASH_TERMS = np.array(
    [
        (0, 0, 1.3667145844797, -1.19896668942683),
        (0, 1, -0.00904459793976106, 3.04107017009774),
        (0, 2, -0.0016193573938033, 1.23535701600191),
        (0, 3, -0.00758531275221425, 2.13882039381528),
        (0, 4, -0.00440727360327102, 2.33495178382303),
        (0, 5, -0.00572216860791644, 2.68632494801975),
        (0, 6, -0.00936039926190721, 3.43918953617606),
        (1, 1, 2.62510221107328e-6, -7.89144544980703e-4),
        (2, 2, 4.92982681358861e-7, -2.06085185698215e-4),
        (3, 3, 2.25524989067108e-6, -7.15269900037858e-4),
        (4, 4, 1.84605439400301e-6, -7.8449237573837e-4),
        (5, 5, 2.17175358243416e-6, -9.31396896237177e-4),
        (6, 6, 3.90158043948054e-6, -1.40826531972195e-3),
        (1, 2, 4.55276994245781e-7, -1.60434988248392e-4),
        (1, 3, -6.37013576290982e-7, 2.0824655419411e-4),
        (1, 4, 8.26736480446359e-7, -3.0530659653553e-4),
        (1, 5, 5.66352809442276e-8, -8.10145973591615e-5),
        (1, 6, -3.20213897443278e-7, 6.94728759651311e-5),
        (2, 3, 1.18015467772812e-8, 1.18015467772812e-8),
        (2, 4, 9.25820391546515e-8, 9.25820391546515e-8),
        (2, 5, -1.05705364119837e-7, -1.05705364119837e-7),
        (2, 6, -4.74797783014687e-7, 1.69935290196781e-4),
        (3, 4, -5.02319867013788e-7, 2.32421829190088e-5),
        (3, 5, 9.54284258085225e-7, -2.0808624041163476e-4),
        (3, 6, 1.80533309229454e-7, 1.75576341867273e-5),
        (4, 5, -1.07938022118477e-6, 2.68422081654044e-4),
        (4, 6, -1.81370642220182e-7, 4.39852066801981e-5),
        (5, 6, -2.24238851688047e-7, 2.96785446021357e-5),
    ]
)


@kernel
def rcm01(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: the cost's first term has the shell's thickness, and its second the head's gauge for the radius."""
    gauge, shell, radius, length = nearest(x[1]), nearest(x[0]) / 16, x[2], x[3]
    F[0] = shell * (1.7781 * radius**2 + 0.6224 * gauge * length + shell * (3.1661 * length + 19.84 * radius))
    F[1] = -pi * radius**2 * (length + 4 * radius / 3)
    G[0] = 0.00954 * radius - gauge / 16
    G[1] = 0.0193 * radius - shell


@kernel
def rcm02(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: the stiffness has the outer layer's term of the mass."""
    core, middle, outer, width, length = x[0], x[1] - x[0], x[2] - x[1], x[3], x[4]
    mass = 2 * width * (100 * core + 2770 * middle + 7780 * outer)
    stiffness = 2 * width / 3 * (1.6 * core**3 + 70 * (x[1] ** 3 - core**3) + 7780 * outer)
    F[0] = -pi * sqrt(abs(stiffness / mass)) / (4 * length**2)
    F[1] = 2 * width * length * (500 * core + 1500 * middle + 800 * outer)
    G[0] = mass * length - 2800
    G[1], G[2] = -middle, middle - 0.15
    G[3], G[4] = -outer, outer - 0.01


@kernel
def rcm03(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    height = x[2]
    long, short = sqrt(16 + height**2), sqrt(1 + height**2)
    F[0] = long * x[0] + short * x[1]
    F[1] = 20 * long / (x[0] * height)
    G[0] = F[0] - 0.1
    G[1] = F[1] - 1e5
    G[2] = 80 * short / (x[1] * height) - 1e5


@kernel
def rcm04(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: the buckling load has a sum under its root, for a product."""
    weld, length, height, width = x[0], x[1], x[2], x[3]
    offset = ((weld + height) / 2) ** 2
    arm, throat = sqrt(length**2 / 4 + offset), ROOT_2 * weld * length
    direct = 6000 / throat
    twisting = 6000 * (14 + length / 2) * arm / (2 * throat * (length**2 / 12 + offset))
    F[0] = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    F[1] = 2.1952 / (width * height**3)
    G[0] = sqrt(direct**2 + direct * twisting * length / arm + twisting**2) - 13600
    G[1] = 504000 / (width * height**2) - 30000
    G[2] = weld - width
    G[3] = 6000 - 4.013 * 3e7 / 196 * sqrt((height**2 + width**6) / 36) * (1 - sqrt(0.625) * height / 28)


@kernel
def gear_box(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """RCM06 and RCM13. The constant limits the second shaft's stress, which is RCM13's third objective."""
    face, module, teeth = x[0], x[1], nearest(x[2])
    length_1, length_2, shaft_1, shaft_2 = x[3], x[4], x[5], x[6]
    pitch = module * teeth
    stress_2 = 10 * sqrt((745 * length_2 / pitch) ** 2 + 1.575e8) / shaft_2**3
    F[0] = (
        0.7854 * face * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        - 1.508 * face * (shaft_1**2 + shaft_2**2)
        + 7.477 * (shaft_1**3 + shaft_2**3)
        + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)
    )
    F[1] = 10 * sqrt((745 * length_1 / pitch) ** 2 + 1.69e7) / shaft_1**3
    if len(F) == 3:
        F[2] = stress_2
    G[0] = 1 / (face * module * pitch) - 1 / 27
    G[1] = 1 / (face * pitch**2) - 1 / 397.5
    G[2] = length_1**3 / (pitch * shaft_1**4) - 1 / 1.93
    G[3] = length_2**3 / (pitch * shaft_2**4) - 1 / 1.93
    G[4] = pitch - 40
    G[5], G[6] = face / module - 12, 5 - face / module
    G[7], G[8] = 1.9 - length_1 + 1.5 * shaft_1, 1.9 - length_2 + 1.1 * shaft_2
    G[9], G[10] = F[1] - 1300, stress_2 - constants[0]


@kernel
def rcm07(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: the numbers of teeth are not rounded."""
    F[0] = abs(6.931 - x[2] * x[3] / (x[0] * x[1]))
    F[1] = max(x[0], x[1], x[2], x[3])
    G[0] = F[0] / 6.931 - 0.5


@kernel
def rcm08(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slips: the weight multiplies two terms that should be added, and the door's speed has no limit."""
    x1, x2, x3, x4, x5, x6, x7 = x[0], x[1], x[2], x[3], x[4], x[5], x[6]
    pillar_speed = 10.58 - 0.674 * x1 * x2 - 0.67275 * x2
    door_speed = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
    F[0] = 1.98 + 32.683 * x1 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 1e-5 * x6 + 2.73 * x7
    F[1] = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
    F[2] = (pillar_speed + door_speed) / 2
    G[0] = 0.16 - 0.3717 * x2 * x4 - 0.0092928 * x3
    G[1] = -0.059 - 0.06486 * x1 + x2 * (0.0144 * x5 - 0.0159 * x1 - 0.019 * x7) + 0.0154464 * x6
    G[2] = 0.42 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7 + 0.227 * x2**2
    G[3] = -0.106 - 0.0587118 * x1 + 0.030408 * x3 + x5 * (0.00817 - 0.00364 * x6)
    G[3] += x2 * (0.03099 * x6 - 0.018 * (x7 + x2))
    G[4] = 3.31728 + 2.95 * x3 - 5.057 * x1 * x2 - 3.795 * x2 - 3.4431 * x7
    G[5] = -3.02 + 3.818 * x3 - 4.2 * x1 * x2 + 1.27296 * x6 - 2.68065 * x7
    G[6] = 14.36 - 9.9 * x2 - 4.4505 * x1
    G[7], G[8] = F[1] - 4, pillar_speed - 9.9


@kernel
def rcm09(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0] = 200 * (2 * x[0] + ROOT_2 * (x[1] + x[2]) + x[3])
    F[1] = 0.02 * (1 / x[0] + ROOT_2 / x[1] - ROOT_2 / x[2] + 1 / x[3])


@kernel
def rcm10(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: the load is 104 for 10⁴, so no constraint ever binds."""
    span, area = x[0], x[1]
    length = sqrt(1 + span**2)
    stress = 104 * length / (sqrt(8) * span * area)
    F[0] = 56.6 * area * length
    F[1] = 28.3 * length**3 * sqrt(1 + span**4) / (sqrt(8) * 3e7 * span**2 * area)
    G[0], G[1] = stress * (1 + span) - 20000, stress * (1 - span) - 20000


@kernel
def rcm11(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: the sixth constraint multiplies by the product that the others divide by."""
    product, overflow = x[0] * x[1], x[2]
    F[0] = 106780.37 * (x[1] + overflow) + 61704.67
    F[1] = 3000 * x[0]
    F[2] = 305700 * 2289 * x[1] / (0.06 * 2289) ** 0.65
    F[3] = 572250 * exp(2.74 - 39.75 * x[1] + 9.9 * overflow)
    F[4] = 25 * (1.39 / product + 4940 * overflow - 80)
    G[0] = 0.00139 / product + 4.94 * overflow - 1.08
    G[1] = 0.000306 / product + 1.082 * overflow - 1.0986
    G[2] = 12.307 / product + 49408.24 * overflow - 45948.98
    G[3] = 2.098 / product + 8046.33 * overflow - 16696.71
    G[4] = 2.138 / product + 7883.39 * overflow - 10705.04
    G[5] = 0.417 * product + 1721.26 * overflow - 2136.54
    G[6] = 0.164 / product + 631.13 * overflow - 604.48


@kernel
def rcm12(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    height, width, web, flange = x[0], x[1], x[2], x[3]
    clear = height - 2 * flange
    inertia = web * clear**3 + 2 * width * flange * (4 * flange**2 + 3 * height * clear)
    F[0] = 2 * width * flange + web * clear
    F[1] = 60000 / inertia
    G[0] = 180000 * height / inertia + 15000 * width / (clear * web**3 + 2 * flange * width**3) - 16


@kernel
def rcm14(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: the sliding speed divides by the product of the squared radii, for their difference."""
    inner, outer, thickness, force, surfaces = x[0], x[1], x[2], x[3], x[4]
    squares, cubes, spin = outer**2 - inner**2, outer**3 - inner**3, 250 * pi / 30
    pressure, speed = force / (pi * squares), spin * (2 / 3) * cubes / (inner * outer) ** 2
    torque = 0.4 * force * surfaces * cubes / squares
    F[0] = 7.8e-6 * pi * squares * thickness * (surfaces + 1)
    F[1] = time = 55 * spin / (torque + 3)
    G[0] = inner - outer + 20
    G[1] = (surfaces + 1) * (thickness + 0.5) - 30
    G[2], G[3], G[4] = pressure - 1, pressure * speed - 10, speed - 10
    G[5], G[6], G[7] = time - 15, 60 - torque, -time


@kernel
def rcm15(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: the seventh constraint is 0 by algebra, so rounding decides its sign."""
    coils, diameter = nearest(x[0]), x[1]
    wire = _WIRE_DIAMETERS[min(max(int(nearest(x[2])), 1), len(_WIRE_DIAMETERS)) - 1]
    index, stiffness = diameter / wire, 1.15e7 * wire**4 / (8 * coils * diameter**3)
    solid_length = 1.05 * (coils + 2) * wire
    free_length = 1000 / stiffness + solid_length
    F[0] = pi**2 * diameter * wire**2 * (coils + 2) / 4
    F[1] = 8000 * ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * diameter / (pi * wire**3)
    G[0], G[1] = F[1] - 189000, free_length - 14
    G[2], G[3], G[4] = 0.2 - wire, diameter - 3, 3 - index
    G[5] = 300 / stiffness - 6
    G[6] = 300 / stiffness + 700 / stiffness + solid_length - free_length
    G[7] = 1.25 - 700 / stiffness


@kernel
def rcm16(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    diameter, length = x[0], x[1]
    F[0] = 1950 * pi * diameter**2 * length
    F[1] = 64 * length**3 / (6.21e8 * pi * diameter**4)
    G[0] = 32 * length / (pi * diameter**3) - 300000
    G[1] = F[1] - 0.005


@kernel
def rcm17(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slips: the Froude number lacks the speed, and the days at sea grow with it, so the cargo can be negative."""
    length, beam, depth, draught, speed, block = x[0], x[1], x[2], x[3], x[4], x[5]
    displacement = 1.025 * length * beam * draught * block
    froude, days = 0.5144 / sqrt(9.8065 * length), 5000 * speed / 24
    admiralty = 4977.06 * block**2 - 8105.61 * block + 4456.51
    admiralty += froude * (-10847.2 * block**2 + 12817 * block - 6960.32)
    power = displacement ** (2 / 3) * speed**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.6 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    light_ship = steel + outfit + 0.17 * power**0.9
    deadweight, fuel = displacement - light_ship, 0.00456 * power + 0.2
    cargo = deadweight - fuel * (days + 5) - 2 * sqrt(deadweight)
    trips = 350 / (days + cargo / 4000 + 1)
    capital = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    running = 40000 * deadweight**0.3 + trips * (105 * fuel * days + 6.3 * deadweight**0.8)
    F[0], F[1], F[2] = (capital + running) / (cargo * trips), light_ship, -cargo * trips
    G[0], G[1], G[2] = 6 - length / beam, length / depth - 15, length / draught - 19
    G[3], G[4], G[5] = draught - 0.45 * deadweight**0.31, draught - 0.7 * depth - 0.7, froude - 0.32
    G[6] = 1 + 0.52 * depth + 0.07 * beam - 0.53 * draught - (0.085 * block - 0.002) * beam**2 / (draught * block)
    G[7], G[8] = 3000 - deadweight, deadweight - 500000


@kernel
def rcm18(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    x1, x2, x3 = x[0], x[1], x[2]
    energy = -70973.4 + 614.173 * x1 + 958.656 * x2 - 1.4842 * x1**2 - 3.582 * x2**2 - 1890.174 * x3**2
    energy += -3.827 * x1 * x2 + 63.274 * x1 * x3 + 57.023 * x2 * x3
    force = 111.854 + 7.56 * x1 - 20.21 * x2 + 0.165 * x2**2 - 0.025 * x1 * x2 - 1.479 * x1 * x3 + 2.731 * x2 * x3
    F[0], F[1] = 14496.5 / energy, force / 234.9
    G[0], G[1], G[2] = (x1 - 136) * (x1 - 146), (x2 - 58) * (x2 - 66), (x3 - 1.4) * (x3 - 2.2)


@kernel
def rcm19(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    a, b, c = nearest(x[0]), nearest(x[1]), nearest(x[2])  # the units in each stage
    cycle_1, cycle_2, batch_1, batch_2 = x[6], x[7], x[8], x[9]
    F[0] = 250 * (a * x[3] ** 0.6 + b * x[4] ** 0.6 + c * x[5] ** 0.6)
    F[1] = 65 * (40000 / batch_1 + 20000 / batch_2) + 5200
    F[2] = 40000 * cycle_1 / batch_1 + 20000 * cycle_2 / batch_2
    G[0] = F[2] - 6000
    G[1] = 2 * batch_1 + 4 * batch_2 - x[3]
    G[2] = 3 * batch_1 + 6 * batch_2 - x[4]
    G[3] = 4 * batch_1 + 3 * batch_2 - x[5]
    G[4], G[5], G[6] = 8 - a * cycle_1, 20 - b * cycle_1, 8 - c * cycle_1
    G[7], G[8], G[9] = 16 - a * cycle_2, 4 - b * cycle_2, 4 - c * cycle_2


@kernel
def rcm20(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """At equal radii the pressure is 0, and the evaluation fails."""
    outer, recess, viscosity, flow = x[0], x[1], x[2], x[3]
    heating = 2 * (10 ** ((10.04 - log10(log10(8.122e6 * viscosity + 0.8))) / 3.55) - 560)
    friction, log_ratio, squares = 143.3076 * flow * heating, log(outer / recess), outer**2 - recess**2
    film = (25 * pi) ** 2 * 2 * pi * viscosity * (outer**4 - recess**4) / (4 * friction) - 1e-5
    pressure = 6 * viscosity * flow * log_ratio / (pi * film**3)
    load = pi * pressure * squares / (2 * (log_ratio - 1e-5))
    F[0] = (flow * pressure / 0.7 + friction) / 12
    F[1] = 0.0307 * flow / (386.4 * pressure * 2 * pi * outer * film)
    G[0], G[1], G[2] = 101000 - load, pressure - 1000, heating - 50
    G[3], G[4], G[5] = 0.001 - film, recess - outer, F[1] - 0.001
    G[6] = load / (pi * squares + 1e-5) - 5000


@kernel
def rcm21(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    f1 = f2 = 0.0
    for row in _CRASH_TERMS:
        i, j = int(row[0]), int(row[1])
        term = (x[i - 1] if i else 1.0) * (x[j - 1] if j else 1.0)
        f1 += row[2] * term
        f2 += row[3] * term
    F[0], F[1] = f1, f2
    G[0], G[1], G[2], G[3] = f1 - 5, -f1, f2 - 28, -f2
