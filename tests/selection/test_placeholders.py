"""Huge numbers that stand for "failed" are recognised, and honest fronts are left alone."""

import numpy as np
import pytest

from ppskit.selection import placeholder_rows

STEPS = np.linspace(0, 1, 50)
FRONT = np.c_[STEPS, 3 * (1 - STEPS) ** 2]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "values",
    [
        *([value] for value in (999, 9999, 1e6, 5e5, 1e10, 1e30, 1e308, np.finfo(float).max, 2**31 - 1, np.inf)),
        [1e10] * 200,
        [1e6 + 0.3, 1e6 + 7, 1e6 - 2],
        [1.3e10, 2.9e10],
        [9999, 1e30],
    ],
)
def test_placeholders_are_marked(values, sign):
    F = np.r_[FRONT, np.c_[np.full(len(values), -0.1), values]]
    assert placeholder_rows(sign * F).tolist() == [False] * len(FRONT) + [True] * len(values)


@pytest.mark.parametrize(
    "column",
    [
        np.logspace(-10, 30, 41),
        np.logspace(0, 12, 5),
        1 / np.linspace(1e-4, 1, 50),
        np.r_[STEPS, 48_213.7],
        np.r_[STEPS, 1000 + 1000 * STEPS],
        np.r_[STEPS, 1e6 + 1e6 * STEPS],
        np.r_[0, 2e9 + 1e9 * STEPS],
        np.r_[STEPS, 2.9e17, 1.3e19, 5.3e20],
        9999 * STEPS,
        [1, 1e6],
        [1, 2, 1e6],
        [1e10] * 5,
        [],
    ],
)
def test_honest_fronts_are_not_marked(column):
    assert not placeholder_rows(np.c_[np.arange(len(column)), column]).any()


def test_some_rows_always_remain():
    F = np.c_[[1, 2, 3, 1e10, 1e10, 1e10], [1e10, 1e10, 1e10, 1, 2, 3]]
    assert not placeholder_rows(F).any()
