"""The kernel cache stores only code whose changes it would notice."""

import importlib
import itertools
import os
import pkgutil
import subprocess
import sys

import pytest

import ppskit.studies  # before the walk below reaches `_compat`, which it imports in turn
import ppskit_spea2
import ppskit_template
from tests.core.fast_backend import fast_module

digests = fast_module("digests")
dispatchers = fast_module("dispatchers")

# numba never forgets an overload, so these kernels run in processes of their own.
KERNELS = """
import operator, os
import numba, numpy as np
from numba import types
from numba.extending import lower_builtin, overload, overload_method, register_jitable, type_callable
import ppskit.compiled
from ppskit.compiled import kernel
import helper, wave
from numpy import polyval as alias
from wave import K

overload(np.polyval)(lambda p, x: lambda p, x: K * x)
overload_method(types.Float, "scaled")(lambda x: lambda x: K * x)
type_callable(np.polyder)(lambda context: lambda x: types.float64)
lower_builtin(np.polyder, types.float64)(lambda context, *_: context.get_constant(types.float64, K))

def imported(x): ...
@overload(imported)
def _(x):
    from wave import K as factor
    return lambda x: factor * x

def from_environment(x): ...
@overload(from_environment)
def _(x):
    factor = float(os.environ["FACTOR"])
    return lambda x: factor * x

read_constant = numba.njit(lambda module: module.K)

kernels = {
    "helper in numba's cache": kernel(lambda x: helper.scaled(x)),
    "overload in numba's cache": kernel(lambda x: helper.jitable(x)),
    "module with a standard name": kernel(lambda x: wave.K * x),
    "module as an argument": kernel(lambda x: read_constant(wave)),
    "overload of NumPy": kernel(lambda x: np.polyval(x, x)),
    "overload under an alias": kernel(lambda x: alias(x, x)),
    "method": kernel(lambda x: x.scaled()),
    "lowering": kernel(lambda x: np.polyder(x)),
    "import in an overload": kernel(lambda x: imported(x)),
    "environment in an overload": kernel(lambda x: from_environment(x)),
    "unrelated": kernel(lambda x: x + 1),
}
for name, each in kernels.items():
    print(name, each(1.0), bool(each.stats.cache_hits), sep=",")

@overload(operator.matmul)
def _(a, b):
    if isinstance(a, types.Float):
        return lambda a, b: K * a
print("operator", kernel(lambda x: x @ x)(1.0), False, sep=",")

built_in = ppskit.compiled.pareto_verdict
built_in(np.ones(1), np.ones(1))
print("built in", 0, bool(built_in.stats.cache_hits), sep=",")
"""
HELPER = """
import numba.extending
from wave import K

@numba.njit(cache=True)
def scaled(x):
    return K * x

@numba.extending.register_jitable(cache=True)
def jitable(x):
    return K * x
"""


def run_kernels(folder, factor):
    """Return each kernel's value, and the names of those that came from the cache."""
    (folder / "wave.py").write_text(f"K = {factor}")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "FACTOR": str(factor)}
    command = [sys.executable, "-B", "main.py"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "is compiled in each process" in done.stderr
    rows = [line.split(",") for line in done.stdout.splitlines()]
    values = {name: float(value) for name, value, _ in rows}
    cached = {name for name, _, was_cached in rows if was_cached == "True"}
    return values, cached


@pytest.mark.slow
def test_a_changed_constant_reaches_every_kernel_and_the_unrelated_stay_cached(tmp_path):
    (tmp_path / "main.py").write_text(KERNELS)
    (tmp_path / "helper.py").write_text(HELPER)
    run_kernels(tmp_path, 2.0)
    for index in (tmp_path / "cache").rglob("*.nb[ic]"):  # this is numba's remedy for its own cache
        index.unlink()
    values, cached = run_kernels(tmp_path, 3.0)
    assert cached == {"unrelated", "built in"}
    assert {name for name, value in values.items() if value != 3.0} == cached


def test_an_overload_that_numba_compiled_earlier_is_not_followed():
    namespace = {"__name__": "cell"}
    exec("import numba.extending\nhelper = numba.extending.register_jitable(lambda x: x)", namespace)
    exec("numba.njit(lambda x: helper(x))(1.0)", namespace)
    with pytest.raises(digests.Untraceable):
        digests.digest(namespace["helper"])


def test_every_kernel_of_ppskit_and_its_plugins_has_a_digest():
    modules = [ppskit_spea2, ppskit_template]
    packages = [pkgutil.walk_packages(each.__path__, f"{each.__name__}.") for each in (ppskit, ppskit_spea2)]
    for found in itertools.chain(*packages):
        if not found.name.startswith(("ppskit.__main__", "ppskit._cli", "ppskit.plots", "ppskit.studies")):
            modules.append(importlib.import_module(found.name))
    kernels = [each for module in modules for each in vars(module).values() if isinstance(each, dispatchers.Kernel)]
    assert kernels
    for each in kernels:
        assert digests.digest(each.py_func)
