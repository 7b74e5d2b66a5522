"""What a report concludes and warns of, and how its page looks in a browser."""

import html
import json
import os
import re
import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import ppskit
from ppskit.studies import Report, Study
from ppskit.studies._report.figures import _curves

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# The page allows no script, so one in a frame around it looks at it.
INSPECTOR = """<iframe style="width: 1300px; height: 900px" srcdoc="%s"></iframe><script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  document.body.textContent = JSON.stringify({
    overflowing: [page.documentElement, ...all(".scroll")].filter((e) => e.scrollWidth > e.clientWidth).length,
    smallest: Math.min(...all("td, th, .spread").map((e) => parseFloat(frames[0].getComputedStyle(e).fontSize))),
    headers: all("thead th").map((e) => e.innerText),
    pictures: all("img").map((e) => [e.naturalWidth, e.getBoundingClientRect().top]),
    conclusion: all(".conclusion")[0].innerText,
    links: all("nav a").every((e) => page.querySelector(e.getAttribute("href"))),
  });
};</script>"""


@pytest.fixture
def ladder(run, tmp_path):
    """The report on algorithms that are each worse than the one before, in every run."""

    def report(names, problems=("bnh",), runs=5, figures=False, **keys):
        for place in range(len(names)):
            for problem in problems:
                for seed in range(1, runs + 1):
                    np.savetxt(tmp_path / f"{place}{problem}{seed}", [[200.5 + place + seed / 100, 200.5]])
        algorithms = {name: {"results": f"{place}{{problem}}{{seed}}"} for place, name in enumerate(names)}
        study = Study(problems=problems, algorithms=algorithms, evaluations=1, runs=runs, relative_to=tmp_path, **keys)
        return run(study, figures=figures)

    return report


def words(report):
    return " ".join(str(report).split())


def test_it_opens_with_its_conclusion_and_ranks_each_suite(ladder):
    report = ladder("abc", ["bnh", "tnk", "mw1", "mw2"], runs=6, indicators=["igd"])
    assert words(report).startswith(
        "Study a has the best mean rank in IGD over 4 problems (1.00 of 3); "
        "after Holm's correction, a is significantly better in 8 of its 8 comparisons, and worse in none."
    )
    assert "Too few runs" not in words(report)
    ranks = {(row["suite"], row["algorithm"]): row["rank"] for row in report.ranks}
    assert ranks == {
        (suite, name): 1 + i for suite in ("all problems", "Classic", "MW") for i, name in enumerate("abc")
    }


def test_it_says_when_no_corrected_test_can_be_significant(ladder):
    assert "Too few runs" not in words(ladder("abcdefg"))
    said = words(ladder("abcdefgh"))
    assert "with 5, no test can be significant after Holm's correction for 7 tests" in said
    assert "at least 6 runs" in said
    assert "too few runs for a corrected test" in said


def test_signs_are_said_of_the_column_and_problems_have_their_published_names(ladder, tmp_path):
    report = ladder("abc", ["lircmop7"], marks="signs")
    Report(tmp_path / "out", against="b").write(figures=False)
    text = (tmp_path / "out" / "report.md").read_text("utf-8")
    assert re.search(r"\| LIR-CMOP7 \| \S+ \S+ \| \S+ \S+ \+ \| \S+ \S+ − \|", text)
    assert "| +/−/≈ | – | 1/0/0 | 0/1/0 |" in text
    assert "| +/−/≈ | – | 0/0/1 | 0/0/1 |" in text  # every hypervolume is 0
    assert "ppschar{2248}" not in (tmp_path / "out" / "report.tex").read_text("utf-8")
    assert report.runs[0]["problem"] == "lircmop7"


def test_it_names_identical_runs_and_switches_that_waited_for_their_deadline(make, run, small):
    algorithms = {
        "a": small(**{"switch.window": 50}),
        "b": small(**{"switch.window": 60}),
        "early": small(**{"switch.window": 1, "switch.threshold": 1e9}),
        "fixed": small(switch="budget-share"),
        "nested": small("pps-nsga2", switch={"type": "not-before", "switch": "stagnation"}),
    }
    said = words(run(make(algorithms=algorithms)))
    assert re.findall(r"(\w+ and \w+) made identical runs on BNH", said) == ["a and b"]
    assert re.findall(r"(\w+) identical runs –", said) == ["b"]
    assert re.findall(r"In (.*?), the switch fired only at its deadline on BNH", said) == ["a, b and nested"]


def test_convergence_is_a_spreadsheet_that_ends_at_the_final_value(make, run, read_csv, tmp_path):
    final = run(make(runs=1)).runs[0]["igd"]
    rows = [row for row in read_csv(tmp_path / "out" / "convergence.csv") if row["algorithm"] == "pps"]
    assert [int(row["evaluations"]) for row in rows] == list(range(10, 101, 10))
    assert float(rows[-1]["igd"]) == final < float(rows[0]["igd"])


def test_a_run_that_uses_up_a_finite_space_is_whole(make, run, read_csv, tmp_path):
    problem = ppskit.Problem(lambda x: [x[0], -x[0]], lower=[0], upper=[29], integers=[0], n_objectives=2)
    (row,) = run(make(problems={"few": problem}, algorithms=["auto"], evaluations=400, runs=1)).runs
    last = read_csv(tmp_path / "out" / "convergence.csv")[-1]
    assert (row["status"], row["front_size"], last["evaluations"], last["igd"]) == ("feasible", 30, "400", "0.0")


def test_runs_with_uneven_generations_are_drawn_at_the_same_counts():
    runs = [SimpleNamespace(curve={count: 2.0, 100: 1.0}) for count in (57, 52)]
    sample = SimpleNamespace(runs=runs, problem=SimpleNamespace(evaluations=100))
    assert _curves(sample) == [([57, 100], [2, 1])] * 2


def test_a_report_on_very_many_algorithms_opens_with_the_largest_effects(ladder, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("ppskit.studies._report.figures._MOST_BOXES", 2)
    monkeypatch.setattr("ppskit.studies._report.figures._LARGEST_EFFECTS", 2)
    monkeypatch.setattr("ppskit.studies._report.in_terminal._MOST_HEADLINE_COLUMNS", 5)
    ladder(list("abcde"), runs=1, figures=True, indicators=["igd"], dpi=50)._show(headlines_only=True)
    assert "the 2 largest of 4" in (tmp_path / "out/report.md").read_text("utf-8")
    assert re.findall("Effects on|IGD: mean", capsys.readouterr().out) == ["Effects on"]


@pytest.mark.slow
def test_figures_have_the_chosen_size_and_a_missing_font_is_told_once(ladder, tmp_path, monkeypatch):
    drawn, overlay = [], ppskit.plots.overlay
    monkeypatch.setattr(ppskit.plots, "overlay", lambda fronts, **more: drawn.append(fronts) or overlay(fronts, **more))
    with pytest.warns(ppskit.PPSKitWarning, match="no installed font") as caught:
        ladder(["\U00020001\U000e1000", "b\U000e1001"], figures=True, indicators=["igd"], figure_width=4, dpi=50)
    assert len(caught) == 1
    assert {Image.open(path).width for path in (tmp_path / "out" / "figures").glob("*.png")} == {200}
    assert drawn[0]["b\U000e1001\nseed 3"][0].tolist() == [[201.53, 200.5]]  # the median run


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
@pytest.mark.slow
def test_a_page_of_23_algorithms_can_be_read_at_1300_pixels(ladder, tmp_path, monkeypatch):
    monkeypatch.setattr("ppskit.studies._report.figures._ProblemFigures.pictures", lambda _: [])  # they take seconds
    names = [f"no polynomial-mutation in engine.explorer.variation.operators.{i}" for i in range(23)]
    ladder(names, ["bnh", "welded_beam"], runs=2, figures=True, indicators=["igd"], marks="signs", dpi=50)
    (tmp_path / "frame.html").write_text(
        INSPECTOR % html.escape((tmp_path / "out/report.html").read_text("utf-8")), "utf-8-sig"
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [BROWSER, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    done = subprocess.run([*command, (tmp_path / "frame.html").as_uri()], capture_output=True, check=True, timeout=600)
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout.decode(), re.DOTALL)[1]))
    assert (seen["overflowing"], seen["links"]) == (0, True)
    assert seen["smallest"] >= 12
    assert set(names) <= set(seen["headers"])
    assert seen["conclusion"].startswith(f"{names[0]} has the best mean rank")
    assert [width for width, _ in seen["pictures"]] == [340, 340]
    assert seen["pictures"][0][1] < 300
