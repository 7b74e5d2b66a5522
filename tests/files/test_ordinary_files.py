"""Rows of units, large tables, and study files from a word processor."""

import tomllib
import tracemalloc

import numpy as np
import pytest

import ppskit
from ppskit._files.reading import read_toml_text
from ppskit.studies import Study


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file.toml").write_bytes(text.encode(encoding))
        return tmp_path / "file.toml"

    return save


@pytest.mark.parametrize("units", ["kg,mm", "[tonnes],(m/s)", ",N/mm2", "°C,", "-,1/s", "€,%"])
@pytest.mark.parametrize("columns", [None, ["mass", "sag"], ["f1", "f2"]])
def test_a_row_of_units_is_passed_over(saved, units, columns):
    points = ppskit.read_points(saved(f"mass,sag\n{units}\n3,2.5\n7,4.5\n"), columns=columns)
    assert points.tolist() == [[3, 2.5], [7, 4.5]]


@pytest.mark.parametrize("row", ["failed,failed", "nan,nan", "-,-", "kg,1.5", "(1.5),(2.5)", "fail,err"])
def test_a_first_point_that_is_missing_is_not_taken_for_units(saved, row):
    with pytest.raises(ppskit.FileError, match="line 2"):
        ppskit.read_points(saved(f"mass,sag\n{row}\n3,2.5\n7,4.5\n"), columns=["mass", "sag"])


def test_a_first_column_that_counts_up_is_not_lost_under_units(saved):
    points = [[1, 90], [2, 95]]
    assert ppskit.read_points(saved("teeth,yield\n,%\n1,90\n2,95\n")).tolist() == points
    ambiguous = saved("teeth,mass\n,kg\n1,90\n2,95\n")
    assert ppskit.read_points(ambiguous, columns=["teeth", "mass"]).tolist() == points
    with pytest.warns(ppskit.PPSKitWarning, match="line 2 is taken as the header"):
        assert ppskit.read_points(ambiguous).tolist() == [[90], [95]]


@pytest.mark.parametrize("columns", [None, ["x1", "x2"]])
def test_a_title_with_a_comma_does_not_turn_an_index_into_data(saved, columns):
    with pytest.warns(ppskit.PPSKitWarning, match="column 1 as an index"):
        points = ppskit.read_points(saved("Run 3, beam, steel\n,f(x),g(x)\n0,5,7\n1,6,8\n"), columns=columns)
    assert points.tolist() == [[5, 7], [6, 8]]


def test_only_the_wanted_columns_tell_units_from_a_point(saved):
    table = "name,mass,sag\n{}\nb,3,2.5\n"
    assert ppskit.read_points(saved(table.format("any words,kg,mm")), columns=["sag", "mass"]).tolist() == [[2.5, 3]]
    with pytest.raises(ppskit.FileError, match="line 2"):
        ppskit.read_points(saved(table.format("a,,")), columns=["sag", "mass"])


def test_a_table_takes_a_few_times_its_size(saved):
    points = np.random.default_rng(1).integers(10**5, size=(5000, 2)) / 10**5
    path = saved("".join(f"{a},{b}\n" for a, b in points))
    ppskit.read_points(path)
    tracemalloc.start()
    found = ppskit.read_points(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(found, points)
    assert peak < 5 * path.stat().st_size


@pytest.mark.parametrize("count", [4, 2000])
def test_the_limit_on_points_comes_before_their_numbers(saved, count):
    assert len(ppskit.read_points(saved("a,b\n" + "# note\n1.5,2\n" * 3), limit=3)) == 3
    with pytest.raises(ppskit.FileError, match="limit of 3 points"):
        ppskit.read_points(saved("a,b\n1.5,2\n" + "1.5,oops\n" * (count - 1)), limit=3)


def test_a_study_file_may_have_no_break_spaces_and_comments_in_a_code_page(saved):
    text = 'problems = ["bnh"] # Größe\nalgorithms = ["auto"]\nevaluations = 100\nruns = 2\n'
    for path in (lambda: saved(text, "cp1252"), lambda: saved(text.replace(" ", "\xa0"))):
        assert isinstance(Study.load(path()), Study)
    with pytest.raises(ppskit.FileError, match="line 2: the text is not UTF-8"):
        Study.load(saved(text.replace("auto", "Größe"), "cp1252"))


def test_the_text_in_a_study_files_quotes_stays_as_it_is(saved):
    text = 'a = "#\xa0\\"#" # "\nb = \'#\xa0\\\'\nc = """\n#\xa0\\"""#""""\nd = \'\'\'\n\'#\xa0\'\'\'\n'
    assert tomllib.loads(read_toml_text(saved(text))) == tomllib.loads(text)
