"""The look that all figures share, and saving them. It is set on each artist, so rcParams stay the user's."""

import io
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from ppskit._basics.errors import FileError
from ppskit._files.atomic import PathLike, replacing

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY, SHADE, FAINT = "#222222", "#6B6B6B", "#DDDFE3", "#ECEDEF"

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_MARKERS = "os^Dv"  # a different count from the colours', so that 35 series differ
_WITHOUT_DATE: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


class NotebookFigure(Figure):
    """A notebook shows a plain Figure only after pyplot has been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def save(figure: Figure, path: PathLike) -> None:
    """Write `figure` atomically, as PNG, PDF or SVG according to the suffix of `path`."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _WITHOUT_DATE:
        raise FileError(f"cannot write {path}: a figure's name must end in .png, .pdf or .svg")
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=160, metadata=_WITHOUT_DATE[kind])


def new_figure(width: float, height: float, title: str = "") -> Figure:
    figure = NotebookFigure(figsize=(width, height), dpi=100, layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle(literal(title, wrap=round(9 * width)), fontsize=12, fontweight="bold", color=INK)
    return figure


def halves(figure: Figure) -> tuple[SubplotSpec, SubplotSpec]:
    grid = figure.add_gridspec(1, 2, wspace=0.05)
    return grid[0], grid[1]


def tidy(axes: Axes) -> Axes:
    axes.set_facecolor("white")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, labelcolor=INK, labelsize=9, length=3)
    axes.set_axisbelow(True)
    return axes


def add_legend(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """Below the axes, where it hides nothing. Labels are given outright, as matplotlib skips those like `_x`."""
    if entries:
        labels = [literal(label, wrap=60) for label in entries]
        widest = max(len(line) for label in labels for line in label.split("\n"))
        fitting = max(1, int(figure.get_figwidth() / (0.07 * widest + 0.55)))
        figure.legend(entries.values(), labels, loc="outside lower center", ncols=fitting, frameon=False, fontsize=9)


def series_style(index: int) -> tuple[str, str]:
    """A colour and a marker."""
    return _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]


def label_rows(axes: Axes, names: Sequence[str]) -> None:
    """One name a row, from the top down."""
    axes.set_yticks(range(len(names)), [literal(name, wrap=36) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def literal(text: object, wrap: int = 60) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    lines = [textwrap.fill(line, wrap, max_lines=3, placeholder="…") for line in str(text).splitlines()]
    return "\n".join(lines).replace("$", r"\$")
