import itertools
import os
import subprocess
import sys
import types as python_types

import numba
import numpy as np
import pytest
from numba import types

from ppskit.compiled import _compiling, kernel
from tests.core.fast_backend import fast_module

cache_files = fast_module("cache_files")

SCRIPT = """
import sys, ppskit
print(ppskit.Population([[0]], [[1]], [[2]]).violation, "scipy.linalg" in sys.modules)
"""


def python(code, **environment):
    return subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    cache_files._writable_folder.cache_clear()
    yield tmp_path / "ppskit"
    cache_files._writable_folder.cache_clear()


@pytest.fixture
def cell(monkeypatch):
    """Runs code that has no file, in a fresh module, as a new process would."""

    def run(code, name="cell", **names):
        module = python_types.ModuleType(name)
        monkeypatch.setitem(sys.modules, name, module)
        vars(module).update(kernel=kernel, numba=numba, np=np, **names)
        exec(code, vars(module))
        return module

    return run


def answer(module):
    """The kernel's value, and whether it came from the cache."""
    return module.f(1.0), bool(module.f.stats.cache_hits)


def test_the_first_process_says_that_it_compiles_and_the_next_does_not_even_load_the_compiler(tmp_path):
    first, second = (python(SCRIPT, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "compiling kernels; later runs reuse" in first.stderr
    assert (second.stdout, second.stderr) == ("[2.] False\n", "")


def test_without_any_cache_folder_it_runs_and_says_why_it_compiles(tmp_path):
    (tmp_path / "file").touch()
    done = python(SCRIPT, NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"))
    assert done.stdout.startswith("[2.]")
    assert "no cache folder can be written" in done.stderr


def test_disabling_the_compiler_is_refused_in_one_line():
    line = [sys.executable, "-m", "ppskit", "run", "bnh"]
    done = subprocess.run(line, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert done.returncode
    assert ["NUMBA_DISABLE_JIT" in line for line in done.stderr.splitlines()] == [True]


@pytest.mark.parametrize(
    ("helper", "use"),
    [
        ("@kernel\ndef g(x): return x + {}", "g = other.g\nf = kernel(lambda x: g(x))"),
        ("@numba.njit\ndef g(x): return x + {}", "f = kernel(lambda x: other.g(x))"),
        ("@numba.extending.register_jitable\ndef g(x, k={}): return x + k", "f = kernel(lambda x: other.g(x))"),
        ("def g(x): pass\nnumba.extending.overload(g)(lambda x: lambda x: x + {})", "f = kernel(lambda x: other.g(x))"),
        ("g = kernel(lambda x: x + {})", "f = (lambda g: kernel(lambda x: g(x)))(other.g)"),
        ("K = {}", "K = other.K\nf = kernel(lambda x: x + K)"),
        ("K = np.array([0, {}])", "f = kernel(lambda x: x + other.K[1])"),
    ],
)
def test_a_change_in_another_file_is_noticed(folder, cell, helper, use):
    answers = [answer(cell(use, other=cell(helper.format(k), "other"))) for k in (1, 2, 1)]
    assert answers == [(2, False), (3, False), (2, True)]


def test_code_that_froze_an_old_global_is_not_stored_under_the_new_one(folder, cell):
    helper, user = "K = {}\ng = kernel(lambda x: x + K)\n", "f = kernel(lambda x: 2 * g(x))"
    cell(helper.format(1) + "kernel(lambda x: g(x))(1.0)\nK = 2\n" + user).f(1.0)
    assert answer(cell(helper.format(2) + user)) == (6, False)


def test_a_named_tuple_with_its_fields_in_another_order_is_another_type(folder, cell):
    code = "import collections\nPair = collections.namedtuple('Pair', '{}')\nf = kernel(lambda pair: pair.a)"
    for fields, expected in ("a b", 1), ("b a", 2):
        module = cell(code.format(fields))
        assert module.f(module.Pair(1, 2)) == expected


@pytest.mark.parametrize(
    "damage",
    [
        lambda path, other: path.write_bytes(b""),
        lambda path, other: path.write_bytes(path.read_bytes()[:-100]),
        lambda path, other: path.write_bytes(path.read_bytes().replace(b"ELF", b"ELK") + b"."),
        lambda path, other: path.write_bytes(other.read_bytes()),
        lambda path, other: (path.unlink(), path.mkdir()),
    ],
)
def test_a_damaged_file_costs_a_compilation(folder, cell, damage):
    answer(cell("f = kernel(lambda x: x + 1)"))
    (path,) = folder.iterdir()
    answer(cell("f = kernel(lambda x: x + 2)"))
    damage(path, *set(folder.iterdir()) - {path})
    assert answer(cell("f = kernel(lambda x: x + 1)")) == (2, False)


def test_a_failed_write_does_not_bring_back_the_old_code(folder, cell):
    resource = pytest.importorskip("resource")
    answer(cell("f = kernel(lambda x: x + 1)"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, limits[1]))
    try:
        during = answer(cell("f = kernel(lambda x: x + 2)"))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert during == answer(cell("f = kernel(lambda x: x + 2)")) == (3, False)


def test_another_processor_gets_its_own_code(folder, cell, monkeypatch):
    answer(cell("f = kernel(lambda x: x + 1)"))
    monkeypatch.setattr(numba.config, "CPU_NAME", "generic")
    assert answer(cell("f = kernel(lambda x: x + 1)")) == (2, False)


def test_closures_that_were_cached_by_different_processes_stay_apart(tmp_path):
    code = "from ppskit.compiled import kernel\nprint([(lambda k: kernel(lambda x: x + k))(k)(1) for k in {}])"
    outputs = [python(code.format(ks), NUMBA_CACHE_DIR=str(tmp_path)).stdout for ks in ([1], [2], [1, 2])]
    assert outputs[-1] == "[2, 3]\n"


CALLBACKS = """
from numba import types
from ppskit.compiled import _compiling, kernel

def filling(k):
    return kernel(lambda x: x.fill(k))

callbacks = [_compiling.callback(filling(k), types.void(types.float64[::1])) for k in {}]
print(len(set(each.address for each in callbacks)), [each.cache_hits for each in callbacks])
"""


def test_callbacks_that_were_cached_by_different_processes_have_their_own_addresses(tmp_path):
    outputs = [python(CALLBACKS.format(ks), NUMBA_CACHE_DIR=str(tmp_path)).stdout for ks in ([1], [2], [1, 2])]
    assert outputs[-1] == "2 [1, 1]\n"


def test_a_kernel_exports_no_function_that_another_process_could_name_alike(folder, cell):
    module = cell("g = numba.njit(lambda x: np.sinc(x))\nf = kernel(lambda x: g(x))")
    module.f(1.0)
    (compiled,) = module.f.overloads.values()
    exported = [each.name for each in compiled.library.get_defined_functions() if each.linkage.name != "internal"]
    assert exported
    assert all(map(fast_module("libraries").has_symbol_id, exported))


@pytest.mark.parametrize(
    "code",
    [
        "g = kernel(lambda x: 1.0 if x < 1 else h(x - 1))\nh = kernel(lambda x: 1.0 if x < 1 else g(x - 1))",
        "A = np.ones(1)\n@numba.njit(_nrt=True)\ndef g(x):\n    print(A)\n    return x",
    ],
    ids=["functions that call each other", "a helper that needs a Python object"],
)
def test_code_that_numba_finds_by_a_counted_symbol_is_not_stored(folder, cell, caplog, code):
    answers = [answer(cell(code + "\nf = kernel(lambda x: g(x))")) for _ in range(2)]
    assert answers == [(1, False), (1, False)]
    assert "is compiled in each process" in caplog.text


def test_a_kernel_is_called_through_its_address_with_any_signature(folder, cell):
    signature = types.void(types.float64[::1], types.float64, types.int64)
    code = "@kernel\ndef put(x, value, i): x[i] = value\nf = kernel(lambda address, x: call(address, x, 7, 1))"
    for _ in range(2):
        module, x = cell(code, call=_compiling.caller(signature)), np.zeros(2)
        module.f(_compiling.callback(module.put, signature).address, x)
        assert x.tolist() == [0, 7]
    assert module.f.stats.cache_hits


def test_an_inner_kernel_can_print_recurse_and_raise(folder, cell, capsys):
    code = """
@kernel
def factorial(n):
    if n < 0:
        raise ValueError("negative")
    return 1 if n == 0 else n * factorial(n - 1)

@kernel
def show(x):
    print("x is", x)

@kernel
def f(n):
    show(factorial(n))
"""
    for module in cell(code), cell(code):
        module.f(4)
        assert capsys.readouterr().out == "x is 24\n"
        with pytest.raises(ValueError, match="negative"):
            module.f(-1)
    assert module.f.stats.cache_hits


def extremes(a, b):
    least = min
    return min(a, b), max(a, b), max(a, 1), min(a, b, 0.5), least(a, b), least(a, b, -1.0)


def test_min_and_max_in_a_kernel_are_pythons():
    compiled = kernel(extremes)
    for pair in [(2.0, 3.0), (0.0, -0.0), (np.nan, 2.0), (2.0, np.nan)]:
        assert np.array(compiled(*pair)).tobytes() == np.array(extremes(*pair)).tobytes()


def indexed(table, i, j, sums):
    row = table[i]
    sums[0], sums[-1] = table[i, j] + row[j] + len(table) + int(-row[0] / 4) + int(i < j), row[j] ** 2
    table[j, i] = i
    for value in row[2 * i : 2 * j]:
        sums[1] = 2 * sums[1] + value
    for k in range(i, j):
        sums[2] = 2 * sums[2] + k + len(row[3 * i :]) + len(row[: 3 * j])
    for k in range(j, i, -2):
        sums[3] = 2 * sums[3] + k


@pytest.mark.parametrize("order", "CF")
def test_indices_slices_and_ranges_in_a_kernel_are_pythons(order):
    compiled = kernel(indexed)
    for i, j in itertools.product(range(-4, 4), repeat=2):
        ours, pythons = ((np.arange(1.0, 21).reshape(4, 5).copy(order), i, j, np.zeros(5)) for _ in range(2))
        compiled(*ours), indexed(*pythons)
        np.testing.assert_equal(ours, pythons)


def carried_over(values, start):
    total = 0.0
    previous = values[:1]
    for i in range(start, len(values)):
        for j in range(i, 2):
            total = 2 * total + values[j]
        if values[i] > 2:
            latest = values[i:]
        total += previous[0]
        previous = values[i:]
    return total + latest[0], len(previous) == 1


def test_variables_in_a_kernel_keep_their_values_between_branches_and_rounds():
    compiled = kernel(carried_over)
    values = np.array([1.0, 3.0, 5.0, 2.0])
    for start in range(-3, 3):
        assert compiled(values, start) == carried_over(values, start)
    with pytest.raises(OverflowError):
        compiled(values, 2**70)


def test_bounds_are_checked_on_request(tmp_path):
    code = "import numpy, ppskit.compiled as compiled; compiled.kernel(lambda x: x[2])(numpy.ones(2))"
    assert "IndexError" in python(code, NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(tmp_path)).stderr


def test_a_users_own_function_has_linear_algebra_after_kernels_were_compiled(tmp_path):
    code = SCRIPT + "import numba, numpy; print(numba.njit(lambda x: x @ x)(numpy.ones(2)))"
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.endswith("\n2.0\n")


def powers(x):
    return x**0, x**2, x**3, x**7, x**-1, x**100_000, x**0.5


@pytest.mark.parametrize("x", [1e-200, 1.0000013, -3.7, np.nan, 3, np.float32(1.1)])
def test_powers_in_a_kernel_have_numbas_bits(x):
    np.testing.assert_equal(kernel(powers)(x), numba.njit(powers, error_model="numpy")(x))
