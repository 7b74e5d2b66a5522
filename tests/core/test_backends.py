"""Which backend compiles the kernels, that both give the same results, and that neither disturbs numba."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from ppskit.compiled import _backend
from tests.core import backend_sample
from tests.test_architecture import imported_names

PACKAGE = Path(_backend.__file__).parents[1]
# What numba's manual documents, of that which ppskit uses.
PUBLIC = ("numba.types", "numba.literal_unroll", "numba.extending.", "numba.core.event", "numba.core.errors.")


def test_only_the_fast_backend_imports_numbas_private_modules():
    paths = [path for path in PACKAGE.rglob("*.py") if "_fast" not in path.parts]
    names = {name for path in paths for name in imported_names(path)}
    assert {name for name in names if name.startswith("numba.") and not name.startswith(PUBLIC)} == set()
    assert {name for name in names if name.startswith(("numba.extending._", "ppskit.compiled._fast"))} == set()


@pytest.mark.parametrize("version", ["0.67.0", "0.680.0", "0.68.0rc1", "0.68.0dev0+12.gabc", "1.68.0", "0+unknown"])
def test_an_untested_release_gets_stock_numba_and_a_remedy(monkeypatch, caplog, version):
    monkeypatch.delenv("PPSKIT_STOCK_NUMBA", raising=False)
    monkeypatch.setattr(numba, "__version__", version)
    assert _backend._choose_backend().__name__ == "ppskit.compiled._stock"
    assert f"numba {version}. To have it, pip install 'numba==0.68.*'" in caplog.text


def test_the_user_can_ask_for_stock_numba(monkeypatch, caplog):
    monkeypatch.setenv("PPSKIT_STOCK_NUMBA", "1")
    assert _backend._choose_backend().__name__ == "ppskit.compiled._stock"
    assert not caplog.messages


def test_stock_numba_serves_if_the_fast_backend_cannot_be_imported(monkeypatch, caplog):
    monkeypatch.delenv("PPSKIT_STOCK_NUMBA", raising=False)
    monkeypatch.setattr(numba, "__version__", "0.68.1")
    monkeypatch.setitem(sys.modules, "ppskit.compiled._fast", None)
    assert _backend._choose_backend().__name__ == "ppskit.compiled._stock"
    assert "could not be loaded (ModuleNotFoundError" in caplog.text


def test_a_tested_release_does_not_fall_back_unnoticed():
    if not _backend.is_tested(numba.__version__) or os.environ.get("PPSKIT_STOCK_NUMBA"):
        pytest.skip("stock numba is expected here")
    assert _backend.backend.__name__ == "ppskit.compiled._fast"


@pytest.mark.slow
def test_stock_numba_gives_exactly_the_same_results_and_stores_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, backend_sample.__file__], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    printed = json.loads(done.stdout)
    assert printed["results"] == backend_sample.results()
    assert printed["results"]["None in a named tuple"] == [2, 1]
    assert "ppskit.compiled._fast" not in printed["modules"]
    assert not list(tmp_path.iterdir())


NEIGHBOUR = """
import sys
import numba
from numba.core import imputils
from numba.core.typing import templates

def numbas_globals():
    found = {}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in ("numba", "llvmlite") and name != "numba.core.config":  # numba reloads that
            for key, value in vars(module).items():
                found[name, key] = value
                if isinstance(value, type) and value.__module__ == name:
                    found.update({(name, key, member): each for member, each in vars(value).items()})
    return found

def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("ppskit")

before = numbas_globals()
import ppskit.problems
ppskit.Population([[0]], [[1]], [[2]]).violation
after = numbas_globals()

# numba itself sets some flags, counts and lazy values on first use.
changed = [key for key, value in before.items() if after[key] is not value and not isinstance(value, int | None)]
assert not changed, changed
planted = [key for key, value in after.items() if callable(value) and is_ours(value)]
assert not planted, planted

for target, kind in templates.builtin_registry.globals:
    for template in getattr(kind, "templates", ()):
        if is_ours(template) or is_ours(getattr(template, "_overload_func", None)):
            assert is_ours(target), target
for template in templates.builtin_registry.attributes + templates.builtin_registry.functions:
    if is_ours(template) or is_ours(getattr(template, "_overload_func", None)):
        assert is_ours(template.key), template
for entries in vars(imputils.builtin_registry).values():
    for source, target, *_ in entries if isinstance(entries, list) else ():
        assert is_ours(target) or not is_ours(source), target
"""


def test_no_global_of_numba_is_replaced_and_only_our_own_functions_are_extended(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}  # empty, so that it compiles
    done = subprocess.run([sys.executable, "-c", NEIGHBOUR], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
