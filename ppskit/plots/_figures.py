"""The look that all figures share, and saving them. It is set on each artist, so rcParams stay the user's."""

import io
import textwrap
import types
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.text import Text
from rich.cells import cell_len

from ppskit._basics.errors import FileError, suggests_keywords, warn
from ppskit._basics.limits import check_limit
from ppskit._basics.settings import conform
from ppskit._files.atomic import PathLike, replacing
from ppskit._files.pictures import DPI, Inches, Resolution
from ppskit.plots._fonts import lend_fonts, without_glyph_warnings

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY, SHADE, FAINT = "#222222", "#6B6B6B", "#DDDFE3", "#ECEDEF"

_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_MARKERS = "os^Dv"  # a different count from the colours', so that 35 series differ
_WITHOUT_DATE: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_MOST_PIXELS = 500_000_000
_LEGEND_ROW_INCHES = 0.2
_LETTER_EMS, _LEAST_POINTS = 0.56, 6


class PlotFigure(Figure):
    """A figure that finds fonts for its text, keeps its title and legend within any width, and shows in a notebook."""

    heading = ""
    legend_entries: Mapping[str, Artist] = types.MappingProxyType({})
    fixed_height = 0.0  # the inches that text takes, and that so do not follow the width
    names: Sequence[tuple[Text, float]] = ()  # users' names, each with the share of the width that it may take
    _has_warned = False

    def draw(self, renderer: RendererBase) -> None:
        if (missing := lend_fonts(self.findobj(Text))) and not self._has_warned:
            self._has_warned = True
            warn(
                "no installed font has some characters, so they are drawn as boxes: "
                f"{' '.join(sorted(missing)[:8])}. For Chinese or Japanese, install one such as Noto Sans CJK"
            )
        with without_glyph_warnings():
            super().draw(renderer)

    def set_width(self, inches: float) -> None:
        """Lay the figure out for another width. Text keeps its size, but for names that would not fit."""
        width, height = self.get_size_inches()
        old_rows = self._place_legend()
        self.set_figwidth(inches)
        if self.get_suptitle() == literal(self.heading, wrap=round(9 * width)):  # unless the user has changed it
            self._place_heading()
        if self.names:
            size = min(72 * share * inches / (_LETTER_EMS * widest(name.get_text())) for name, share in self.names)
            for name, _ in self.names:
                name.set_fontsize(min(9, max(_LEAST_POINTS, size)))
        more = _LEGEND_ROW_INCHES * (self._place_legend() - old_rows)
        self.set_figheight(self.fixed_height + (height - self.fixed_height) * inches / width + more)

    def _place_heading(self) -> None:
        if self.heading:
            text = literal(self.heading, wrap=round(9 * self.get_figwidth()))
            self.suptitle(text, fontsize=12, fontweight="bold", color=INK)

    def _place_legend(self) -> int:
        """Returns its number of rows. Labels are given outright, as matplotlib skips those like `_x`."""
        if not self.legend_entries:
            return 0
        labels = [literal(label, wrap=min(60, round(11 * self.get_figwidth()))) for label in self.legend_entries]
        longest = max(map(widest, labels))
        fitting = max(1, int(self.get_figwidth() / (0.07 * longest + 0.55)))
        self.legends.clear()
        handles = self.legend_entries.values()
        self.legend(handles, labels, loc="outside lower center", ncols=fitting, frameon=False, fontsize=9)
        return -(-len(labels) // fitting)

    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only after pyplot has been used."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


@suggests_keywords
def save(
    figure: Figure, path: PathLike, *, width: float | None = None, height: float | None = None, dpi: float = DPI
) -> None:
    """Write `figure` atomically, as PNG, PDF or SVG according to the suffix of `path`. A PDF embeds TrueType fonts.

    Args:
        width: In inches, such as 3.5 for a journal's column. The figure is laid out anew, so text stays legible.
        height: In inches; by default what suits the width.
        dpi: Pixels an inch, of a PNG and of the crowded layers in a PDF or SVG.

    Example:
        >>> import tempfile, ppskit
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save(ppskit.plots.boxes({"mine": [0.1, 0.2]}), f"{folder}/igd.pdf", width=3.5)
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _WITHOUT_DATE:
        raise FileError(f"cannot write {path}: a figure's name must end in .png, .pdf or .svg")
    width, height = conform("width", Inches | None, width), conform("height", Inches | None, height)
    dpi = conform("dpi", Resolution, dpi)
    if width is not None:
        (figure.set_width if isinstance(figure, PlotFigure) else figure.set_figwidth)(width)
    if height is not None:
        figure.set_figheight(height)
    check_limit("the number of pixels", round(figure.get_size_inches().prod() * dpi**2), _MOST_PIXELS)
    with replacing(path) as file, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=kind, dpi=dpi, metadata=_WITHOUT_DATE[kind])


def new_figure(width: float, height: float, title: str = "", *, fixed_height: float = 1.4) -> PlotFigure:
    figure = PlotFigure(figsize=(width, height), dpi=100, layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    figure.heading, figure.fixed_height = title, fixed_height
    figure._place_heading()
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


def add_legend(figure: PlotFigure, entries: Mapping[str, Artist]) -> None:
    """Below the axes, where it hides nothing."""
    figure.legend_entries = entries
    figure._place_legend()


def series_style(index: int) -> tuple[str, str]:
    """A colour and a marker."""
    return _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]


def label_rows(axes: Axes, names: Sequence[str]) -> None:
    """One name a row, from the top down."""
    axes.set_yticks(range(len(names)), [literal(name, wrap=36) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def widest(text: str) -> int:
    return max(1, *map(cell_len, text.split("\n")))


def literal(text: object, wrap: int = 60) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    lines = [textwrap.fill(line, wrap, max_lines=3, placeholder="…") for line in str(text).splitlines()]
    return "\n".join(lines).replace("$", r"\$")
