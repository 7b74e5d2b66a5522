"""A heat exchanger in its owner's words: the cheapest for each duty, within a limit on the pressure drop."""

import math

import ppskit
from ppskit.variables import Binary, Choice, Integer, Real

PRICE = {"steel": 9, "copper": 21}  # for a metre of tube
CONDUCTANCE = {"steel": 45, "copper": 70}  # W/K for a metre of tube


def exchanger(length, tubes, passes, material, finned):
    """12 kg/s of water at 20 °C is heated by steam at 120 °C. The figures are made up."""
    speed = 40 * passes / tubes
    conductance = CONDUCTANCE[material] * length * tubes * speed**0.4 * (1.4 if finned else 1)
    rise = 100 * (1 - math.exp(-conductance / 50_000))
    return {
        "cost": length * tubes * (PRICE[material] + 5 * finned) + 300 * passes,
        "duty": 50 * rise,
        "pressure_drop": 700 * length * passes * speed**2,
        "outlet_temperature": 20 + rise,
    }


variables = {
    "length": Real(1, 6),
    "tubes": Integer(20, 400),
    "passes": Choice([2, 4, 6, 8], ordered=True),
    "material": Choice(["steel", "copper"]),
    "finned": Binary(),
}
problem = ppskit.Problem.named(
    exchanger, variables=variables, minimize=["cost"], maximize=["duty"], at_most={"pressure_drop": 50e3}
)
