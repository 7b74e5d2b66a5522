import pytest

from ppskit._cli import main
from ppskit.studies import Study
from ppskit.studies._definition.study_files import BUILT_IN_STUDIES


@pytest.fixture
def ppskit(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())


def test_a_built_in_study_prints_as_a_file_to_edit(ppskit, tmp_path):
    (tmp_path / "mine.toml").write_text(ppskit("study", "paper-window", "--print")[1])
    assert Study.load("mine.toml").algorithms == Study.load("paper-window").algorithms
    words = "".join(ppskit("study", "--help")[1].split())
    assert all(name in words for name in BUILT_IN_STUDIES)


def test_check_lists_what_would_run_and_writes_nothing(ppskit, tmp_path):
    status, out, _ = ppskit("study", "paper-window", "--runs", 2, "--evaluations", "1e4", "--check", "--out", "o")
    assert status == 0
    assert "1 problem × 11 algorithms × 2 seeds" in out
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_ablate_and_then_report(ppskit, model):
    sizes = ("--set", "engine.population_size=10", "--runs", 1, "--evaluations", 50, "--workers", 1)
    status, out, _ = ppskit("ablate", "pps-moead", model.name, *sizes, "--no-figures", "--out", "o")
    assert status == 0
    assert "Effects on IGD, against pps-moead" in out
    status, out, _ = ppskit("report", "o", "--against", "no push", "--no-figures")
    assert status == 0
    assert all(title in out for title in ("against no push", "IGD+: median (IQR)", "Seconds a run", "feasible"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("study", "paper-window"), "give --out"),
        (("study", "absent.toml", "--out", "o"), "cannot read absent.toml"),
        (("study", "paper-window", "--out", "o", "--evaluations", 10), "does not cover the first population"),
        (("study", "paper", "--print", "--runs", 3), "set runs in your copy"),
        (("ablate", "pps-moed", "--out", "o"), "did you mean 'pps-moead'"),
        (("ablate", "auto", "model.py", "--out", "o"), "give --evaluations"),
        (("report", "absent"), "no such folder"),
    ],
)
def test_bad_input_gets_one_line(ppskit, tmp_path, words, message):
    status, out, error = ppskit(*words)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert message in error
    assert not list(tmp_path.iterdir())
