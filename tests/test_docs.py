"""The manual runs, its links lead somewhere, and it leaves nothing out."""

import inspect
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import attrs
import pytest

import ppskit
from ppskit import testing
from ppskit._core.protocols import provides
from ppskit._registry.descriptions import KINDS, describe
from ppskit._registry.hooks import Contributions, Observations
from ppskit._registry.names import BUILT_IN, PLURALS, registry
from tests.plugins.publicity import private_uses

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
EXAMPLES = sorted(DOCS.glob("examples/*.py"))
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.glob("**/*.md"), *ROOT.glob("plugins/*/README.md")])
HOOKS = {name: spec for owner in (Contributions, Observations) for name, spec in vars(owner).items() if name[0] != "_"}
ELSEWHERE = ("problem", "indicator")  # they have pages of their own
BUILT_INS = [entry for entry in registry().entries if entry.package == BUILT_IN and entry.kind not in ELSEWHERE]


def read(path):
    return path.read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"```.*?```", "", read(page), flags=re.DOTALL)


def section(text, heading):
    """From a heading to the next of its level or above; empty if there is none."""
    level = heading.index(" ")
    found = re.search(rf"^{re.escape(heading)}\n.*?(?=^#{{1,{level}}} |\Z)", text, re.DOTALL | re.MULTILINE)
    return found[0] if found else ""


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs(example, tmp_path):
    run = subprocess.run([sys.executable, "-X", "utf8", example], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr


def test_the_readmes_code_runs(capsys):
    exec("\n".join(re.findall(r"```python\n(.*?)```", read(ROOT / "README.md"), re.DOTALL)), {})
    assert capsys.readouterr().out.count("feasible, non-dominated solutions") == 2


@pytest.mark.parametrize("page", ["extending.md", "hooks.md"])
def test_the_code_that_is_shown_is_code_that_is_run(page):
    sources = [
        read(path) for path in (*EXAMPLES, *ROOT.glob("plugins/template/*.*")) if path.suffix in (".py", ".toml")
    ]
    blocks = re.findall(r"```(?:python|toml)\n(.*?)```", read(DOCS / page), re.DOTALL)
    assert blocks
    for block in blocks:
        assert any(block in source or textwrap.indent(block, "    ") in source for source in sources), block


def test_the_manuals_examples_use_public_names_only():
    assert [name for example in EXAMPLES for name in private_uses(read(example))] == []


def test_a_new_schedule_takes_at_most_15_lines():
    assert len(read(DOCS / "examples/extending_schedule.py").splitlines()) <= 15


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_relative_links_resolve(page):
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or target.suffix != ".md" or anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize("hook", HOOKS)
def test_a_hook_has_a_docstring_and_a_section_with_an_example(hook):
    arguments = ", ".join(list(inspect.signature(HOOKS[hook]).parameters)[1:])
    assert HOOKS[hook].__doc__
    assert f"def {hook}(" in section(read(DOCS / "hooks.md"), f"### `{hook}({arguments})`")


def as_shown(default):
    match default:
        case {"type": name} | {"name": name}:
            return name
        case list():
            return f"[{', '.join(map(as_shown, default))}]"
        case float():
            return f"{default:g}"
    return str(default)


@pytest.mark.parametrize("entry", BUILT_INS, ids=lambda entry: f"{entry.kind}-{entry.name}")
def test_a_built_in_is_documented_with_its_class_settings_and_defaults(entry):
    of_kind = section(read(DOCS / "parts.md"), f"## {PLURALS[entry.kind].title()}")
    rows = [line for line in of_kind.splitlines() if line.startswith(f"| `{entry.name}` |")]
    text = section(of_kind, f"### `{entry.name}`") or "".join(rows)
    assert text, f"docs/parts.md lacks the {entry.kind} {entry.name}"
    assert entry.factory.__doc__
    if entry.kind in KINDS.values():
        part = entry.factory()
        settings = [f"{name}={as_shown(value)}" for name, value in describe(part).items() if name != "type"]
        assert [word for word in (entry.factory.__name__, *settings, *provides(part)) if f"`{word}`" not in text] == []


def test_the_context_the_rule_and_the_testing_kit_are_documented():
    parts, tutorial = read(DOCS / "parts.md"), section(read(DOCS / "extending.md"), "## Testing a part")
    fields = [*attrs.fields_dict(ppskit.ScheduleContext), *dir(ppskit.ScheduleContext), *dir(ppskit.Population)]
    for names, text in [
        (fields, section(parts, "## The context").replace("Population.", "")),
        (dir(ppskit.Rule), section(parts, "## The rule")),
        (testing.__all__, tutorial),
    ]:
        assert [name for name in names if name[0] != "_" and f"`{name}" not in text] == []
