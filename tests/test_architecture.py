"""Who may import whom."""

import ast
from pathlib import Path

import pytest

from tests.plugins.publicity import private_uses

ROOT = Path(__file__).parents[1]
PARTS = {"engines", "switches", "handlers", "extractors", "archives", "schedules", "variation", "samplings", "steps"}
PARTS |= {"matings", "survivals", "allocations", "migrations", "surrogates"}
SETTINGS_OF = {
    "engines": {"variation", "handlers", "matings", "survivals", "switches"},
    "handlers": {"schedules"},
    "matings": {"survivals"},
    "surrogates": {"engines"},
}
# From the bottom up. A layer imports only those below it. The namespace loads its names on demand, from any layer.
LAYERS = [
    {"_basics"},
    {"__init__"},
    {"compiled", "variables"},
    {"_core"},
    {"parts"},
    {"selection", "_files", "_pymoo"},
    {"schedules", "variation", "problems", "samplings", "steps", "survivals", "allocations", "migrations"},
    {"handlers", "switches", "matings", "_indicators"},
    {"engines", "extractors", "archives"},
    {"surrogates"},
    {"recipes"},
    {"_registry"},
    {"_running"},
    {"testing"},
    {"plots"},
    {"studies"},
    {"_cli"},
    {"__main__"},
]
# Where parts, names and files enter ppskit. `_compat` serves several layers, and so has no height of its own.
EDGES = {"parts", "_registry", "_running", "studies"}
HEIGHT = {unit: height for height, layer in enumerate(LAYERS) for unit in layer}
UNITS = sorted({path.relative_to(ROOT).parts[1].removesuffix(".py") for path in ROOT.glob("ppskit/**/*.py")})


def imported_names(path):
    for node in ast.walk(ast.parse(source_of(path))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{each.name}" for each in node.names)


def source_of(path):
    """A public package may name the classes of earlier releases, which now live in `_compat`."""
    source = path.read_text(encoding="utf-8")
    if "earlier_names.finder(__name__)" in source and path.name == "__init__.py":
        return source.replace("from ppskit._compat", "from earlier")
    return source


def imports_of(unit):
    """The other folders and modules of ppskit that one imports, even inside a function."""
    paths = [*ROOT.glob(f"ppskit/{unit}.py"), *ROOT.glob(f"ppskit/{unit}/**/*.py")]
    names = [[*name.split("."), ""] for path in paths for name in imported_names(path)]
    # Writing a file whole needs nothing of the model, and the kernels' cache does it too.
    names = [["ppskit", "_basics"] if name[1:3] == ["_files", "atomic"] else name for name in names]
    return {name[1] if name[1] in UNITS else "__init__" for name in names if name[0] == "ppskit"} - {unit}


def test_atomic_writing_needs_only_the_basics():
    assert imports_of("_files/atomic") == {"_basics"}


def test_the_loop_and_the_core_import_no_part():
    assert (ROOT / "ppskit/_core/loop.py").exists()
    assert imports_of("_core") == {"_basics", "compiled", "variables"}


@pytest.mark.parametrize("kind", sorted(PARTS | {"selection"}))
def test_a_built_in_part_uses_only_what_a_plugin_can(kind):
    sources = [source_of(path) for path in ROOT.glob(f"ppskit/{kind}/**/*.py")]
    assert [name for source in sources for name in private_uses(source, within=f"ppskit.{kind}")] == []


@pytest.mark.parametrize("kind", sorted(PARTS))
def test_a_part_imports_no_other_kind_but_its_settings(kind):
    assert imports_of(kind) & PARTS <= SETTINGS_OF.get(kind, set())


@pytest.mark.parametrize("unit", sorted(set(UNITS) - {"_compat"}))
def test_only_the_edges_import_the_code_for_earlier_releases(unit):
    assert unit in EDGES or "_compat" not in imports_of(unit)


@pytest.mark.parametrize("unit", sorted(set(UNITS) - {"_compat"}))
def test_imports_run_one_way(unit):
    assert unit in HEIGHT, f"give ppskit.{unit} a place in LAYERS"
    assert {other for other in imports_of(unit) if HEIGHT.get(other, -1) >= HEIGHT[unit]} == set()


@pytest.mark.parametrize("unit", UNITS)
def test_ppskit_imports_no_plugin(unit):
    paths = [*ROOT.glob(f"ppskit/{unit}.py"), *ROOT.glob(f"ppskit/{unit}/**/*.py")]
    assert not [name for path in paths for name in imported_names(path) if name.startswith("ppskit_")]
