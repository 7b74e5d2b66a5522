import json
import os
import pty
import threading

import pytest

import ppskit


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture
def facts(command):
    def run(words, *more):
        outcome = command(f"run {words} --json", *more)
        assert outcome.status == 0, outcome.err
        return strict_json(outcome.out)

    return run


def test_json_agrees_with_the_library(facts):
    found = facts("LIR-CMOP7 --algorithm pps-moead --set switch=immediate --evaluations 3e3 --seed 4")
    algorithm = ppskit.get_algorithm("pps-moead", {"switch": "immediate"})
    result = ppskit.minimize("lircmop7", algorithm, evaluations=3000, seed=4)
    front = ppskit.get_problem("lircmop7").pareto_front(1000)
    assert found.pop("seconds") > 0
    again = ppskit.minimize(
        "lircmop7", ppskit.get_algorithm(found["algorithm"], found.pop("settings")), evaluations=3000, seed=4
    )
    assert again.population.X.tolist() == result.population.X.tolist()
    assert found.pop("reference") == pytest.approx(1.2 * front.max(axis=0))
    assert found == {
        "problem": "lircmop7",
        "algorithm": "pps-moead",
        "label": "pps-moead with switch=immediate",
        "seed": 4,
        "evaluations": 3000,
        "failed": 0,
        "front_size": len(result.F),
        "igd": ppskit.igd(result.F, front),
        "hv": pytest.approx(ppskit.hypervolume(result.F, 1.2 * front.max(axis=0))),
        "switch_generation": 1,
        "outlook": "improving",
        "placeholder_rows": [],
        "stop_reason": "evaluations",
    }


def test_json_stands_alone_whatever_the_workers_print(command):
    outcome = command("run model.py:noisy --json --evaluations 320 --workers 2")
    assert strict_json(outcome.out)["evaluations"] == 320
    assert "while loading" in outcome.err
    assert outcome.err.count("from Python") >= 320


def test_json_stands_alone_when_c_flushes_at_exit(process):
    outcome = process("run model.py:noisy --json --evaluations 40")
    assert strict_json(outcome.out)["algorithm"] == "auto"
    assert outcome.err.count("from C") == outcome.err.count("from Python") >= 40


def test_a_built_in_problem_gets_the_papers_budget(facts):
    assert facts("lircmop1 --algorithm moead-cdp")["evaluations"] == 300_000


def test_the_summary_of_a_users_problem(command):
    status, out, _ = command("run model.py:problem --algorithm nsga2-cdp")
    assert status == 0
    for part in ("[bold]line[/]", "10,000 evaluations", "default of 10,000", "--front FILE", "give --reference"):
        assert part in out


def test_three_objectives_are_measured_against_the_papers_count(command):
    assert "against 10,000 points" in command("run lircmop13 --evaluations 400").out


def test_hypervolume_is_skipped_where_it_would_hang(command):
    outcome = command("run dc1dtlz1 --option n_objectives=15 --algorithm nsga2-cdp --evaluations 600 --seed 1")
    assert "Hypervolume: skipped" in outcome.out


def test_out_holds_all_that_repeats_and_measures_the_run(facts, folder):
    found = facts("model.py --evaluations 200 --out a/b --reference 2,3 --set switch.threshold=inf")
    result = ppskit.Result.load(folder / "a/b/result.ppskit")
    settings = strict_json((folder / "a/b/settings.json").read_text())
    assert settings.items() >= found.items()
    assert settings["settings"]["switch"]["threshold"] == "inf"
    assert "numpy" in settings["packages"]
    assert (found["reference"], found["hv"]) == ([2, 3], ppskit.hypervolume(result.F, [2, 3]))
    assert (folder / "a/b/plot.png").read_bytes().startswith(b"\x89PNG")

    again = "model.py --evaluations 200 --algorithm nsga2-cdp --set engine.population_size=200"
    assert facts(f"{again} --initial-population a/b/front.csv --front a/b/front.csv")["igd"] < 0.01


def test_nothing_feasible_gives_nulls_and_one_warning(command, folder):
    (folder / "front.txt").write_text("0 1.5\n1 0\n")
    status, out, err = command("run model.py:impossible --evaluations 400 --front front.txt --json --out o")
    found = strict_json(out)
    assert (status, found["front_size"], found["igd"], found["hv"]) == (0, 0, None, 0)
    assert err.count("warning: No feasible solution") == 1
    assert (folder / "o/plot.png").exists()


def test_ctrl_c_gives_the_summary_and_the_files_and_resumes(command, facts, folder):
    run = "model.py:interrupted --evaluations 400 --checkpoint saved --seed 1"
    status, out, _ = command(f"run {run} --out o")
    assert status == 130
    assert "Stopped by Ctrl-C" in out
    assert ppskit.Result.load(folder / "o/result.ppskit").evaluations < 400
    assert facts(run)["hv"] == facts("model.py --evaluations 400 --seed 1")["hv"]


def test_options_reach_the_run(facts):
    assert facts("model.py --seconds 0 --evaluations 1e6")["stop_reason"] == "seconds"
    assert facts("model.py:broken --on-error continue --evaluations 500 --seed 1")["failed"] > 0
    assert facts("model.py:make --option upper=.1 --evaluations 400")["front_size"] == 0


def test_a_setting_may_be_a_toml_table(facts):
    found = facts("bnh --algorithm pps-moead --evaluations 3000", "--set", 'switch = {type="budget-share", share=0.3}')
    assert found["switch_generation"] == 3


def test_a_terminal_gets_a_progress_bar(process, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    shown = bytearray()

    def watch():
        while not shown.endswith(b"\0"):
            shown.extend(os.read(screen, 4096))

    watcher = threading.Thread(target=watch)
    watcher.start()
    outcome = process("run bnh --evaluations 2000", stderr=terminal)
    os.write(terminal, b"\0")
    watcher.join()
    os.close(screen)
    os.close(terminal)
    assert b"2,000 of 2,000 evaluations" in shown
    assert "\x1b" not in outcome.out


def test_a_named_run_writes_its_choices_and_the_next_builds_on_it(command, folder):
    assert command("run model.py:named --evaluations 400 --seed 1 --out o").status == 0
    header, first, *others = (folder / "o/front.csv").read_text().splitlines()
    assert header == "x,metal,cost,mass,note"
    assert first.split(",")[1::3] == ["zinc", "'=ok"]
    again = command("run model.py:named --evaluations 3 --evaluated o/front.csv").out
    assert f"began with {1 + len(others)} points" in again
    assert "would replace" in command("run model.py:named --evaluated o/front.csv --out o").err


def test_the_clock_or_convergence_takes_the_place_of_a_budget(command):
    assert "not repeatable" in command("run bnh --seconds 0.05").out
    assert "Stopped by itself" in (out := command("run bnh --until-converged --seed 1 --details").out)
    assert "push stage" in out
    assert command("run bnh --until-converged --seconds 1").status == 2


@pytest.mark.parametrize("limit", ["--evaluations 400", "--seconds 0.05"])
def test_a_resumed_run_keeps_the_limit_of_its_checkpoint(facts, limit):
    first = facts(f"model.py --checkpoint limited {limit}")
    assert facts("model.py --checkpoint limited")["evaluations"] == first["evaluations"]
