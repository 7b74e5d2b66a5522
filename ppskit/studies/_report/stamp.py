"""Knowing that a folder's report is that of a finished study, so that running it again costs next to nothing."""

import contextlib
import hashlib
import json
from pathlib import Path

import attrs

import ppskit
from ppskit._files.atomic import write_text
from ppskit.studies._definition.plan import Plan

_STAMP = ".reported"


def is_stamped(folder: Path, plan: Plan, figures: bool) -> bool:
    try:
        stamp = json.loads((folder / _STAMP).read_bytes())
        return stamp["of"] == _digest(plan, figures) and set(stamp["files"]) <= set(_files(folder))
    except (OSError, KeyError, TypeError, ValueError):
        return False


def stamp(folder: Path, plan: Plan, figures: bool) -> None:
    write_text(folder / _STAMP, json.dumps({"of": _digest(plan, figures), "files": _files(folder)}))


def remove_stamp(folder: Path) -> None:
    with contextlib.suppress(OSError):
        (folder / _STAMP).unlink()


def _digest(plan: Plan, figures: bool) -> str:
    content = [ppskit.__version__, figures, attrs.asdict(plan)]
    text = json.dumps(content, default=lambda front: hashlib.sha256(front.tobytes()).hexdigest())
    return hashlib.sha256(text.encode()).hexdigest()


def _files(folder: Path) -> list[str]:
    return [path.name for pattern in ("*.csv", "report.*", "figures/*") for path in folder.glob(pattern)]
