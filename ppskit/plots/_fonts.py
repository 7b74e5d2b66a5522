"""Fonts for the characters that a figure's own font lacks, such as Chinese and Japanese ones."""

import contextlib
import functools
import warnings
from collections.abc import Iterator, Sequence

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def lend_fonts(texts: Sequence[Text]) -> set[str]:
    """Let each text fall back on installed fonts that have its characters. Returns the characters that none has."""
    missing: set[str] = set()
    for text in texts:
        if not text.get_text().isascii():
            own = font_manager.findfont(text.get_fontproperties())
            families, lacking = _fallbacks(set(text.get_text().replace("\n", "")) - _characters(own))
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
            missing |= lacking
    return missing


@contextlib.contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns of every character, each time that it measures or draws one."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def _fallbacks(wanted: set[str]) -> tuple[list[str], set[str]]:
    families = []
    while wanted:
        font = max(_installed(), key=lambda font: len(wanted & _characters(font.fname)))
        if not wanted & _characters(font.fname):
            break
        families.append(font.name)
        wanted = wanted - _characters(font.fname)
    return families, wanted


def _installed() -> list[font_manager.FontEntry]:
    """The best first: TrueType outlines, which a PDF embeds best, and sans-serif."""
    _add_new_system_fonts()
    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and "Last Resort" not in font.name  # that one has a box for everything
    ]
    return sorted(fonts, key=lambda font: (font.fname.endswith(".otf"), "Sans" not in font.name, font.name))


@functools.cache
def _add_new_system_fonts() -> None:
    """Matplotlib lists the system's fonts once, and misses those that are installed later."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        with contextlib.suppress(OSError, RuntimeError):
            font_manager.fontManager.addfont(path)


@functools.cache
def _characters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, FT2Font(str(path)).get_charmap()))
    except (OSError, RuntimeError):  # removed since it was listed
        return frozenset()
