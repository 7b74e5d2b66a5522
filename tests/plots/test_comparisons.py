import subprocess
import sys
from math import inf, nan

import numpy as np
import pytest

import ppskit
from ppskit import plots

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def place_of(axis, label):
    return next(
        tick for tick, text in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True) if text.get_text() == label
    )


@pytest.mark.parametrize(
    "values", [[0.001, 0.1, 10], [0, 0], [5], [-3, 2], [1e-100, 1e100], [1, inf, nan], [inf, inf], [-inf, 1], []]
)
def test_boxes_have_a_place_for_every_run(values):
    figure = plots.boxes({"a": values})
    figure.draw_without_rendering()
    axes = figure.axes[0]
    dots = [x for line in axes.lines if line.get_marker() == "o" for x in line.get_xdata()]
    assert len(dots) == len(values)
    assert all(axes.get_xlim()[0] < x < axes.get_xlim()[1] for x in dots)


def test_infinite_runs_are_counted_and_move_the_median(texts):
    figure = plots.boxes({"$a^$": [1, 2, inf, inf, inf]}, label="$", title=r"$\x$")
    axes = figure.axes[0]
    assert {"$a^$\n(3 of 5 runs at ∞)", r"$\x$"} <= set(texts(figure))
    assert axes.collections[0].get_segments()[0][0, 0] == place_of(axes.xaxis, "∞")


def test_a_sweep_draws_medians_in_the_order_of_the_settings(texts):
    figure = plots.sweep([20, 10, 30], {"_a": [[1, 2, 9], [4, 5, 6], [inf]]}, baselines={"b": [3, 3, inf]})
    axes = figure.axes[0]
    assert axes.lines[0].get_xydata().tolist() == [[10, 5], [20, 2], [30, place_of(axes.yaxis, "∞")]]
    assert axes.lines[1].get_ydata() == [3, 3]
    assert {"_a (1 of 7 runs at ∞)", "b (1 of 3 runs at ∞)"} <= set(texts(figure))


def test_a_sweep_over_names(texts):
    assert {"linear", "$x^$", "True"} <= set(texts(plots.sweep(["linear", "$x^$", True], {"a": [[1], [2], []]})))


def test_convergence_aligns_runs_with_different_counts(texts):
    figure = plots.convergence({"a": [([10, 20, 30], [6, 4, 2]), ([10, 25], [8, 2])], "b": [([10], [inf])], "c": []})
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[10, 7], [20, 6], [25, 3], [30, 2]]
    assert {"a", "b (1 of 1 runs at ∞)", "c (no runs)"} <= set(texts(figure))


def test_effects_fill_the_clear_ones(texts):
    figure = plots.effects(["a", "b", "c", "d"], [1, 0.1, -inf, nan], [0.5, -1, -inf, nan], [2, 1, -1, nan])
    dots = [line for line in figure.axes[0].lines if line.get_marker() == "o"]
    assert [dot.get_markerfacecolor() != "white" for dot in dots] == [True, False, True]
    assert {"−∞", "no estimate"} <= set(texts(figure))


@pytest.mark.parametrize(
    "call",
    [
        lambda: plots.sweep([1, 2], {"a": [[1]]}),
        lambda: plots.effects(["a"], [1, 2], [1], [1]),
        lambda: plots.convergence({"a": [([1, 2], [1])]}),
    ],
)
def test_lengths_that_differ_are_refused(call):
    with pytest.raises(ppskit.InputError):
        call()


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")])
def test_save_goes_by_the_suffix(tmp_path, name, start):
    plots.save(plots.boxes({"a": np.arange(3)}), tmp_path / "new" / name)
    assert [path.read_bytes()[: len(start)] for path in (tmp_path / "new").iterdir()] == [start]


def test_a_failed_save_leaves_the_old_file(tmp_path):
    figure = plots.boxes({"a": [1]})
    with pytest.raises(ppskit.FileError, match=r"\.png, \.pdf or \.svg"):
        plots.save(figure, tmp_path / "a.jpg")
    (tmp_path / "a.png").write_text("old")
    figure.text(0, 0, r"$\oops$")
    with pytest.raises(ValueError, match="oops"):
        plots.save(figure, tmp_path / "a.png")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_figures_show_in_a_notebook_and_leave_matplotlib_as_it_was():
    script = """
import sys, matplotlib
before = repr(dict.items(matplotlib.rcParams))
from ppskit import plots
assert plots.boxes({"a": [1, 2]})._repr_png_().startswith(b"\\x89PNG")
assert "matplotlib.pyplot" not in sys.modules and repr(dict.items(matplotlib.rcParams)) == before
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_an_overlay_counts_a_stray_solution_and_keeps_a_poor_algorithm_in_view(texts):
    line = np.linspace([0, 1], [1, 0], 100)
    figure = plots.overlay({"good": [line, [[0, 500]]], "poor": [line + 5]})
    assert {"good\n1 of 101 far outside", "poor"} <= set(texts(figure))
    assert 6 < figure.axes[0].get_ylim()[1] < 10
