"""The problem functions against tables computed by other software."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from ppskit.problems import PROBLEMS
from ppskit.problems._dtlz_parts import versine

TABLES = sorted((Path(__file__).parent / "values").glob("*.csv"))


def name_and_options(table):
    name, difficulty = re.fullmatch(r"(.+?)(?:_t(\d+))?", table.stem).groups()
    return name, {"difficulty": int(difficulty)} if difficulty else {}


def test_every_problem_has_a_table():
    assert {name_and_options(table)[0] for table in TABLES} == set(PROBLEMS)


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.stem)
def test_values_match_the_table(table):
    name, options = name_and_options(table)
    letters = np.array([column[0] for column in table.read_text().splitlines()[0].split(",")])
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    found = PROBLEMS[name](**options).evaluate(rows[:, letters == "x"])
    for letter, values in zip("fgh", (found.F, found.G, found.H), strict=True):
        assert values == pytest.approx(rows[:, letters == letter], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "rcm20"])
def test_the_extreme_corners_have_finite_values(name):
    problem = PROBLEMS[name]()
    assert np.isfinite(problem.evaluate([problem.lower, problem.upper]).violation).all()


@pytest.mark.parametrize(("name", "x"), [("disc_brake", [78, 78, 2000, 15]), ("rcm20", [5, 5, 1e-5, 5])])
def test_equal_radii_are_infeasible(name, x):
    assert PROBLEMS[name]().evaluate(x).violation[0] == math.inf


def test_the_speed_reducer_rounds_its_teeth_even_when_called_directly():
    problem = PROBLEMS["speed_reducer"]()
    whole, fractional = problem.lower, problem.lower
    fractional[2] += 0.4
    assert problem.integers == (2,)
    assert np.array_equal(np.hstack(problem.function(whole)), np.hstack(problem.function(fractional)))


@pytest.mark.parametrize("n", [5, 6, 31, 10_000])
def test_angle_addition_agrees_with_direct_sines(n):
    x = np.random.default_rng(n).random(n)
    angles = np.arange(1, n + 1) * np.pi * x[0] / (2 * n)
    odd, even = ((x - np.sin(angles))[2::2] ** 2).sum(), ((x - np.cos(angles))[1::2] ** 2).sum()
    expected = np.array([x[0] + 10 * odd, 1 - math.sqrt(x[0]) + 10 * even]) + 0.7057
    assert PROBLEMS["lircmop5"](n_variables=n).evaluate(x).F[0] == pytest.approx(expected, rel=1e-11)


def test_the_versine_series_is_exact_to_rounding():
    turns = np.linspace(-1, 1, 2001)
    assert [versine(value) for value in turns] == pytest.approx(1 - np.cos(2 * np.pi * turns), abs=3e-15)
