"""The real-world suite against the organisers' figures. Its tables of values are checked with all the others."""

import csv
from pathlib import Path

import numpy as np
import pytest

import ppskit
from ppskit.problems import PROBLEMS, SUITES
from ppskit.problems.rcm._protocol import PROTOCOL

OFFICIAL = Path(__file__).parent / "rcm"
NETWORKS = Path(__file__).parents[1] / "benchmarks" / "networks.py"
SHARED = Path(__file__).parents[3] / "shared" / "problems" / "rcm"
needs_networks = pytest.mark.skipif(not SHARED.is_dir(), reason="the networks' data is not at hand")


def rows_of(name, table):
    return [row for row in csv.DictReader(table.read_text().splitlines()) if row["problem"] == name.upper()]


def assert_official_box(problem, folder):
    box = np.array([(row["lower"], row["upper"]) for row in rows_of(problem.name, folder / "bounds.csv")], dtype=float)
    assert np.array_equal(np.column_stack([problem.lower, problem.upper]), box)
    assert problem.integers == ()


def assert_feasible_point(problem, folder):
    (row,) = rows_of(problem.name, folder / "feasible_points.csv")
    found = problem.evaluate(np.array(row["x"].split(), dtype=float))
    assert found.F[0] == pytest.approx(np.array(row["f"].split(), dtype=float), rel=1e-8)
    assert found.violation[0] < 1e-12  # some lie on a constraint's edge
    assert len(PROTOCOL[problem.name].nadir) == problem.n_objectives


@pytest.mark.parametrize("name", SUITES["RCM"])
def test_the_box_and_a_feasible_point_are_the_official_ones(name):
    assert_official_box(PROBLEMS[name](), OFFICIAL)
    assert_feasible_point(PROBLEMS[name](), OFFICIAL)


def test_halves_round_up():
    assert PROBLEMS["rcm25"]().evaluate([[0, 0.5], [0, np.nextafter(0.5, 0)], [0, -0.49]]).F[:, 0].tolist() == [1, 0, 0]
    assert PROBLEMS["rcm01"]().evaluate([2.5, 1, 10, 10]).G[0, 1] == pytest.approx(0.193 - 3 / 16)


def test_the_protocol_covers_all_fifty():
    assert list(PROTOCOL) == [f"rcm{number:02}" for number in range(1, 51)]
    for evaluations, nadir, max_front_size in PROTOCOL.values():
        assert max_front_size == max(100, 30 * len(nadir))
        assert evaluations in {2: (20_000, 80_000), 3: (26_250, 105_000), 4: (143_000,), 5: (53_000,)}[len(nadir)]


@needs_networks
@pytest.mark.parametrize("name", [f"rcm{number}" for number in range(36, 50)])
def test_a_network_is_the_official_one(name):
    problem = ppskit.get_problem(f"{NETWORKS}:{name}")
    assert_official_box(problem, SHARED)
    assert_feasible_point(problem, SHARED)
    X, values = np.hsplit(
        np.loadtxt(SHARED / "values" / f"{name}.csv", delimiter=",", skiprows=1), [problem.n_variables]
    )
    found = problem.evaluate(X)
    assert np.hstack([found.F, found.H]) == pytest.approx(values, rel=1e-8)


@needs_networks
def test_a_microgrid_without_voltage_fails():
    assert ppskit.get_problem(f"{NETWORKS}:rcm47").evaluate(np.zeros(18)).violation[0] == np.inf


def test_missing_or_misshapen_networks_are_named(tmp_path):
    with pytest.raises(ppskit.FileError, match=r"feeder_G\.csv.*data_folder"):
        ppskit.get_problem(f"{NETWORKS}:rcm36", data_folder=tmp_path)
    (tmp_path / "feeder_G.csv").write_text("1,2")
    with pytest.raises(ppskit.FileError, match=r"has shape \(1, 2\)"):
        ppskit.get_problem(f"{NETWORKS}:rcm36", data_folder=tmp_path)
