"""The last report's indicators, so that the next measures only what is new. Losing them costs only time."""

import json
from pathlib import Path

from ppskit._files.atomic import write_text

_MEMORY = ".measured.json"


def recall(folder: Path) -> dict[str, float]:
    try:
        return {
            key: value for key, value in json.loads((folder / _MEMORY).read_bytes()).items() if type(value) is float
        }
    except (AttributeError, OSError, RecursionError, ValueError):
        return {}


def remember(folder: Path, values: dict[str, float]) -> None:
    write_text(folder / _MEMORY, json.dumps(values))
