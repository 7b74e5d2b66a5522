"""A copied study on a file system that refuses all locks, SQLite's included."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="it builds a C library")

STUDY = Path(__file__).parents[1] / "formats" / "study-v2"
# Loaded before the C library, this answers as Lustre does when it is mounted without locks.
NO_LOCKS = """
#define _GNU_SOURCE
#include <errno.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <linux/fcntl.h>

int flock(int file, int operation) { errno = ENOSYS; return -1; }

int fcntl(int file, int command, ...) {
    va_list others;
    va_start(others, command);
    void *argument = va_arg(others, void *);
    va_end(others);
    if (command == F_GETLK || command == F_SETLK || command == F_SETLKW) { errno = ENOSYS; return -1; }
    return syscall(SYS_fcntl, file, command, argument);
}

int fcntl64(int file, int command, ...) __attribute__((alias("fcntl")));
"""
PROGRAM = """
import os
from pathlib import Path
from ppskit.studies._execution.store import reading, writing

with reading(Path("copy")) as store:
    plan = store.plan()
assert os.listdir("copy") == ["study.sqlite"]
with writing(Path("copy"), on_wait=print) as store:
    store.set_plan(plan)

if os.geteuid() == 0:  # root can write anywhere
    os.setuid(54321)
with reading(Path("read-only")) as store:
    assert store.algorithms()
"""


@pytest.fixture
def folder():
    """A folder that another user can enter, unlike pytest's own."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


def test_a_study_without_its_lock_file_can_be_read_and_written(folder):
    library = folder / "no_locks.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library], input=NO_LOCKS, text=True, check=True)
    for name in ("copy", "read-only"):
        (folder / name).mkdir()
        shutil.copy(STUDY / "study.sqlite", folder / name)
    (folder / "read-only").chmod(0o555)
    environment = os.environ | {"LD_PRELOAD": str(library)}
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=folder, env=environment, check=True)
