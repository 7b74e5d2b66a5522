import html.parser
import math
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from markdown_it import MarkdownIt

import ppskit
from ppskit.studies import Report

HOSTILE = [
    "=1+1",
    "<script>alert(1)</script>",
    r"\input{x} 50% a_b & $c$ #^~",
    "[bold]a|b[/] *c* :smile:",
    "../../up",
    "(Größe é ε--中文 🙂",
    "two\nlines\x1b[2J",
]


def square(function, **more):
    return ppskit.Problem(function, lower=0, upper=[1, 1], **{"n_objectives": 2} | more)


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = set(), set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.add(data)


@pytest.fixture(scope="module")
def hostile(make, small, tmp_path_factory):
    """A folder with a failure, a problem that nothing satisfies, and names that are markup somewhere."""
    folder = tmp_path_factory.mktemp("hostile")
    problems = {
        HOSTILE[2]: "bnh",
        HOSTILE[5]: square(lambda x: (x, [1.0]), n_inequalities=1),
        HOSTILE[1]: square(lambda x: int(HOSTILE[2])),
    }
    algorithms = {name: small(**{"switch.window": 1 + i}) for i, name in enumerate(HOSTILE)}
    with ThreadPoolExecutor(1) as thread:
        study = make(problems=problems, algorithms=algorithms, title=" ".join(HOSTILE), evaluations=30)
        study.run(folder, workers=thread, figures=False, progress=False)
    return folder


def test_names_stay_text_in_html_and_markdown(hostile):
    markdown = MarkdownIt("commonmark").enable("table").render((hostile / "report.md").read_text("utf-8"))
    for page in (Page((hostile / "report.html").read_text("utf-8")), Page(markdown)):
        assert "script" not in page.tags
        assert {*HOSTILE[:-1], r"two\nlines\x1b[2J"} <= page.texts


def test_names_stay_text_in_the_terminal_and_in_spreadsheets(hostile, read_csv):
    text = str(Report(hostile))
    assert all(name in text for name in HOSTILE[:-1])
    assert "\x1b" not in text
    for name in ("runs.csv", "summary.csv"):
        assert {row["algorithm"] for row in read_csv(hostile / name)} == {"'=1+1", *HOSTILE[1:]}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(hostile, tmp_path):
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", hostile / "report.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Float too large" not in done.stdout


def test_runs_with_nothing_feasible_are_worst_and_shown(hostile):
    report = Report(hostile)
    rows = [row for row in report.runs if row["problem"] == HOSTILE[5]]
    assert {(row["status"], row["igd"], row["hv"]) for row in rows} == {("infeasible", math.inf, 0)}
    assert "14 runs found nothing feasible" in str(report)
    assert "2 infeasible" in str(report)


@pytest.mark.filterwarnings("ignore:engine.pbi_penalty has no effect")
def test_marks_and_tallies_follow_the_rank_sum_test(make, run, small, read_csv, tmp_path):
    algorithms = {"good": small(), "poor": small(**{"archive.size": 2}), "same": small(**{"engine.pbi_penalty": 1})}
    report = run(make(algorithms=algorithms, runs=8, evaluations=300))
    good, poor = ([row["igd"] for row in report.runs if row["algorithm"] == name] for name in ("good", "poor"))
    first = read_csv(tmp_path / "out" / "comparisons.csv")[0]
    assert float(first["p"]) == pytest.approx(2 / math.comb(16, 8))
    assert max(good) < min(poor)
    assert float(first["holm_p"]) == pytest.approx(2 * float(first["p"]))
    text = (tmp_path / "out" / "report.md").read_text("utf-8")
    assert f"| {np.mean(poor):.3e} ({np.std(poor, ddof=1):.1e}) † |" in text
    assert text.count("| S-D-I | – | 1-0-0 | 0-1-0 |") == 6  # hypervolume too, where higher is better
    Report(tmp_path / "out", against="poor").write(tmp_path / "other", figures=False)
    assert "| S-D-I | – | 0-0-1 | 0-0-1 |" in (tmp_path / "other" / "report.md").read_text("utf-8")


def test_an_unknown_front_is_made_from_all_runs_and_maximising_mirrors_minimising(make, run):
    problems = {
        "min": square(lambda x: [x[0], 1 - x[0] + x[1]]),
        "max": square(lambda x: [x[0], -(1 - x[0] + x[1])], maximize=[1]),
    }
    report = run(make(problems=problems))
    low, high = report.runs[:4], report.runs[4:]
    for column in ("igd", "igd_plus", "hv"):
        assert [row[column] for row in high] == pytest.approx([row[column] for row in low])
    assert high[0]["reference_point"][1] == -low[0]["reference_point"][1]
    assert low[0]["front"] == "all runs"
    assert "No true front is known for min and max" in str(report)


def test_fronts_and_reference_points_can_be_named_and_changed_without_new_runs(make, run, tmp_path):
    (tmp_path / "fronts").mkdir()
    (tmp_path / "fronts" / "BNH.pf").write_text("0 50\n100 5\n")
    (tmp_path / "own.csv").write_text("f1,f2\n1,1\n")
    front = [[0, 50], [100, 5]]
    F = run(make()).solutions("bnh", "pps", 1)[1]
    assert Report(tmp_path / "out", fronts=tmp_path / "fronts").runs[0]["igd"] == ppskit.igd(F, front)
    problems = {"a": {"base": "bnh", "reference_point": [200, 60]}, "b": {"base": "bnh", "front": "own.csv"}}
    rows = run(make(problems=problems, fronts="fronts", scaled_igd=True, relative_to=tmp_path)).runs
    assert run.performed == 0
    assert (rows[0]["front"], rows[0]["hv"]) == ("BNH.pf", ppskit.hypervolume(F, [200, 60]))
    assert rows[0]["scaled_igd"] == pytest.approx(ppskit.igd(F / [100, 45], np.divide(front, [100, 45])))
    assert rows[4]["igd"] == ppskit.igd(F, [[1, 1]])


def test_hypervolume_in_many_objectives_is_estimated(make, run):
    def on_a_sphere(x):
        return (0.1 + x) / np.linalg.norm(0.1 + x) * 10.0 ** np.arange(8)

    problem = ppskit.Problem(on_a_sphere, lower=0, upper=np.ones(8), n_objectives=8, name="many")
    algorithms = {"a": {"base": "nsga2-cdp", "engine.population_size": 120}}
    report = run(make(problems=[problem], algorithms=algorithms, evaluations=600))
    exact = ppskit.hypervolume(report.solutions("many", "a", 1)[1], report.runs[0]["reference_point"])
    assert report.runs[0]["hv"] == pytest.approx(exact, rel=0.03)
    assert "is an estimate" in str(report)


@pytest.mark.slow
def test_figures_are_in_the_page_and_follow_the_study(make, run, small, tmp_path):
    algorithms = {"cdp": small("moead-cdp"), "$pps^": small(sweep={"switch.window": [2, 4]})}
    study, figures = make(problems={"../$a^": "bnh"}, algorithms=algorithms), tmp_path / "out" / "figures"
    run(study, figures=True)
    kinds = ["boxes-igd", "boxes-hv", "sweep1-igd", "sweep1-hv", "solutions", "median-run", "convergence"]
    stems = ["effects", *(f"01-a-{kind}" for kind in kinds)]
    drawn = {path.name: path.stat().st_ino for path in figures.glob("[!.]*")}
    assert set(drawn) == {stem + suffix for stem in stems for suffix in (".png", ".pdf")}
    links = Page((tmp_path / "out" / "report.html").read_text("utf-8")).links
    assert [link[:15] for link in links if link[0] != "#"] == ["data:image/png;"] * 8

    Report(tmp_path / "out").write()
    assert {path.name: path.stat().st_ino for path in figures.glob("[!.]*")} == drawn
    run(make(problems={"b": square(lambda x: 1 / 0, n_objectives=1)}, algorithms={"a": small()}), figures=True)
    assert {path.stem for path in figures.glob("[!.]*")} == {"01-b-boxes-igd", "01-b-boxes-hv"}
