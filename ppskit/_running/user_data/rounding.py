"""Compares numbers that may have been rounded with the exact points of a run.

Points often pass through a spreadsheet or a text file before their values are told, and lose digits there.
`rounding_tolerances` guesses from the digits that are left how far each number can be from the exact one. `misfits`
then measures the distance from a row to each point, in units of those tolerances. Only real variables can be rounded.
All other variables must be equal.
"""

import decimal

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit.variables import Real, Variable

# Excel keeps this many significant digits. Any further digits of a number say nothing about its rounding.
_SPREADSHEET_DIGITS = 15

# Rounding moves a number by at most half a unit of its last digit. The extra 0.01 allows for errors of floating point.
_HALF_UNIT = 0.51

# The relative error that is allowed for a number that was stored in single precision, which has about 7 digits.
_SINGLE_PRECISION_ERROR = 1e-6

# A number with few digits may have been rounded, but not by more than these shares. They are a matter of judgement,
# and the manual states them.
_MAX_SHARE_OF_RANGE = 0.01
_MAX_SHARE_OF_VALUE = 0.05  # for a variable on a log scale


def rounding_tolerances(variable: Variable, numbers: Floats) -> Floats:
    """Returns how far each number may be from the exact one, if its column has been rounded.

    Args:
        numbers: The values of the variable, with one row per point. A vector has several columns. A row of NaN
            has no value, and gets no tolerance.
    """
    tolerances = np.zeros(numbers.shape)
    has_value = ~np.isnan(numbers).any(axis=1)
    if isinstance(variable, Real) and has_value.any():
        tolerances[has_value] = _real_tolerances(variable, numbers[has_value])
    return tolerances


def _real_tolerances(variable: Real, numbers: Floats) -> Floats:
    tolerances = np.empty(numbers.shape)
    for column, values in enumerate(numbers.T.tolist()):
        tolerances[:, column] = _HALF_UNIT * 10.0 ** np.array(_last_digit_exponents(values))

    span = np.subtract(variable.upper, variable.lower)
    largest = _MAX_SHARE_OF_VALUE * abs(numbers) if variable.log else _MAX_SHARE_OF_RANGE * span
    return np.where(span > 0, np.minimum(tolerances, largest), tolerances)


def _last_digit_exponents(column: list[float]) -> list[int]:
    """Returns, for each number of a column, the power of 10 to which it may have been rounded: −2 for hundredths.

    A column may be rounded to so many decimals, or to so many significant digits. Its longest entries tell how many.
    Each number gets the coarser of these two possibilities.
    """
    written = [decimal.Decimal(f"{value:.{_SPREADSHEET_DIGITS}g}").normalize() for value in column]
    significant_digits = max(len(number.as_tuple().digits) for number in written)
    exponent_by_decimals = min(int(number.as_tuple().exponent) for number in written)

    exponents = []
    for number in written:
        if number == 0:  # it has no significant digits
            exponents.append(exponent_by_decimals)
        else:
            first_digit_exponent = number.adjusted()
            exponent_by_digits = first_digit_exponent - significant_digits + 1
            exponents.append(max(exponent_by_decimals, exponent_by_digits))
    return exponents


def misfits(numbers: Floats, tolerances: Floats, points: Floats) -> Floats:
    """Returns how badly one row of numbers fits each of the points.

    The misfit is 0 if they are the same, and infinite if rounding cannot explain the difference. A NaN in a point
    stands for an inactive variable, which any number fits. A NaN among the numbers fits nothing else.
    """
    is_inactive = np.isnan(points)
    gaps = np.where(is_inactive, 0.0, abs(points - numbers))
    is_real = tolerances > 0
    fits = (gaps <= tolerances).all(axis=1)
    if not fits.any():  # the numbers may also have passed through single precision
        wider_tolerances = tolerances + _SINGLE_PRECISION_ERROR * abs(np.nan_to_num(points)) * is_real
        fits = (gaps <= wider_tolerances).all(axis=1)
    distances = (gaps[:, is_real] / tolerances[is_real]).sum(axis=1)
    return np.where(fits, distances, np.inf)
