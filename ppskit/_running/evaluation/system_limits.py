"""The limits that the operating system sets on local workers: the number of cores, and the number of open files.

A process may be allowed fewer cores than the machine has, by its CPU affinity or by the quota of its container. The
limit on open files is often too low for many workers, but a process may raise it by itself, up to a hard limit.
"""

import contextlib
import math
import os
import sys
from pathlib import Path

# Linux gives a container's CPU quota as two numbers: the time that it may use in each period, and that period.
_CGROUP_FOLDER = Path("/sys/fs/cgroup")
# Version 2 of cgroups has both numbers in one file.
_QUOTA_FILES_V2 = ("cpu.max",)
# Version 1 has a file for each.
_QUOTA_FILES_V1 = ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")


def usable_cores() -> int:
    """Returns the number of cores that this process may run on, within its container's quota."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):  # not every system has it
        cores = len(os.sched_getaffinity(0))
    for files in (_QUOTA_FILES_V2, _QUOTA_FILES_V1):
        # Without a quota, the files are missing, or hold "max" or -1.
        with contextlib.suppress(OSError, ValueError):
            quota, period = _read_numbers(files)
            if quota > 0:
                return min(cores, math.ceil(quota / period))
    return cores


def allow_open_files(count: int) -> None:
    """Raises this process's limit on open files to `count`, or as near to it as the system allows."""
    if sys.platform != "win32":
        import resource

        # A negative limit means that there is none.
        soft_limit, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        if soft_limit < 0 or soft_limit >= count:
            return
        if hard_limit >= 0:
            count = min(count, hard_limit)
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard_limit))


def _read_numbers(cgroup_files: tuple[str, ...]) -> list[int]:
    numbers = []
    for name in cgroup_files:
        words = (_CGROUP_FOLDER / name).read_text().split()
        numbers += [int(word) for word in words]
    return numbers
