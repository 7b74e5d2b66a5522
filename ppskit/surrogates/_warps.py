"""Warps: rising functions that put an output on a scale on which it is easier to model.

An output that spans many decades, such as a stress, is smooth only on a logarithmic scale. All warps here have the
form asinh((value − centre) / width). That is nearly linear within a width of the centre, and logarithmic far from it.
Outside the range of the data a warp goes on as a straight line, so that an extrapolation cannot explode.
"""

from typing import NamedTuple

import numpy as np

from ppskit.parts import Floats

# A logarithm's pole lies this far outside the data, in units of the distance from their end to their median.
_POLE_DISTANCES = (3.0, 1.0, 0.3, 0.1, 0.03)
# A logarithm stays one for this share of the way from the data's end to its pole.
_TOWARDS_POLE = 0.75
# The widths of warps that compress both ends, in units of the median absolute value.
_SYMMETRIC_WIDTHS = (1.0, 0.1)
# With a width this many times smaller or larger than the distances, asinh is a logarithm or a line.
_EXTREME = 1e4


class Warps(NamedTuple):
    """Several warps, with an entry in each array for each. `low` and `high` are where the straight lines begin."""

    centre: Floats
    width: Floats
    low: Floats
    high: Floats

    def first(self, count: int) -> "Warps":
        return Warps(self.centre[:count], self.width[:count], self.low[:count], self.high[:count])

    def apply(self, values: Floats) -> Floats:
        inside = np.minimum(np.maximum(values, self.low), self.high)
        warped: Floats = np.arcsinh((inside - self.centre) / self.width) + (values - inside) * self.slope(inside)
        return warped

    def undo(self, warped: Floats) -> Floats:
        lowest = np.arcsinh((self.low - self.centre) / self.width)
        highest = np.arcsinh((self.high - self.centre) / self.width)
        inside = np.minimum(np.maximum(warped, lowest), highest)
        values: Floats = self.centre + self.width * (np.sinh(inside) + (warped - inside) * np.cosh(inside))
        return values

    def slope(self, values: Floats) -> Floats:
        """Returns the derivative at values between `low` and `high`."""
        slopes: Floats = 1 / np.hypot(values - self.centre, self.width)
        return slopes


def possible_warps(values: Floats) -> Warps:
    """Returns the warps to choose from for one output. The first is a straight line."""
    least, median, most = np.quantile(values, [0, 0.5, 1]).tolist()
    extent = (most - least) or 1.0
    warps = [(median, _EXTREME * extent, least, most)]

    # Many equal values at one end, as on a plateau, would make any warp look good that stretches that end.
    distinct = np.unique(values)
    if len(distinct) > max(2, 0.7 * len(values)):
        below = [distance * (median - least) for distance in _POLE_DISTANCES]
        above = [distance * (most - median) for distance in _POLE_DISTANCES]
        # A quantity that keeps its sign may well be a product of powers, whose own logarithm is the simplest.
        if least > below[-1] / _EXTREME:
            below.append(least)
        if -most > above[-1] / _EXTREME:
            above.append(-most)
        warps += [(least - gap, gap / _EXTREME, least - _TOWARDS_POLE * gap, most) for gap in below]
        warps += [(most + gap, gap / _EXTREME, least, most + _TOWARDS_POLE * gap) for gap in above]
        if least < 0 < most:
            usual_size = float(np.quantile(abs(values), 0.75))
            warps += [(0.0, share * usual_size, least, most) for share in _SYMMETRIC_WIDTHS]
    return Warps(*np.array(warps).T)


def logarithmic_inputs(inputs: Floats, ratios: Floats) -> Floats:
    """Returns the inputs on the scale of their variables' logarithms, again from 0 to 1. See `TrainingData.ratios`."""
    growth = np.maximum(ratios - 1, 1e-9)
    # An earlier trial may lie below the lower bound, where the logarithm need not exist.
    inside = np.maximum(inputs, 0)
    scaled: Floats = np.log1p(growth * inside) / np.log1p(growth) + (inputs - inside)
    return scaled
