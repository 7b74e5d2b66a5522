import pytest


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rnu", "did you mean 'run'"),
        ("--verison", "did you mean '--version'"),
        ("run", "Missing argument"),
        ("run model:problem", "write model.py:problem"),
        ("run bnh --set pull.schedule=ppskit-template:cosin", "did you mean 'ppskit-template:cosine'"),
        ("run lircmp7", "did you mean 'lircmop7'"),
        ("run [bold]x[/]", "'[bold]x[/]'"),
        ("run bnh --sed 1", "did you mean '--seed'"),
        ("run bnh --seed x", "--seed"),
        ("run bnh --algorithm pps-mead", "did you mean 'pps-moead'"),
        ("run bnh --algorithm pps-moead --set switch.windw=3", "did you mean 'switch.window'"),
        ("run bnh --algorithm pps-moead --set switch.window=many", "switch.window must be a whole number"),
        ("run bnh --set switch", "--set takes KEY=VALUE"),
        ("run mw1 --option n_variable=5", "did you mean 'n_variables'"),
        ("run mw1 --option name=5", "cannot set 'name'"),
        ("run bnh --on-error contine", "did you mean 'continue'"),
        ("run bnh --evaluations 0.5", "whole number"),
        ("run bnh --evaluations nan", "whole number"),
        ("run bnh --reference 1,2,3", "2 finite numbers"),
        ("run bnh --reference 1,inf", "2 finite numbers"),
        ("run missing.py:problem", "cannot read missing.py"),
        ("run model.py:problme", "did you mean 'problem'"),
        ("run model.py:misshapen", "n_objectives=2"),
        ("run bnh --checkpoint model.py", "not a ppskit checkpoint"),
        # These would fail later, and otherwise, if the run began.
        ("run model.py:broken --out model.py", "must be a folder"),
        ("run model.py:broken --out model.py/below", "cannot write in --out"),
        ("run model.py:broken --out o --checkpoint o/result.ppskit", "would replace"),
        ("run model.py:broken --front missing.csv", "cannot read missing.csv"),
        ("run model.py:broken --front model.py", "model.py"),
        ("list swich", "did you mean 'switches'"),
        ("plot .", "holds no result.ppskit"),
        ("plot model.py", "not a ppskit result"),
        ("plot . --kind snapshot", "did you mean 'snapshots'"),
        ("plot . --kind stages --front a.csv", "--front is for"),
    ],
)
def test_a_mistake_gets_one_line(command, words, message):
    status, out, err = command(words)
    assert (status, out) == (2, "")
    assert err.startswith("error: ")
    assert err.count("\n") == 1
    assert message in err


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_the_function_shows_the_users_frames_only(command, workers):
    status, _, err = command(f"run model.py:broken --seed 1 --workers {workers}")
    assert status == 1
    assert [line.split()[-1] for line in err.splitlines() if "File " in line] == ["fails_sometimes", "solver"]
    assert "x = [0.9" in err
    assert "--on-error continue" in err


def test_what_was_found_before_an_error_is_written(command, folder):
    (folder / "start.csv").write_text("0.5,0.5\n0.6,0.5\n0.7,0.5\n0.8,0.5\n")
    start = "--initial-population start.csv --set engine.population_size=4"
    status, _, err = command(f"run model.py:broken --seed 1 {start} --out o")
    assert status == 1
    assert "until then is in o" in err
    assert (folder / "o/front.csv").read_text().count("\n") > 1


def test_an_error_in_a_part_shows_the_users_frames_only(command):
    part = "--algorithm moead-epsilon --set pull.schedule=model.py:bad_schedule"
    status, _, err = command(f"run bnh {part} --evaluations 3000")
    assert status != 0
    assert [line.split()[-1] for line in err.splitlines() if "File " in line] == ["bad_schedule"]


@pytest.mark.parametrize("source", ["def f(:", "import ppskit\nppskit.Problem(None, lowr=0)"])
def test_a_script_that_cannot_be_loaded_gets_one_line(command, folder, source):
    (folder / "bad.py").write_text(source)
    status, _, err = command("run bad.py")
    assert (status, err.count("\n")) == (2, 1)
    assert "bad.py" in err
