import os
import subprocess
import sys

SCRIPT = "import ppskit; print(ppskit.Population([[0]], [[1]], [[2]]).violation)"


def complaints(**environment):
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=os.environ | environment, capture_output=True, text=True)
    assert done.stdout == "[2.]\n"
    return done.stderr


def test_the_first_process_says_that_it_compiles_and_the_next_reuses_the_cache(tmp_path):
    assert "compiling kernels; later runs reuse" in complaints(NUMBA_CACHE_DIR=str(tmp_path))
    assert complaints(NUMBA_CACHE_DIR=str(tmp_path)) == ""


def test_without_any_cache_folder_it_runs_and_says_why_it_compiles(tmp_path):
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file" / "cache")
    told = complaints(NUMBA_CACHE_DIR=nowhere, NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator")
    assert "no cache folder can be written" in told
