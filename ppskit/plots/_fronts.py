"""The solutions of one run, or of many."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, suggests_keywords
from ppskit._core.problem import Problem
from ppskit._running.result import Result
from ppskit.plots._figures import INK, add_legend, halves, literal, new_figure
from ppskit.plots._panels import Layer, add_panel, draw, population_layers, view_of
from ppskit.plots._scenes import Scene, as_points
from ppskit.plots._stages import draw_stages, title_of


@suggests_keywords
def front(result: Result, *, problem: Problem | None = None, front: ArrayLike | None = None) -> Figure:
    """The solutions in objective space; if nothing was feasible, the last population.

    Args:
        problem: For its true front. A built-in one is recognised from the result. Your function is never called.
        front: Points to show as the true front.
    """
    title, m = title_of(result), result.F.shape[1]
    figure = new_figure(6.0 if m <= 3 else 7.5, 3.0 if m == 1 else 5.4, title)
    _draw_front(figure, figure.add_gridspec()[0], result, Scene.of_result(result, problem, front))
    return figure


@suggests_keywords
def overview(result: Result, *, problem: Problem | None = None, front: ArrayLike | None = None) -> Figure:
    """The pictures of `front` and `stages`, side by side."""
    figure = new_figure(11, 5.2, title_of(result))
    left, right = halves(figure)
    _draw_front(figure, left, result, Scene.of_result(result, problem, front))
    draw_stages(figure, right, result)
    return figure


@suggests_keywords
def overlay(
    fronts: Mapping[str, Sequence[ArrayLike]],
    *,
    problem: Problem | None = None,
    front: ArrayLike | None = None,
    title: str = "",
) -> Figure:
    """A panel for each name, with the solutions of all its runs. The panels share one scale.

    A few solutions far from all others would squash the rest into a corner. They are counted, and not drawn.

    Args:
        fronts: For each name, the `F` of each run.
        problem: For the objectives' names, the true front and the infeasible regions.
        front: Points to show as the true front.
    """
    if not fronts:
        raise InputError("fronts is empty; it needs a name, with the F of each run")
    shapes = [np.shape(F) for runs in fronts.values() for F in runs]
    m = next((shape[1] for shape in shapes if len(shape) == 2), getattr(problem, "n_objectives", 2))
    scene = Scene.of_objectives(m, problem, front)
    checked = {name: [as_points(f"a run of {name!r}", F, m) for F in runs] for name, runs in fronts.items()}
    pooled = {name: np.concatenate([np.empty((0, m)), *runs]) for name, runs in checked.items()}
    low, high = _fences(scene, pooled.values())
    shown = {name: F[((low <= F) & (high >= F)).all(axis=1)] for name, F in pooled.items()}
    view = view_of(scene, list(shown.values()))

    columns = 2 if len(fronts) == 4 else min(len(fronts), 3)
    rows = math.ceil(len(fronts) / columns)
    figure = new_figure(max(3.7 * columns, 5), 3.4 * rows + 0.7, title)
    grid = figure.add_gridspec(rows, columns)
    for index, (name, runs) in enumerate(checked.items()):
        axes = add_panel(figure, grid[index], scene)
        layer = Layer("solutions of all runs", shown[name], size=3.2, opacity=0.5)
        entries = draw(axes, scene, [layer], view)
        empty = sum(not len(F) for F in runs)
        note = f"\nnothing feasible in {empty} of {len(runs)} runs" if empty else ""
        if strays := len(pooled[name]) - len(shown[name]):
            note += f"\n{strays:,} of {len(pooled[name]):,} far outside"
        axes.set_title(literal(name, wrap=36) + note, size=10, color=INK)
    add_legend(figure, entries)
    return figure


def _fences(scene: Scene, groups: Iterable[Floats]) -> tuple[Floats, Floats]:
    """The box that holds the true front and the bulk of every group, grown by half its size on each side."""
    bulks = [np.quantile(F, [0.02, 0.98], axis=0, method="nearest") for F in groups if len(F)]
    low, high = view_of(scene, bulks)
    return low - (high - low) / 2, high + (high - low) / 2


def _draw_front(figure: Figure, place: SubplotSpec, result: Result, scene: Scene) -> None:
    if result.feasible:
        caption = f"feasible, non-dominated solutions: {len(result.F):,}"
        if len(result.F) == 1 and len(scene.labels) <= 3:
            caption = f"one solution, at {', '.join(f'{value:.6g}' for value in result.F[0])}"
        layers = [Layer("solutions", result.F, size=5 if len(result.F) > 20 else 7)]
    else:
        caption = "nothing feasible was found; this is the last population"
        nearest = result.least_violating[~result.least_violating.failed]
        layers = [population_layers(result.population)[0], Layer("least violating", nearest.F, INK, "*", size=13)]
    axes = add_panel(figure, place, scene)
    add_legend(figure, draw(axes, scene, layers, view_of(scene, [layer.points for layer in layers])))
    axes.set_title(caption, size=10, color=INK)
