"""Writing a file so that a reader, or a crash, finds the old content or the new and nothing between."""

import contextlib
import os
import secrets
import shutil
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ppskit._basics.errors import FileError

PathLike = str | os.PathLike[str]

_RENAME_PAUSES = [0.01 * 2**i for i in range(9)] if os.name == "nt" else []


@contextlib.contextmanager
def replacing(path: PathLike, *, durable: bool = True) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends well. Missing folders are made.

    Unless `durable`, a power cut may leave it damaged.
    """
    target = _resolved(path)
    draft = target.with_name(f"{_draft_prefix(target)}{secrets.token_hex(4)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # a private file stays private
                shutil.copymode(target, draft)
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        _rename(draft, target)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def remove_drafts(path: PathLike) -> None:
    """Clear what a killed writer of `path` left behind."""
    target = _resolved(path)
    for draft in target.parent.glob(f"{_draft_prefix(target)}{'[0-9a-f]' * 8}.part"):
        with contextlib.suppress(OSError):
            draft.unlink()


def companion(path: PathLike, suffix: str) -> Path:
    """A hidden file beside `path`, for what belongs with it."""
    target = _resolved(path)
    return target.with_name(f"{_draft_prefix(target)}{suffix}")


def _rename(draft: Path, target: Path) -> None:
    """Windows refuses while any program has either file open, as a reader or a virus scanner does for a moment."""
    for pause in _RENAME_PAUSES:
        try:
            draft.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    try:
        draft.replace(target)
    except PermissionError as error:
        advice = "; if another program has it open, close it there" if _RENAME_PAUSES else ""
        raise PermissionError(error.errno, f"{error.strerror}{advice}") from None


def _resolved(path: PathLike) -> Path:
    try:
        target = Path(path).resolve()
        is_special = target.exists() and not target.is_file()
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise FileError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None
    if is_special:  # a rename would put a file in the place of a device or a pipe
        raise FileError(f"cannot write {path}: it is {'a directory' if target.is_dir() else 'not a regular file'}")
    return target


def _draft_prefix(target: Path) -> str:
    """Of fixed length, since the target's own name may be as long as a name can be."""
    return f".ppskit-{zlib.crc32(os.fsencode(target.name)):08x}-"
