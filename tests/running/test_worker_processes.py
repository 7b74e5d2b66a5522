"""Local workers under an MPI launcher, beside a forked child, and with wrapped helpers."""

import contextlib
import functools
import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ppskit._running.evaluation.packing import Packer
from ppskit._running.evaluation.processes import LocalProcesses

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="it forks, and looks into /proc")

HELPERS = """
import functools, numpy as np
from ppskit._running.evaluation.packing import Packer
from ppskit._running.evaluation.processes import LocalProcesses

@functools.lru_cache(maxsize=7, typed=True)
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

@functools.singledispatch
def size(thing):
    return 1

@size.register
def _(thing: list):
    return sum(map(size, thing))

class Mesh:
    @functools.cached_property
    def cells(self):
        return 3

    @functools.cache
    def nodes(self):
        return 4

    @functools.singledispatchmethod
    def faces(self, thing):
        return 5

doubled = np.vectorize(lambda x: 2 * x, otypes=[int])

def model():
    mesh = Mesh()
    values = [fibonacci(80), size([0, [0, 0]]), mesh.cells, mesh.nodes(), mesh.faces(0), int(doubled(3))]
    return values, fibonacci.cache_parameters()

expected = model()
with LocalProcesses(1) as workers:
    call = "__import__('pickle').loads(packed)()"
    assert workers.submit(eval, call, {"packed": Packer.dumps(model)}).result() == expected
"""
FORKING = """
import os, sys
from ppskit._running.evaluation.processes import LocalProcesses

with LocalProcesses(1) as workers:
    worker = workers.submit(os.getpid).result()
    if os.fork() == 0:
        sys.exit()  # this child leaves through the `with`
    os.wait()
    assert workers.submit(os.getpid).result() == worker
    child = os.fork()
    if child == 0:
        import time
        time.sleep(600)
        os._exit(0)
    print(worker, child, flush=True)
    input()
"""


def test_wrapped_helpers_of_a_script_reach_a_worker():
    subprocess.run([sys.executable, "-c", HELPERS], check=True)


def test_a_cached_function_of_a_module_is_sent_by_name():
    from ppskit.compiled._compiling import callback

    assert pickle.loads(Packer.dumps(callback)) is callback
    assert pickle.loads(Packer.dumps(functools.cache(abs)))(-1) == 1


def test_a_worker_is_no_member_of_the_launchers_mpi_job(monkeypatch):
    of_the_job = {
        "PMI_FD",
        "PMI_RANK",
        "PMIX_NAMESPACE",
        "OMPI_COMM_WORLD_RANK",
        "OMPI_MCA_ess",
        "OMPI_MCA_orte_launch",
    }
    of_the_user = {"OMPI_MCA_btl", "OMPI_ALLOW_RUN_AS_ROOT", "PMIX_MCA_gds", "MPI_HOME"}
    for name in of_the_job | of_the_user:
        monkeypatch.setenv(name, "1")
    with LocalProcesses(1) as workers:
        inherited = {name for name in of_the_job | of_the_user if workers.submit(os.getenv, name).result()}
    assert inherited == of_the_user
    assert of_the_job <= os.environ.keys()


@pytest.fixture
def forking_program():
    """A program with a worker, whose process id comes along, and with a forked child that lives on."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", FORKING], **pipes) as program:
        worker, child = map(int, program.stdout.readline().split())
        yield program, worker
        with contextlib.suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)
        program.kill()


def is_running(process):
    try:
        status = Path(f"/proc/{process}/stat").read_text()
    except OSError:
        return False
    return status.rpartition(")")[2].split()[0] != "Z"


@needs_linux
def test_a_forked_child_does_not_hold_up_the_end(forking_program):
    program, worker = forking_program
    program.stdin.write(b"\n")
    program.stdin.flush()
    assert program.wait(60) == 0
    assert not is_running(worker)


@needs_linux
def test_the_workers_of_a_killed_program_end_while_its_forked_child_lives(forking_program):
    program, worker = forking_program
    program.kill()
    deadline = time.monotonic() + 60
    while is_running(worker) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_running(worker)
