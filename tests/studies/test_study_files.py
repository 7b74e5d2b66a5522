import threading

import pytest

import ppskit
from ppskit.studies import Study

HEAD = 'problems = ["bnh"]\nevaluations = 1000\n'
PPS = '[algorithms.pps]\nbase = "pps-moead"\n'
EXAMPLE = """
problems = ["lircmop7", "mw3"]
evaluations = 300_000
runs = 30

[algorithms.pps]                   # the first is the one the others are tested against
base = "pps-moead"

[algorithms."ε only"]
base = "pps-moead"
switch = "immediate"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **changes):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return Study.load(tmp_path / "study.toml", **changes)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(load, encoding):
    study = load(EXAMPLE.replace("\n", "\r\n"), encoding)
    assert list(study.problems) == ["lircmop7", "mw3"]
    assert study.algorithms["ε only"] == ppskit.get_algorithm("pps-moead", {"switch": "immediate"})
    assert study.seeds == list(range(1, 31))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "run = 3\n" + PPS, "unknown key 'run'; did you mean 'runs'"),
        (HEAD, "'algorithms' is missing"),
        (PPS + HEAD, "'problems' is missing; it must come before"),
        ('problems = ["bnh"]\n' + PPS, r"problems\[0\]: 'evaluations'"),
        ("problems = []\nevaluations = 1000\n" + PPS, "problems is empty"),
        ("problems = [3]\nevaluations = 1000\n" + PPS, r"problems\[0\]: 'base' must be"),
        ('problems = ["bnh", "lircmp7"]\nevaluations = 1000\n' + PPS, r"problems\[1\].*did you mean 'lircmop7'"),
        ('problems = ["bnh", "bnh"]\nevaluations = 1000\n' + PPS, "'bnh' occurs 2 times"),
        ('problems = ["absent.py:problem"]\nevaluations = 1000\n' + PPS, r"problems\[0\]: cannot read .*absent.py"),
        ("evaluations = 1000\n[problems.bnh]\nreference = [1, 2]\n" + PPS, "problems.bnh.*reference_point"),
        ("evaluations = 1000\n[problems.bnh]\nreference_point = [1]\n" + PPS, "problems.bnh: reference_point needs 2"),
        ('evaluations = 1000\n[problems.bnh]\nfront = "no.csv"\n' + PPS, "problems.bnh: front: cannot read"),
        (HEAD + 'fronts = "absent"\n' + PPS, "fronts: cannot read the folder"),
        (HEAD + 'fronts = "."\n' + PPS, "fronts: .* the front of none"),
        (HEAD + "runs = 0\n" + PPS, "runs must be at least 1"),
        (HEAD + 'runs = "30"\n' + PPS, "runs must be a whole number"),
        (HEAD + "runs = 1_000_000_000_000\n" + PPS, "runs is .* above the limit"),
        (HEAD + "runs = 600_000\n" + PPS + "[algorithms.auto]", "problems × algorithms × runs .* above the limit"),
        (HEAD + "runs = 2\nseeds = [1, 2]\n" + PPS, "seeds or runs, not both"),
        (HEAD + "seeds = [1, 1]\n" + PPS, "none of them twice"),
        (HEAD + "seeds = [-1]\n" + PPS, r"seeds\[0\] must be"),
        (HEAD + "[algorithms.mine]", "algorithms.mine: unknown recipe 'mine'"),
        (HEAD + PPS + "switch.windw = 3", "algorithms.pps: .*did you mean 'switch.window'"),
        (HEAD + PPS + "extractors = []", "algorithms.pps: RateOfChange needs"),
        (HEAD + PPS + "engine.population_size = 2000", "algorithms.pps on bnh: evaluations=1000 does not cover"),
        (HEAD + PPS + "sweep.switch.window = 3", "algorithms.pps: sweep.switch.window must be a list"),
        (HEAD + PPS + "sweep.switch.window = [5, 0]", r"algorithms.pps \(sweep at switch.window=0\)"),
        (HEAD + PPS + "".join(f"sweep.k{i} = [1, 2]\n" for i in range(40)), "combinations in sweep .* limit"),
        (HEAD + PPS + 'switch = "any"\nswitch.window = 3\n', "not valid TOML.*line 6.*switch.type"),
        (HEAD + 'fronts = "C:\\Users"\n' + PPS, "not valid TOML.*Windows path"),
    ],
)
def test_an_error_names_the_file_and_the_key(load, text, message):
    with pytest.raises(ppskit.InputError, match=f"study.toml.*{message}"):
        load(text)


def test_seeds_are_listed_or_counted_from_the_first(load):
    assert load(HEAD + "seeds = [7, 0]\n" + PPS).seeds == [7, 0]
    assert load(HEAD + "seeds = [7, 0]\n" + PPS, runs=3).seeds == [1, 2, 3]
    assert load(HEAD + "first_seed = 100\n" + PPS, runs=2).seeds == [100, 101]


def test_a_sweep_takes_every_combination_of_settings_and_parts(load):
    sweep = 'switch.threshold = 0.5\nsweep.switch.window = [5, 9]\nsweep."pull.schedule" = ["linear", "paper"]'
    algorithms = load(HEAD + PPS + sweep).algorithms
    overrides = {"switch.threshold": 0.5, "switch.window": 9, "pull.schedule": "linear"}
    assert len(algorithms) == 4
    assert algorithms["pps (switch.window=9, pull.schedule=linear)"] == ppskit.get_algorithm("pps-moead", overrides)


def test_problems_take_options_and_sweeps(load):
    listed = '{base = "lircmop1", name = "short", n_variables = 5}, {base = "mw3", sweep.n_variables = [6, 7]}'
    problems = load(f"problems = [{listed}]\nevaluations = 1000\n{PPS}").problems
    sizes = {name: problem.n_variables for name, problem in problems.items()}
    assert sizes == {"short": 5, "mw3 (n_variables=6)": 6, "mw3 (n_variables=7)": 7}


def test_scripts_are_found_beside_the_study_file(load, model):
    model.with_name("parts.py").write_text("def halve(context):\n    return context.previous / 2\n")
    study = load(f'problems = ["model.py:problem"]\nevaluations = 1000\n{PPS}pull.schedule = "parts.py:halve"')
    assert study.problems["model.py:problem"].n_inequalities == 1
    assert study.algorithms["pps"].pull.schedule.__name__ == "halve"


def test_a_problem_that_cannot_reach_a_worker_is_refused_at_once(make):
    lock = threading.Lock()
    problem = ppskit.Problem(lambda x: lock and x, lower=0, upper=[1, 1], n_objectives=2)
    with pytest.raises(ppskit.InputError, match=r"problems\[0\]: it cannot be sent"):
        make(problems=[problem])


def test_built_in_studies_are_the_papers(monkeypatch):
    monkeypatch.setattr(ppskit.Problem, "has_front", False)  # making them would take long
    paper, window = Study.load("paper"), Study.load("paper-window")
    assert (len(paper.problems), len(paper.algorithms), len(paper.seeds)) == (14, 6, 30)
    assert [each.switch.window for each in list(window.algorithms.values())[1:]] == list(range(10, 101, 10))
    assert "no push" in Study.load("ablation").algorithms
    assert {"pps-moead", "pps-nsga2"} <= set(Study.load("backbones").algorithms)
    with pytest.raises(ppskit.FileError, match="did you mean 'paper'"):
        Study.load("papr")


def test_the_examples_run(pytestconfig, run):
    paths = sorted((pytestconfig.rootpath / "docs" / "examples").glob("*.toml"))
    assert paths
    for path in paths:
        statuses = {row["status"] for row in run(Study.load(path, runs=1, evaluations=300), path.stem).runs}
        assert "failed" not in statuses
