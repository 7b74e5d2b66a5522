"""Ranks, strays, sizes and fonts."""

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from PIL import Image

import ppskit
from ppskit import plots

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def test_bars_join_the_ranks_within_the_critical_difference(texts):
    figure = plots.critical_difference({"c": 3.143, "$a^$": 1.929, "b": 2.0, "d": 3.3}, 14)
    assert {"mean rank; critical difference 1.25", "$a^$ (1.93)"} <= set(texts(figure))  # 1.25 as in Demšar 2006
    bars = [list(line.get_xdata()) for line in figure.axes[0].lines if line.get_linewidth() > 3]
    assert bars == [[1.929, 3.143], [3.143, 3.3]]


@pytest.mark.parametrize(("ranks", "problems"), [({"a": 1}, 3), ({"a": 1, "b": 5}, 3), ({"a": 1, "b": 2}, 0)])
def test_what_cannot_be_mean_ranks_is_refused(ranks, problems):
    with pytest.raises(ppskit.InputError):
        plots.critical_difference(ranks, problems)


def test_neither_strays_nor_a_poor_algorithm_squash_a_known_front(texts):
    line = np.linspace([0, 1], [1, 0], 100)
    figure = plots.overlay({"good": [line, line, line + 14], "poor": [line + 5]}, front=line)
    assert {"good\n100 of 300 far outside", "poor\non a wider scale"} <= set(texts(figure))
    assert [round(axes.get_xlim()[1]) for axes in figure.axes] == [1, 6]


def test_a_narrow_figure_keeps_its_title_and_legend_within_it(tmp_path):
    curves = {f"algorithm {i}": [([1, 2], [2, i])] for i in range(6)}
    figure = plots.convergence(curves, title="A title that is too long for one column of a journal")
    plots.save(figure, tmp_path / "a.png", width=3.5, dpi=200)
    figure.draw_without_rendering()
    assert Image.open(tmp_path / "a.png").width == 700
    assert figure.get_tightbbox().width <= 3.5
    plots.save(figure, tmp_path / "a.png", width=4, height=5, dpi=50)
    assert Image.open(tmp_path / "a.png").size == (200, 250)
    with pytest.raises(ppskit.InputError, match="number of pixels"):
        plots.save(figure, tmp_path / "a.png", width=100, dpi=2400)


def test_a_pdf_embeds_truetype_and_borrows_characters_from_any_font_that_has_them(tmp_path, monkeypatch):
    rare = "\U00031350"  # a Chinese character that hardly any font has
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0)), pen.lineTo((500, 700)), pen.lineTo((900, 0)), pen.closePath()
    glyphs = dict.fromkeys([".notdef", "rare"], pen.glyph())
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord(rare): "rare"})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Aardvark Sans", "styleName": "Regular", "psName": "AardvarkSans"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "rare.ttf")
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    font_manager.fontManager.addfont(tmp_path / "rare.ttf")

    plots.save(plots.boxes({f"a{rare}": [1, 2]}), tmp_path / "a.pdf")
    content = (tmp_path / "a.pdf").read_bytes()
    assert (b"AardvarkSans" in content, b"/FontFile2" in content, b"/Type3" in content) == (True, True, False)


def test_characters_that_no_font_has_are_warned_of_once(tmp_path):
    figure = plots.boxes({"\U000e1000": [1]}, title="\U000e1001")
    with pytest.warns(ppskit.PPSKitWarning, match="no installed font") as caught:
        [plots.save(figure, tmp_path / name) for name in ("a.png", "a.pdf", "a.svg")]
    assert len(caught) == 1
