"""The population as it is pushed and then pulled: in panels, and as an animation."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, InputError, suggests_keywords
from ppskit._core.problem.definition import Problem
from ppskit._files.atomic import PathLike, replacing
from ppskit._running.result.fields import Snapshot
from ppskit._running.result.result import Result
from ppskit.plots._figures import INK, PlotFigure, add_legend, halves, new_figure
from ppskit.plots._panels import add_panel, draw, population_layers, view_of
from ppskit.plots._scenes import Scene
from ppskit.plots._stages import draw_stages, title_of

_PANELS_A_STAGE = 3
_FRAMES_A_STAGE = 20
_FRAME_MILLISECONDS, _PAUSE_MILLISECONDS = 180, 1500


@suggests_keywords
def snapshots(result: Result, *, problem: Problem | None = None) -> Figure:
    """A row of up to three populations for each stage. The run needs `snapshot_every`.

    Example:
        >>> import ppskit
        >>> result = ppskit.minimize("tnk", "nsga2-cdp", evaluations=600, seed=1, snapshot_every=1)
        >>> figure = snapshots(result)
    """
    title, chosen = title_of(result), _choose(result, _PANELS_A_STAGE)
    scene, columns = Scene.of_result(result, problem), max(map(len, chosen))
    figure = new_figure(max(3.7 * columns, 5), 3.4 * len(chosen) + 0.7, title)
    grid = figure.add_gridspec(len(chosen), columns)
    views = iter(_closing_views(scene, [snapshot for stage in chosen for snapshot in stage]))
    for row, stage in enumerate(chosen):
        for column, snapshot in enumerate(stage):
            axes = add_panel(figure, grid[row, column], scene)
            entries = draw(axes, scene, population_layers(snapshot.population), next(views))
            _caption(axes, result, snapshot)
    add_legend(figure, entries)
    return figure


@suggests_keywords
def animate(result: Result, path: PathLike, *, problem: Problem | None = None) -> None:
    """Write a GIF of the population beside ε and the feasible ratio. The run needs `snapshot_every`.

    Example:
        >>> import tempfile, ppskit
        >>> result = ppskit.minimize("tnk", "nsga2-cdp", evaluations=600, seed=1, snapshot_every=1)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     animate(result, f"{folder}/run.gif")
    """
    if Path(path).suffix.lower() != ".gif":
        raise FileError(f"cannot write {path}: an animation's name must end in .gif")
    figure, chosen = new_figure(8.8, 4.4, title_of(result)), _choose(result, _FRAMES_A_STAGE)
    moments = [snapshot for stage in chosen for snapshot in stage]
    durations = [
        _PAUSE_MILLISECONDS if each is stage[-1] else _FRAME_MILLISECONDS for stage in chosen for each in stage
    ]
    with replacing(path) as file:
        frames = list(_frames(figure, result, Scene.of_result(result, problem), moments))
        # With one palette, a frame stores only what differs from the one before.
        palette = _palette_of(frames)
        first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
        first.save(file, "GIF", save_all=True, append_images=rest, duration=durations if rest else 0, loop=0)


def _frames(figure: PlotFigure, result: Result, scene: Scene, moments: Sequence[Snapshot]) -> Iterator[Image.Image]:
    left, right = halves(figure)
    axes = add_panel(figure, left, scene)
    canvas: Any = figure.canvas
    cursors = [each.axvline(0, color=INK, linewidth=1.2) for each in draw_stages(figure, right, result)]
    views = _closing_views(scene, moments)

    # The layout is settled once, so that nothing jumps, and what does not move is drawn once.
    add_legend(figure, draw(axes, scene, population_layers(moments[-1].population), views[-1]))
    _caption(axes, result, moments[-1])
    figure.set_layout_engine("constrained", rect=(0.02, 0, 0.97, 1))  # other frames may have wider tick labels
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for artist in (axes, *cursors):
        artist.set_animated(True)
    canvas.draw()
    backdrop = canvas.copy_from_bbox(figure.bbox)
    for snapshot, view in zip(moments, views, strict=True):
        for artist in (*axes.lines, *axes.collections, *axes.texts):
            artist.remove()
        draw(axes, scene, population_layers(snapshot.population), view)
        _caption(axes, result, snapshot)
        for cursor in cursors:
            cursor.set_xdata([snapshot.generation] * 2)
        canvas.restore_region(backdrop)
        for artist in (axes, *cursors):
            figure.draw_artist(artist)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _palette_of(frames: Sequence[Image.Image]) -> Image.Image:
    samples = np.vstack([np.asarray(frames[i]) for i in (0, len(frames) // 2, -1)])
    return Image.fromarray(samples).quantize(128, Image.Quantize.MAXCOVERAGE)


def _choose(result: Result, most: int) -> list[list[Snapshot]]:
    """Up to `most` snapshots of each stage, denser at its start, when the population moves fastest."""
    if not result.snapshots:
        raise InputError("this result has no snapshots; run it with snapshot_every (--snapshot-every), such as 10")
    chosen = []
    for name in ("push", "pull"):
        stage = [snapshot for snapshot in result.snapshots if _stage_of(result, snapshot) == name]
        if count := min(most, len(stage)):
            skipped = (len(stage) - count) * np.linspace(0, 1, count) ** 3
            chosen.append([stage[i + round(skip)] for i, skip in enumerate(skipped)])
    return chosen


def _closing_views(scene: Scene, moments: Sequence[Snapshot]) -> list[Floats]:
    """Each view holds its population and all later ones, so the picture only ever closes in."""
    points = [snapshot.population.F[~snapshot.population.failed] for snapshot in moments]
    return [view_of(scene, points[i:]) for i in range(len(points))]


def _caption(axes: Axes, result: Result, snapshot: Snapshot) -> None:
    failed = np.count_nonzero(snapshot.population.failed)
    note = f" ({failed} failed, not shown)" if failed else ""
    axes.set_title(f"{_stage_of(result, snapshot)}, generation {snapshot.generation}{note}", size=10, color=INK)


def _stage_of(result: Result, snapshot: Snapshot) -> str:
    names = result.history["stage"]  # the first population belongs to the stage that first breeds from it
    return str(names[min(max(snapshot.generation, 1), len(names) - 1)])
