"""Decides whether another user could have written a file of the kernel cache.

The files hold pickles and machine code, so whoever can write one can run code as the user who loads it.
A file is trusted only if it, its folder and all folders above belong to this user or to root, and nobody else can
write them. New files and folders are made so that they pass these checks.
"""

import contextlib
import functools
import os
import stat
import sys
from pathlib import Path

TRUST_VARIABLE = "PPSKIT_TRUST_CACHE"
"""The environment variable that turns the checks off."""

_ROOT = 0  # root's user id on every Unix


class UntrustedError(Exception):
    """Another user can write a file or a folder. The message says which, and why."""


def trusts_everyone() -> bool:
    """Returns whether the checks are off. On Windows they always are, as its access lists do not show in a mode."""
    return sys.platform == "win32" or os.environ.get(TRUST_VARIABLE, "") not in ("", "0")


def check_file(path: Path, status: os.stat_result) -> None:
    """Raises `UntrustedError` if another user can write the file, which has this `status`."""
    if not trusts_everyone():
        _check_owner(path, status)
        _check_mode(path, status)


def check_folder(folder: Path) -> None:
    """Raises `UntrustedError` if another user can write the folder, or can replace it through a folder above it.

    The folder need not exist yet.
    """
    if trusts_everyone():
        return
    folder = Path(os.path.realpath(folder))
    # In a container without privileges, the system's folders belong to a stand-in for root.
    system_owner = Path("/").stat().st_uid
    for parent in reversed(folder.parents):
        if not parent.exists():
            return
        status = parent.stat()
        if status.st_uid != system_owner:
            _check_owner(parent, status)
        # In a sticky folder, such as /tmp, nobody can rename or delete what belongs to another user.
        if not status.st_mode & stat.S_ISVTX:
            _check_mode(parent, status)
    if folder.exists():
        check_file(folder, folder.stat())


def make_folder(folder: Path) -> None:
    """Makes the folder and its missing parents, so that they pass the checks under any umask."""
    # `mkdir(parents=True)` would not apply the mode to the parents.
    for each in (*reversed(folder.parents), folder):
        if not each.is_dir():
            each.mkdir(_without_sharing(0o777), exist_ok=True)


def open_new_file(path: str, flags: int) -> int:
    """Creates a file that passes the checks under any umask. This is an `opener` for `open`."""
    return os.open(path, flags, _without_sharing(0o666))


def _without_sharing(mode: int) -> int:
    if trusts_everyone():  # the umask then decides, so that a team can fill one cache
        return mode
    return mode & ~(stat.S_IWGRP | stat.S_IWOTH)


def _check_owner(path: Path, status: os.stat_result) -> None:
    if status.st_uid not in (os.geteuid(), _ROOT):
        raise UntrustedError(f"{path} belongs to another user")


def _check_mode(path: Path, status: os.stat_result) -> None:
    if status.st_mode & stat.S_IWOTH:
        raise UntrustedError(f"all users can write to {path}")
    if status.st_mode & stat.S_IWGRP:
        if not _is_private_group(status.st_gid):
            raise UntrustedError(f"the members of its group can write to {path}")
        # With an access list, the group's bits stand for all the users and groups that it names.
        if _has_access_list(path):
            raise UntrustedError(f"an access list lets other users write to {path}")


@functools.cache
def _is_private_group(group_id: int) -> bool:
    """Returns whether this is the group of this user alone, or of root alone.

    Many systems give each user a group of the same name, and a umask of 002.
    """
    import grp
    import pwd

    try:
        group = grp.getgrgid(group_id)
        user = pwd.getpwnam(group.gr_name)
    except KeyError:
        return False
    if user.pw_uid not in (os.geteuid(), _ROOT) or user.pw_gid != group_id:
        return False
    return set(group.gr_mem) <= {user.pw_name}


def _has_access_list(path: Path) -> bool:
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            return "system.posix_acl_access" in os.listxattr(path)
    return False
