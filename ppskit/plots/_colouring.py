"""Points in the colours of a variable or an output."""

import attrs
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from ppskit.plots._figures import GREY, INK, literal, series_style
from ppskit.plots._panels import DASHES, Layer
from ppskit.plots._quantities import Quantity

_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))  # its last yellows vanish on white
_MOST_LEVELS = 21  # seven colours in three kinds of line; more get a colour bar


def coloured(axes: Axes, layer: Layer, quantity: Quantity | None) -> list[Layer]:
    """A layer for each level, or one in shades with a colour bar beside `axes`. Points without a value are grey."""
    if quantity is None:
        return [layer]
    if not 0 < len(quantity.levels) <= _MOST_LEVELS:  # else a choice keeps its colour from run to run
        quantity = quantity.narrowed()
    is_missing = np.isnan(quantity.numbers)
    layers = [Layer(f"no {quantity.label}", layer.points[is_missing], GREY, "x", layer.size)]
    if 0 < len(quantity.levels) <= _MOST_LEVELS:
        for index, level in reversed(list(enumerate(quantity.levels))):  # the legend lists the topmost first
            label, points = f"{quantity.label} = {level}", layer.points[quantity.numbers == index]
            layers.append(Layer(label, points, *series_style(index), layer.size, dashes=DASHES[index // 7]))
    elif not is_missing.all():
        shades = _SHADES(quantity.heights[~is_missing])
        layers.append(attrs.evolve(layer, points=layer.points[~is_missing], colour=GREY, marker="o", shades=shades))
        _add_colour_bar(axes, quantity)
    return [each for each in layers if len(each.points)]


def _add_colour_bar(axes: Axes, quantity: Quantity) -> None:
    bar = axes.figure.colorbar(ScalarMappable(Normalize(0, 1), _SHADES), ax=axes, fraction=0.05, aspect=30)
    ticks = quantity.ticks(between=list(MaxNLocator(5).tick_values(*quantity.ends)))
    bar.set_ticks(list(ticks), labels=[literal(text, wrap=20) for text in ticks.values()])
    bar.set_label(literal(quantity.label, wrap=40))
    bar.ax.tick_params(color=GREY, labelcolor=INK, labelsize=9, length=3)
    bar.ax.spines[:].set_visible(False)
