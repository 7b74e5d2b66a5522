"""A kernel cache that other users can write is passed over."""

import os
import stat
import sys

import numba
import pytest

from ppskit.compiled import kernel
from tests.core.fast_backend import fast_module

cache_files = fast_module("cache_files")
permissions = fast_module("permissions")

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permission bits")
needs_root = pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="only root can give a file away")
STRANGER = 54321


def start_anew():
    """Forget what a process learns about the cache's folders."""
    cache_files._writable_folder.cache_clear()
    cache_files._check_folder_once.cache_clear()
    cache_files.announce_compiling.cache_clear()
    cache_files._passed_over.clear()


def comes_from_cache():
    compiled = kernel(lambda x: x + 1)
    assert compiled(1) == 2
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def paths(tmp_path, monkeypatch, caplog):
    """A cache with one file, made under a umask that would let everybody write."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "parent"))
    monkeypatch.delenv("PPSKIT_TRUST_CACHE", raising=False)
    start_anew()
    umask = os.umask(0)
    try:
        comes_from_cache()
    finally:
        os.umask(umask)
    start_anew()
    caplog.clear()
    (file,) = (tmp_path / "parent" / "ppskit").iterdir()
    yield {"file": file, "folder": file.parent, "parent": file.parent.parent}
    start_anew()


def allow(path, bits):
    path.chmod(path.stat().st_mode | bits)


def test_what_ppskit_makes_is_trusted_under_any_umask(paths, caplog):
    assert [stat.S_IMODE(path.stat().st_mode) for path in paths.values()] == [0o644, 0o755, 0o755]
    assert comes_from_cache()
    assert not caplog.messages


@pytest.mark.parametrize(
    ("place", "bits"),
    [("folder", stat.S_IWOTH), ("folder", stat.S_IWOTH | stat.S_ISVTX), ("parent", stat.S_IWOTH)],
)
def test_an_open_folder_is_neither_read_nor_written_and_there_is_one_warning(paths, caplog, place, bits):
    allow(paths[place], bits)
    assert not comes_from_cache()
    kernel(lambda x: x + 2)(1)
    assert list(paths["folder"].iterdir()) == [paths["file"]]
    (message,) = caplog.messages
    assert f"all users can write to {paths[place]}," in message
    assert "PPSKIT_TRUST_CACHE=1" in message


def test_an_open_file_is_replaced(paths, caplog):
    allow(paths["file"], stat.S_IWOTH)
    assert not comes_from_cache()
    assert str(paths["file"]) in caplog.text
    assert comes_from_cache()


def test_a_sticky_parent_is_safe(paths):
    allow(paths["parent"], stat.S_IWOTH | stat.S_ISVTX)
    assert comes_from_cache()


def test_the_user_can_trust_an_open_cache(paths, monkeypatch, caplog):
    monkeypatch.setenv("PPSKIT_TRUST_CACHE", "1")
    for path in paths.values():
        allow(path, stat.S_IWOTH)
    assert comes_from_cache()
    assert not caplog.messages


def test_a_link_is_judged_by_the_folder_that_it_leads_to(paths, tmp_path):
    (tmp_path / "link").symlink_to(paths["folder"])
    permissions.check_folder(tmp_path / "link")
    allow(paths["parent"], stat.S_IWOTH)
    with pytest.raises(permissions.UntrustedError):
        permissions.check_folder(tmp_path / "link")


@needs_root
@pytest.mark.parametrize("place", ["file", "folder", "parent"])
def test_what_belongs_to_another_user_is_passed_over(paths, caplog, place):
    os.chown(paths[place], STRANGER, -1)
    assert not comes_from_cache()
    assert "belongs to another user" in caplog.text


@needs_root
@pytest.mark.parametrize(("group", "is_private"), [(0, True), (STRANGER, False)])
def test_only_a_private_group_may_write(paths, group, is_private):
    for path in paths.values():
        os.chown(path, -1, group)
        allow(path, stat.S_IWGRP)
    assert comes_from_cache() == is_private
