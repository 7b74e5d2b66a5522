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
from ppskit.plots._figures import BLUE, FAINT, GREY, INK, SHADE, VERMILION, label_rows, literal, tidy, widest
from ppskit.plots._scenes import Scene
from ppskit.selection import placeholder_rows

Ticks = dict[float, str]  # by height, from 0 to 1

DASHES = ("-", "--", ":")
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
    dashes: Any = "-"
    shades: Floats | None = None  # a colour for each point

    @property
    def style(self) -> dict[str, Any]:
        edge = 0.9 if self.marker == "x" else 0
        shape = {"marker": self.marker, "markersize": self.size, "markeredgewidth": edge, "linestyle": ""}
        return shape | {"color": self.colour, "alpha": self.opacity, "rasterized": len(self.points) > _RASTER_FROM}

    def plot(self, axes: Axes, *coordinates: Floats, zorder: int = 2) -> None:
        if self.shades is None:
            axes.plot(*coordinates, **self.style, zorder=zorder)
            return
        look = {key: self.style[key] for key in ("marker", "alpha", "rasterized")}
        look |= {"c": self.shades, "s": self.size**2, "linewidths": 0}
        if len(coordinates) == 3:
            look["depthshade"] = False  # or a colour would not match the bar
        axes.scatter(*coordinates, **look, zorder=zorder)

    def key(self, *, as_line: bool) -> Line2D:
        """What stands for it in a legend."""
        if as_line:
            return Line2D([], [], color=self.colour, linestyle=self.dashes)
        return Line2D([], [], **attrs.evolve(self, opacity=1, size=max(self.size, 3)).style)


def population_layers(population: Population) -> list[Layer]:
    infeasible = ~population.feasible & ~population.failed
    return [
        Layer("infeasible member", population.F[infeasible], VERMILION, "x"),
        Layer("feasible member", population.F[population.feasible]),
    ]


def view_of(scene: Scene, point_sets: Sequence[Floats]) -> Floats:
    """The least and the greatest value to show of each objective, as two rows."""
    points = np.concatenate([scene.front, *point_sets])
    points = points[~placeholder_rows(points)]  # one huge number would squash all others into a line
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
    entries: dict[str, Artist] = {layer.label: layer.key(as_line=m > 3) for layer in reversed(shown)}
    if scene.regions:
        entries["infeasible region"] = Patch(color=SHADE)
    return entries


def _on_a_line(axes: Axes, scene: Scene, layers: Sequence[Layer], view: Floats) -> None:
    for row, layer in enumerate(layers):
        layer.plot(axes, layer.points[:, 0], np.full(len(layer.points), row))
    label_rows(tidy(axes), [layer.label for layer in layers])
    axes.set(xlabel=literal(scene.labels[0]), xlim=view[:, 0])
    axes.xaxis.grid(True, color=FAINT)


def _in_a_plane(axes: Axes, scene: Scene, layers: Sequence[Layer], view: Floats) -> None:
    if scene.regions:
        f1, f2 = np.meshgrid(*np.linspace(view[0], view[1], _SHADING_STEPS).T)
        axes.contourf(f1, f2, scene.regions(f1, f2), levels=[0, np.inf], colors=[SHADE], zorder=0)
    for layer in layers:
        # The true front is thin, and would vanish under good solutions.
        layer.plot(axes, *layer.points.T, zorder=3 if layer.points is scene.front else 2)
    x, y = (literal(label, wrap=40) for label in scene.labels)
    tidy(axes).set(xlabel=x, ylabel=y, xlim=view[:, 0], ylim=view[:, 1])
    axes.locator_params(nbins=6)


def _in_space(axes: Any, scene: Scene, layers: Sequence[Layer], view: Floats) -> None:
    for layer in layers:
        layer.plot(axes, *layer.points.T)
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
    low, high = view
    ticks = [{0.0: f"{least:.3g}", 1.0: f"{most:.3g}"} for least, most in view.T]
    scaled = [attrs.evolve(layer, points=(layer.points - low) / (high - low)) for layer in layers]
    draw_parallel(axes, scene.labels, ticks, scaled)


def draw_parallel(axes: Axes, labels: Sequence[str], ticks: Sequence[Ticks], layers: Sequence[Layer]) -> None:
    """An upright axis for each label, and a line for each point, whose coordinates are heights from 0 to 1."""
    places = np.arange(len(labels))
    is_dense = sum(len(layer.points) for layer in layers) > 20
    for layer in layers:
        lines = [np.column_stack([places, heights]) for heights in layer.points]
        opacity = layer.opacity / 2 if is_dense else layer.opacity
        look = {"alpha": opacity, "linestyle": layer.dashes, "rasterized": layer.style["rasterized"]}
        colours: Any = layer.colour if layer.shades is None else layer.shades
        axes.add_collection(LineCollection(lines, colors=colours, linewidth=0.8, **look))
    axes.vlines(places, 0, 1, color=INK, linewidth=0.8)
    is_crowded = len(places) > 8
    at_an_end: dict[str, Any] = {"ha": "center", "size": 8, "color": GREY, "rotation": 90 if is_crowded else 0}
    backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
    for place, marks in enumerate(ticks):
        for height, text in marks.items():
            if height == 0:
                axes.text(place, -0.02, text, va="top", **at_an_end)
            elif height == 1:
                axes.text(place, 1.02, text, va="bottom", **at_an_end)
            else:
                axes.text(place, height, literal(text, 14), ha="center", va="center", size=8, color=INK, bbox=backing)
    names = [literal(label, wrap=14) for label in labels]
    axes.set_xticks(places, names, rotation=90 if sum(map(widest, names)) > 50 else 0)
    margin = 0.18 if is_crowded else 0.08
    axes.set(xlim=(-0.3, len(places) - 0.7), ylim=(-margin, 1 + margin), yticks=[], frame_on=False)
    axes.tick_params(length=0, labelsize=9)
