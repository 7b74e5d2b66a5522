"""The solutions of one run, or of many."""

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import InputError, suggests_keywords
from ppskit._basics.settings import Count, conform
from ppskit._core.problem.definition import Problem
from ppskit._indicators.formulas import as_points
from ppskit._running.result.result import Result
from ppskit.plots._colouring import coloured
from ppskit.plots._figures import INK, VERMILION, PlotFigure, add_legend, halves, literal, new_figure
from ppskit.plots._panels import Layer, add_panel, draw, draw_parallel, population_layers, view_of
from ppskit.plots._quantities import Quantities
from ppskit.plots._scenes import Scene
from ppskit.plots._stages import draw_stages, title_of
from ppskit.selection import placeholder_rows

_MOST_AXES = 60


@suggests_keywords
def front(
    result: Result, *, problem: Problem | None = None, front: ArrayLike | None = None, color: str | None = None
) -> Figure:
    """The solutions in objective space; if nothing was feasible, the last population.

    Args:
        problem: For its true front. A built-in one is recognised from the result. Your function is never called.
        front: Points to show as the true front.
        color: The variable or output to colour the solutions by. Choices and text get a legend, numbers a colour bar.

    Example:
        >>> import ppskit
        >>> result = ppskit.minimize("tnk", "nsga2-cdp", evaluations=600, seed=1)
        >>> figure = front(result, color="x1")
    """
    title, m = title_of(result), result.F.shape[1]
    figure = new_figure(6.0 if m <= 3 else 7.5, 3.0 if m == 1 else 5.4, title)
    _draw_front(figure, figure.add_gridspec()[0], result, Scene.of_result(result, problem, front), color)
    return figure


@suggests_keywords
def overview(
    result: Result, *, problem: Problem | None = None, front: ArrayLike | None = None, color: str | None = None
) -> Figure:
    """The pictures of `front` and `stages`, side by side.

    Example:
        >>> import ppskit
        >>> result = ppskit.minimize("tnk", "nsga2-cdp", evaluations=600, seed=1)
        >>> figure = overview(result)
    """
    figure = new_figure(11, 5.2, title_of(result))
    left, right = halves(figure)
    _draw_front(figure, left, result, Scene.of_result(result, problem, front), color)
    draw_stages(figure, right, result)
    return figure


@suggests_keywords
def parallel(result: Result, *, columns: Sequence[str] | None = None, color: str | None = None) -> Figure:
    """A line for each solution, across its variables and outputs; if nothing was feasible, for the last population.

    A variable's axis spans its bounds or its choices, and an output's the values that are drawn.

    Args:
        columns: The variables and outputs to show, in order; a vector's name stands for all its entries.
            By default the variables, but for permutations and subsets, and then the objectives.
        color: As for `front`.

    Example:
        >>> import ppskit
        >>> result = ppskit.minimize("tnk", "nsga2-cdp", evaluations=600, seed=1)
        >>> figure = parallel(result, columns=["x1", "x2", "g1"], color="f1")
    """
    title, quantities = title_of(result), Quantities(result)
    shown = [quantities[name] for name in quantities.names(columns)]
    if not 2 <= len(shown) <= _MOST_AXES:
        raise InputError(f"parallel coordinates need 2 to {_MOST_AXES} columns, not {len(shown)}; name those to show")
    figure = new_figure(max(7.5, 0.3 * len(shown)), 5.4, title)
    axes = figure.add_subplot()
    heights = np.column_stack([each.heights for each in shown])
    lines = Layer("solutions", heights) if result.feasible else Layer("infeasible member", heights, VERMILION)
    layers = coloured(axes, lines, None if color is None else quantities[color])
    draw_parallel(axes, [each.label for each in shown], [each.ticks() for each in shown], layers)
    add_legend(figure, {layer.label: layer.key(as_line=True) for layer in reversed(layers)})
    axes.set_title(_caption(result), size=10, color=INK)
    level = [label for label in axes.get_xticklabels() if not label.get_rotation()]
    figure.names = [(axes.title, 0.7), *((label, 0.8 / len(shown)) for label in level)]
    return figure


@suggests_keywords
def overlay(
    fronts: Mapping[str, Sequence[ArrayLike]],
    *,
    problem: Problem | None = None,
    front: ArrayLike | None = None,
    title: str = "",
    columns: int | None = None,
) -> Figure:
    """A panel for each name, with the solutions of all its runs. The panels share one scale.

    Solutions far from the front would squash it into a corner. They are counted, and not drawn; but the names whose
    solutions are mostly far share a wider scale.

    Args:
        fronts: For each name, the `F` of each run.
        problem: For the objectives' names, the true front and the infeasible regions.
        front: Points to show as the true front.
        columns: Panels side by side; by default up to three.

    Example:
        >>> figure = overlay({"mine": [[[0, 1], [1, 0]]], "theirs": [[[0.2, 1], [1, 0.3]]]})
    """
    if not fronts:
        raise InputError("fronts is empty; it needs a name, with the F of each run")
    shapes = [np.shape(F) for runs in fronts.values() for F in runs]
    m = next((shape[1] for shape in shapes if len(shape) == 2), getattr(problem, "n_objectives", 2))
    scene = Scene.of_objectives(m, problem, front)
    checked = {name: [as_points(f"a run of {name!r}", F, m) for F in runs] for name, runs in fronts.items()}
    panels = _panels(scene, checked)
    near, wide = (view_of(scene, [p.shown for p in panels.values() if p.is_far == far]) for far in (False, True))
    is_mixed = any(len(panel.F) and not panel.is_far for panel in panels.values())

    columns = min(len(fronts), conform("columns", Count | None, columns) or (2 if len(fronts) == 4 else 3))
    rows = math.ceil(len(fronts) / columns)
    figure = new_figure(max(3.7 * columns, 5), 3.4 * rows + 0.7, title, fixed_height=0.9 * rows + 0.7)
    grid = figure.add_gridspec(rows, columns)
    label = "solutions of all runs" if any(len(runs) > 1 for runs in checked.values()) else "solutions"
    for index, (name, panel) in enumerate(panels.items()):
        axes = add_panel(figure, grid[index], scene)
        layer = Layer(label, panel.shown, size=3.2, opacity=0.5 if len(checked[name]) > 1 else 0.85)
        entries = draw(axes, scene, [layer], wide if panel.is_far else near)
        notes = [*_lack_of(checked[name]), *panel.notes, *["on a wider scale"] * (panel.is_far and is_mixed)]
        axes.set_title("\n".join([literal(name, wrap=36), *notes]), size=10, color=INK)
    figure.names = [(axes.title, 0.85 / columns) for axes in figure.axes]
    add_legend(figure, entries)
    return figure


@attrs.frozen(eq=False)
class _Panel:
    F: Floats
    is_shown: Bools
    is_far: bool = False

    @classmethod
    def within(cls, scene: Scene, bulks: Sequence[Floats], F: Floats) -> "_Panel":
        """What lies in the box of the true front and `bulks`, grown by a quarter of its size on each side."""
        low, high = view_of(attrs.evolve(scene, regions=None), bulks)
        margin = (high - low) / 4
        return cls(F, ((low - margin <= F) & (high + margin >= F)).all(axis=1))

    @property
    def shown(self) -> Floats:
        return self.F[self.is_shown]

    @property
    def notes(self) -> list[str]:
        strays = len(self.F) - len(self.shown)
        return [f"{strays:,} of {len(self.F):,} far outside"] if strays else []


def _panels(scene: Scene, groups: Mapping[str, Sequence[Floats]]) -> dict[str, _Panel]:
    bulks = {name: _bulk(runs, len(scene.labels)) for name, runs in groups.items()}
    has_extent = len(scene.front) and np.ptp(scene.front, axis=0).all()
    panels = {}
    for name, runs in groups.items():
        F = np.concatenate([np.empty((0, len(scene.labels))), *runs])
        panels[name] = _Panel.within(scene, [] if has_extent else list(bulks.values()), F)
        ordinary = F[~placeholder_rows(F)]
        if 2 * len(panels[name].shown) < len(ordinary):
            wide = _Panel.within(scene, [np.quantile(ordinary, [0.25, 0.75], axis=0), bulks[name]], F)
            panels[name] = attrs.evolve(wide, is_far=True)
    return panels


def _bulk(runs: Sequence[Floats], m: int) -> Floats:
    """Two corners that hold nearly all the solutions of a typical run."""
    runs = [F[~placeholder_rows(F)] for F in runs]
    corners = [np.quantile(F, [0.02, 0.98], axis=0, method="nearest") for F in runs if len(F)]
    if not corners:
        return np.empty((0, m))
    weights = [len(F) for F in runs if len(F)]
    lows, highs = (
        np.quantile(np.array(corners)[:, end], share, axis=0, method="inverted_cdf", weights=weights)
        for end, share in enumerate([0.25, 0.75])
    )
    return np.array([lows, highs])


def _lack_of(runs: Sequence[Floats]) -> list[str]:
    empty = sum(not len(F) for F in runs)
    return ["nothing feasible" + f" in {empty} of {len(runs)} runs" * (len(runs) > 1)] if empty else []


def _caption(result: Result) -> str:
    if result.feasible:
        return f"feasible, non-dominated solutions: {len(result.F):,}"
    return "nothing feasible was found; this is the last population"


def _draw_front(figure: PlotFigure, place: SubplotSpec, result: Result, scene: Scene, color: str | None) -> None:
    axes, caption = add_panel(figure, place, scene), _caption(result)
    quantity = None if color is None else Quantities(result)[color]
    if result.feasible:
        if len(result.F) == 1 and len(scene.labels) <= 3:
            caption = f"one solution, at {', '.join(f'{value:.6g}' for value in result.F[0])}"
        panel = _panels(scene, {"": [result.F]})[""]
        caption = "\n".join([caption, *panel.notes])
        solutions = Layer("solutions", panel.shown, size=5 if len(result.F) > 20 else 7)
        layers = coloured(axes, solutions, quantity and quantity.at(panel.is_shown))
    else:
        last, nearest = result.population, result.least_violating[~result.least_violating.failed]
        members = coloured(axes, population_layers(last)[0], quantity and quantity.at(~last.feasible[~last.failed]))
        layers = [*members, Layer("least violating", nearest.F, INK, "*", size=13)]
    add_legend(figure, draw(axes, scene, layers, view_of(scene, [layer.points for layer in layers])))
    axes.set_title(caption, size=10, color=INK)
