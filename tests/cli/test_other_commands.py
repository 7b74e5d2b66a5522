import pytest

import ppskit
from ppskit._registry.names import PLURALS, registry


def test_help_loads_nothing_heavy(process):
    status, out, err = process("--help", "-X", "importtime")
    loaded = {line.split("|")[-1].strip() for line in err.splitlines()}
    assert status == 0
    assert all(f"\n  {name} " in out for name in ("run", "plot", "study", "ablate", "report", "list"))
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "matplotlib", "scipy", "rich"}


def test_no_command_gives_the_help(command):
    assert command("") == command("--help")


def test_version(command):
    assert command("--version") == (0, f"ppskit {ppskit.__version__}\n", "")


@pytest.mark.parametrize("kind", PLURALS)
def test_list_shows_every_entry_within_80_columns(command, kind):
    status, out, _ = command(f"list {kind}")
    assert status == 0
    assert out == command(f"list {PLURALS[kind]}").out
    assert out.strip() in command("list").out
    assert max(map(len, out.splitlines())) <= 80
    for entry in registry().of_kind(kind):
        assert f"\n  {entry.name}" in out
        assert f"from {entry.package} {entry.version}" in out


def test_listed_settings_are_written_as_set_takes_them(command):
    out = command("list engines").out.split("  nsga2")[0]
    settings = [f"--set=engine.{word}" for word in out.split() if "=" in word and "(" not in word]
    assert "--set=engine.population_size=300" in settings
    assert command("run bnh --algorithm pps-moead --evaluations 300", *settings).status == 0


def test_a_deep_recipe_is_listed_in_short_with_whole_keys(command):
    out, deeper = command("list recipes").out.split("engine=", 1)[1].split("(+", 1)
    settings = dict(word.replace("(unset)", "none").split("=") for word in f"engine={out}".split())
    assert settings["engine.search.few"] == "coevolution"
    assert "engine.search.few.explorer.variation" not in settings
    assert deeper.split()[1] == "deeper)"


@pytest.mark.parametrize("words", ["--no-plugins list engines", "list engines --no-plugins"])
def test_plugins_can_be_left_out(command, words):
    assert "spea2" in command("list engines").out
    status, out, _ = command(words)
    assert status == 0
    assert "spea2" not in out


@pytest.fixture(scope="module")
def result():
    return ppskit.minimize("bnh", "nsga2-cdp", evaluations=900, seed=1, snapshot_every=2)


@pytest.mark.parametrize(
    ("words", "file", "start"),
    [
        ("o --kind stages", "o/stages.png", b"\x89PNG"),
        ("o/result.ppskit", "o/result-overview.png", b"\x89PNG"),
        ("o --kind front --front o/front.csv --out front.pdf", "front.pdf", b"%PDF"),
        ("o --kind parallel --column x1 --column f2 --color x2", "o/parallel.png", b"\x89PNG"),
        ("o --kind snapshots --out s.svg", "s.svg", b"<?xml"),
        ("o --kind animation", "o/animation.gif", b"GIF"),
    ],
)
def test_plot_draws_a_saved_result(command, folder, result, words, file, start):
    result.save(folder / "o/result.ppskit")
    result.to_csv(folder / "o/front.csv")
    assert command(f"plot {words}")[:2] == (0, f"Wrote {file}\n")
    assert (folder / file).read_bytes().startswith(start)


def test_members_are_listed_by_the_names_that_set_takes(command):
    out = command("list recipes").out
    assert "islands." not in out
    for setting in ("engine.helper=strength", "engine.main.handler=cdp"):
        assert setting in out.split()
        assert command(f"run bnh --algorithm ccmo --evaluations 300 --set {setting}").status == 0
    assert "steps.descent.wait=0.7" in out.split()
