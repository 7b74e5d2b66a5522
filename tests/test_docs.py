"""The manual runs, its links lead somewhere, and it leaves nothing out. `.ci/run` also builds it, strictly."""

import doctest
import importlib
import re
import runpy
import shlex
import shutil
import sys
import textwrap
from pathlib import Path

import pytest

import ppskit
from ppskit._cli import _COMMANDS, main
from ppskit._registry.descriptions import KINDS
from ppskit._registry.hooks import Contributions, Observations
from ppskit._registry.names import BUILT_IN, PLURALS, registry
from tests.plugins.publicity import private_uses

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
EXAMPLES = sorted(DOCS.glob("examples/*.py"))
MANUAL = sorted([DOCS / "index.md", *DOCS.glob("[!_]*/*.md")])
PAGES = [*ROOT.glob("*.md"), *MANUAL, *sorted(ROOT.glob("plugins/*/README.md"))]
HOOKS = [spec for owner in (Contributions, Observations) for name, spec in vars(owner).items() if name[0] != "_"]
BLOCK = re.compile(r"^(<!-- not run: .* -->\n)?```(python|toml|sh)\n((?s:.*?))^```", re.MULTILINE)
# The hooks' page has the examples of the first. The others are never made by a user.
WITHOUT_EXAMPLE = {"hookimpl", "Block", "Variable"}


def read(path):
    return path.read_text(encoding="utf-8")


def short(path):
    return path.relative_to(ROOT).as_posix()


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(DOCS / "examples")
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for script in (*EXAMPLES, *tmp_path.glob("*.py")):
        sys.modules.pop(script.stem, None)


@pytest.mark.parametrize("example", EXAMPLES, ids=short)
def test_an_example_runs_on_public_names_only(example, empty_folder):
    assert not list(private_uses(read(example)))
    runpy.run_path(str(example), run_name="__main__")


def is_an_excerpt(block):
    sources = [*EXAMPLES, *ROOT.glob("plugins/template/*.py")]
    return any(block in read(source) or textwrap.indent(block, "    ") in read(source) for source in sources)


def follow(page):
    """Do what a reader would, and give the variables that are left. A tutorial is followed to the letter."""
    is_tutorial, variables = page.parent.name == "tutorials", {"__name__": "__main__"}
    for not_run, language, block in BLOCK.findall(read(page)):
        if file := re.match(r"# (\S+\.(?:py|toml))\n", block):
            Path(file[1]).write_text(block, encoding="utf-8")
            importlib.invalidate_caches()
        elif language == "python" and not not_run and (is_tutorial or not is_an_excerpt(block)):
            assert not list(private_uses(block))
            exec(compile(block, page, "exec"), variables)
        elif language == "sh" and is_tutorial:
            for line in block.splitlines():
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
    return variables


@pytest.mark.parametrize(
    "page", [page for page in MANUAL if page.parent.name != "tutorials" and "```python" in read(page)], ids=short
)
def test_the_code_of_a_page_runs(page, empty_folder):
    if '["ngspice"' in read(page) and not shutil.which("ngspice"):
        pytest.skip("it needs ngspice")
    follow(page)


def test_the_readmes_example_finds_designs_within_its_limit(empty_folder):
    assert min(design["safety"] for design in follow(ROOT / "README.md")["result"].records()) >= 2


@pytest.mark.slow
def test_the_engineers_tutorial_shows_what_it_says(empty_folder, capsys):
    variables = follow(DOCS / "tutorials/engineer.md")
    assert re.search("learnt models(?s:.*)Constraints that bind: .*pressure_drop <= 50000", capsys.readouterr().out)
    assert variables["designs"].outlet_temperature.max() >= 90
    assert variables["result"].feasible
    assert (empty_folder / "exchangers.png").exists()


@pytest.mark.slow
def test_the_researchers_tutorial_ends_with_a_report(empty_folder, monkeypatch):
    monkeypatch.setattr("ppskit.studies._report.figures._ProblemFigures.pictures", lambda _: [])  # they take seconds
    follow(DOCS / "tutorials/researcher.md")
    assert (empty_folder / "first/plot.png").exists()
    assert all("cosine" in read(empty_folder / "idea" / name) for name in ("report.html", "report.tex"))
    assert "identical runs" not in read(empty_folder / "idea/report.md")


def test_a_new_schedule_takes_at_most_15_lines():
    assert len(read(DOCS / "examples/extending_schedule.py").splitlines()) <= 15


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=short)
def test_relative_links_resolve(page):
    """Anchors in generated text are left to the site's build."""
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor and target.suffix == ".md" and "<!-- generated:" not in read(target):
            assert anchor in anchors(target), f"{file}#{anchor}"


def test_the_front_page_leads_to_every_page():
    linked = {DOCS / link for link in re.findall(r"\]\((\S+\.md)\)", read(DOCS / "index.md"))}
    assert linked == set(MANUAL) - {DOCS / "index.md"}


def test_the_reference_has_every_kind_of_part_module_and_command():
    generated = set(re.findall(r"<!-- generated: (.*) -->", "".join(map(read, MANUAL))))
    parts = {f"parts {kind}" if kind in KINDS.values() else plural for kind, plural in PLURALS.items()}
    folders = {path.parent.name for path in ROOT.glob("ppskit/[!_]*/__init__.py")}
    modules = (folders | {"parts"}) - {*PLURALS.values(), "variation", "surrogates"}  # listed with their parts
    wanted = {*parts, "api ppskit", *(f"api ppskit.{name}" for name in modules), *(f"command {c}" for c in _COMMANDS)}
    assert wanted - generated == set()


def test_every_built_in_study_is_listed():
    names = [path.stem for path in ROOT.glob("ppskit/studies/**/*.toml")]
    assert names
    assert [name for name in names if f"| `{name}` |" not in read(DOCS / "how-to/run-a-study.md")] == []


def test_every_built_in_and_hook_has_a_docstring_for_the_reference():
    built_in = [entry.factory for entry in registry().entries if entry.package == BUILT_IN]
    assert [each for each in (*built_in, *HOOKS) if not each.__doc__] == []


def test_every_hook_has_an_example():
    examples = read(DOCS / "examples/hooks_plugin.py") + read(DOCS / "examples/hooks_observer.py")
    assert [hook.__name__ for hook in HOOKS if f"def {hook.__name__}(" not in examples] == []


def test_every_main_public_name_has_an_example_that_pytest_collects():
    modules = [
        ppskit,
        *(importlib.import_module(f"ppskit.{name}") for name in ("variables", "studies", "plots", "testing")),
    ]
    things = [getattr(module, name) for module in modules for name in set(module.__all__) - WITHOUT_EXAMPLE]
    things += [ppskit.Problem.named, ppskit.parts.part, ppskit.compiled.kernel]
    things += [ppskit.engines.Coevolution, ppskit.variation.InformedVariation, ppskit.variation.CompiledVariation]

    def is_collected(thing):
        found = doctest.DocTestFinder().find(sys.modules[thing.__module__])
        return any(test.examples and test.name.endswith(f".{thing.__name__}") for test in found)

    assert [thing.__name__ for thing in things if not is_collected(thing)] == []
