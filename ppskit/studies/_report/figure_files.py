"""The files of a report's figures. They take most of its time, so an unchanged one is not drawn again."""

import contextlib
import json
import re
import warnings
from pathlib import Path

import ppskit
from ppskit._basics.errors import warn
from ppskit._files.atomic import write_text
from ppskit.studies._definition.plan import Style
from ppskit.studies._report.document import Picture

_INDEX = ".drawn.json"
_SUFFIXES = (".png", ".pdf")


def write_figures(folder: Path, pictures: list[Picture], style: Style) -> None:
    look = f"{ppskit.__version__} {style.figure_width} {style.dpi}"
    wanted, drawn = {picture.stem: f"{picture.content} {look}" for picture in pictures}, _read_index(folder)
    stale = [each for each in pictures if drawn.get(each.stem) != wanted[each.stem] or not _exists(each, folder)]
    if stale:  # a kill must not leave a new picture under an old digest
        write_text(folder / _INDEX, json.dumps(drawn | {picture.stem: "" for picture in stale}))
    complaints = {picture.stem: _draw(picture, folder, style) for picture in stale}
    for stem in drawn.keys() - wanted.keys():
        for suffix in _SUFFIXES:
            with contextlib.suppress(OSError):
                (folder / f"{stem}{suffix}").unlink()
    # One that lacked a font, say, is drawn again, as there may be one by then.
    write_text(folder / _INDEX, json.dumps(wanted | {stem: "" for stem, said in complaints.items() if said}))
    by_kind = {message.partition(":")[0]: message for said in complaints.values() for message in said}
    for message in by_kind.values():
        warn(f"in the figures, {message}")


def _draw(picture: Picture, folder: Path, style: Style) -> list[str]:
    """Returns the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure = picture.draw()
        for suffix in _SUFFIXES:
            ppskit.plots.save(figure, folder / f"{picture.stem}{suffix}", width=style.figure_width, dpi=style.dpi)
        figure.clear()
    return [str(each.message) for each in caught]


def _read_index(folder: Path) -> dict[str, str]:
    try:
        index = dict(json.loads((folder / _INDEX).read_bytes()))
        return {stem: content for stem, content in index.items() if re.fullmatch("[a-z0-9_-]+", stem)}
    except (OSError, TypeError, ValueError):
        return {}


def _exists(picture: Picture, folder: Path) -> bool:
    return all((folder / f"{picture.stem}{suffix}").is_file() for suffix in _SUFFIXES)
