"""Points in objective space: on a line, in a plane, in 3D or in parallel coordinates, by the number of objectives."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population
from ppskit.plots._figures import BLUE, FAINT, GREY, INK, SHADE, VERMILION, label_rows, literal, tidy
from ppskit.plots._scenes import Scene

_SHADING_STEPS = 400
_PALE = "#A9ADB5"
_RASTER_FROM = 3000  # points; more make a PDF slow to open


@attrs.frozen(eq=False)
class Layer:
    label: str
    points: Floats
    colour: str = BLUE
    marker: str = "o"
    size: float = 4.0
    opacity: float = 0.85

    @property
    def style(self) -> dict[str, Any]:
        edge = 0.9 if self.marker == "x" else 0
        shape = {"marker": self.marker, "markersize": self.size, "markeredgewidth": edge, "linestyle": ""}
        return shape | {"color": self.colour, "alpha": self.opacity, "rasterized": len(self.points) > _RASTER_FROM}


def population_layers(population: Population) -> list[Layer]:
    infeasible = ~population.feasible & ~population.failed
    return [
        Layer("infeasible member", population.F[infeasible], VERMILION, "x"),
        Layer("feasible member", population.F[population.feasible]),
    ]


def view_of(scene: Scene, point_sets: Sequence[Floats]) -> Floats:
    """The least and the greatest value to show of each objective, as two rows."""
    points = np.concatenate([scene.front, *point_sets])
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, len(scene.labels)))
    span = np.where(high > low, high - low, np.where(high != 0, abs(high), 1))
    if len(scene.labels) > 3:
        return np.array([low, low + span])
    return np.array([low - 0.06 * span, high + (0.3 if scene.regions else 0.06) * span])  # room for the regions


def add_panel(figure: Figure, place: SubplotSpec, scene: Scene) -> Axes:
    options: dict[str, Any] = {"projection": "3d", "computed_zorder": False} if len(scene.labels) == 3 else {}
    axes: Axes = figure.add_subplot(place, **options)
    return axes


def draw(axes: Axes, scene: Scene, layers: Sequence[Layer], view: Floats) -> dict[str, Artist]:
    """Draw the scene and the layers, and give the legend's entries."""
    m = len(scene.labels)
    shown = list(layers)
    if len(scene.front):
        shown.insert(0, Layer("true front", scene.front, INK if m <= 2 else _PALE, size=1.6, opacity=0.8))
    {1: _on_a_line, 2: _in_a_plane, 3: _in_space}.get(m, _in_parallel)(axes, scene, shown, view)
    entries: dict[str, Artist] = {layer.label: _key(layer, as_line=m > 3) for layer in reversed(shown)}
    if scene.regions:
        entries["infeasible region"] = Patch(color=SHADE)
    return entries


def _key(layer: Layer, *, as_line: bool) -> Line2D:
    if as_line:
        return Line2D([], [], color=layer.colour)
    return Line2D([], [], **attrs.evolve(layer, opacity=1, size=max(layer.size, 3)).style)


def _on_a_line(axes: Axes, scene: Scene, layers: Sequence[Layer], view: Floats) -> None:
    for row, layer in enumerate(layers):
        axes.plot(layer.points[:, 0], np.full(len(layer.points), row), **layer.style)
    label_rows(tidy(axes), [layer.label for layer in layers])
    axes.set(xlabel=literal(scene.labels[0]), xlim=view[:, 0])
    axes.xaxis.grid(True, color=FAINT)


def _in_a_plane(axes: Axes, scene: Scene, layers: Sequence[Layer], view: Floats) -> None:
    if scene.regions:
        f1, f2 = np.meshgrid(*np.linspace(view[0], view[1], _SHADING_STEPS).T)
        axes.contourf(f1, f2, scene.regions(f1, f2), levels=[0, np.inf], colors=[SHADE], zorder=0)
    for layer in layers:
        # The true front is thin, and would vanish under good solutions.
        axes.plot(*layer.points.T, **layer.style, zorder=3 if layer.points is scene.front else 2)
    x, y = (literal(label, wrap=40) for label in scene.labels)
    tidy(axes).set(xlabel=x, ylabel=y, xlim=view[:, 0], ylim=view[:, 1])
    axes.locator_params(nbins=6)


def _in_space(axes: Any, scene: Scene, layers: Sequence[Layer], view: Floats) -> None:
    for layer in layers:
        axes.plot(*layer.points.T, **layer.style)
    for letter, label, limits in zip("xyz", scene.labels, view.T, strict=True):
        axes.set(**{f"{letter}label": literal(label, wrap=28), f"{letter}lim": limits})
        axis = getattr(axes, f"{letter}axis")
        axis.set_pane_color((0.97, 0.97, 0.98))
        axis.set_major_locator(MaxNLocator(4))
        axis.line.set_color(GREY)
    axes.grid(False)
    axes.tick_params(labelsize=8, pad=0)
    axes.view_init(elev=24, azim=45)
    axes.set_box_aspect(None, zoom=0.86)  # or the labels are cut off


def _in_parallel(axes: Axes, scene: Scene, layers: Sequence[Layer], view: Floats) -> None:
    places, (low, high) = np.arange(len(scene.labels)), view
    for layer in layers:
        lines = [np.column_stack([places, heights]) for heights in (layer.points - low) / (high - low)]
        look = {"color": layer.colour, "alpha": layer.opacity / 2, "rasterized": layer.style["rasterized"]}
        axes.add_collection(LineCollection(lines, linewidth=0.8, **look))
    axes.vlines(places, 0, 1, color=INK, linewidth=0.8)
    is_crowded = len(places) > 8
    style: dict[str, Any] = {"ha": "center", "size": 8, "color": GREY, "rotation": 90 if is_crowded else 0}
    for place in range(len(places)):
        axes.text(place, -0.02, f"{low[place]:.3g}", va="top", **style)
        axes.text(place, 1.02, f"{high[place]:.3g}", va="bottom", **style)
    labels = [literal(label, wrap=14) for label in scene.labels]
    axes.set_xticks(places, labels, rotation=90 if sum(map(len, labels)) > 50 else 0)
    margin = 0.18 if is_crowded else 0.08
    axes.set(xlim=(-0.3, len(places) - 0.7), ylim=(-margin, 1 + margin), yticks=[], frame_on=False)
    axes.tick_params(length=0, labelsize=9)
