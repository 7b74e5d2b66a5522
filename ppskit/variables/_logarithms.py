"""From the logarithm that X holds back to the value on a log scale.

`10 ** log10(470)` is 470.00000000000006, and no other float exponent gives 470. So an exponent that is the logarithm
of a number with at most 12 significant digits stands for exactly that number. This depends on the exponent alone,
so a worker and a loaded result get the same value as the run did.
"""

import math

import numpy as np

from ppskit._basics.arrays import Floats

# The logarithms of NumPy and of the C libraries differ in their last bits.
_TOLERANCE_IN_ULPS = 2

# For fewer numbers than this, a loop is faster than NumPy.
_SHORT_ARRAY = 32


def power_of_ten(exponent: float) -> float:
    """Returns the value that an exponent stands for."""
    value = math.pow(10.0, exponent)
    rounded = float(f"{value:.11e}")
    if abs(math.log10(rounded) - exponent) <= _TOLERANCE_IN_ULPS * math.ulp(exponent):
        return rounded
    return value


def powers_of_ten(exponents: Floats) -> Floats:
    """Returns exactly what `power_of_ten` gives for each entry."""
    flat = exponents.ravel()
    if flat.size < _SHORT_ARRAY:
        return np.array([power_of_ten(each) for each in flat.tolist()]).reshape(exponents.shape)
    # NumPy's power can differ from Python's in the last bit, and a record must hold what the function got.
    values = np.array([10.0**each for each in flat.tolist()])
    for index in np.flatnonzero(_may_have_few_digits(flat)):
        values[index] = power_of_ten(float(flat[index]))
    return values.reshape(exponents.shape)


def _may_have_few_digits(exponents: Floats) -> np.ndarray:
    """Rules out most exponents at once, because rounding to decimal digits is slow."""
    twelve_digits = 1e11 * 10.0 ** (exponents - np.floor(exponents))
    relative_error = 16 * np.spacing(np.maximum(np.abs(exponents), 1.0))
    return np.asarray(np.abs(twelve_digits - np.round(twelve_digits)) <= relative_error * twelve_digits)
