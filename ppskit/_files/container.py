"""The format of results and checkpoints: a zip of `header.json` and `.npy` arrays. It holds no pickle."""

import json
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ppskit._basics.errors import FileError, InputError
from ppskit._basics.limits import MAX_SAVED_FILE_BYTES
from ppskit._core.population import Population
from ppskit._files.atomic import PathLike, replacing
from ppskit.compiled._rows import Layout

FORMAT_VERSION = 2
_HEADER = "header.json"

Stamp = list[int]


def save(path: PathLike, kind: str, content: Mapping[str, Any], *, last_seen: Stamp | None = None) -> Stamp:
    """With `last_seen`, it refuses to replace what someone else has written since, unless with the same arrays."""
    arrays: list[np.ndarray] = []
    header = {"format": f"ppskit {kind}", "version": FORMAT_VERSION, "content": _encode(content, arrays, "")}
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, allow_nan=False))
        for i, array in enumerate(arrays):
            with archive.open(f"{i}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
        _check_size(path, archive)  # a file that could not be read must not replace one that can
        written = _stamp(archive)
        if last_seen is not None and stamp(path) not in ([], last_seen, written):
            raise FileError(f"{path} has been written by another run since this one saw it; open it anew to go on")
    return written


def stamp(path: PathLike) -> Stamp:
    """The checksums of a file's arrays; none if it cannot be read. The header is left out, as it has the clock."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _stamp(archive)
    except Exception:  # `load` says why
        return []


def load(path: PathLike, kind: str) -> dict[str, Any]:
    """The content of a file of this kind. Anything else is refused by name."""
    try:
        with Path(path).open("rb") as file, zipfile.ZipFile(file) as archive:
            _check_size(path, archive)
            header = json.loads(archive.read(_HEADER))
            _check_header(path, kind, header["format"], header["version"])
            return dict(_decode(header["content"], archive))
    except FileError:
        raise
    except Exception as error:  # zipfile and NumPy have a dozen ways to say that bytes are not what they expect
        if isinstance(error, OSError) and error.filename:
            raise FileError(f"cannot read {path}: {error.strerror}") from None
        raise FileError(f"{path} is not a ppskit {kind}, or is truncated or damaged ({error})") from None


def exists(path: PathLike) -> bool:
    try:
        return Path(path).exists()
    except (OSError, TypeError, ValueError) as error:
        raise FileError(f"cannot use {path!r} as a path: {error}") from None


def is_ours(path: PathLike) -> bool:
    """Whether the file is a result or a checkpoint, and not text or a workbook."""
    if not exists(path) or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return _HEADER in archive.namelist()


def round_trip(content: Any) -> Any:
    """`content` as it would come back from a file."""
    arrays: list[np.ndarray] = []
    return _decode(json.loads(json.dumps(_encode(content, arrays, "state"))), [each.copy() for each in arrays])


def _stamp(archive: zipfile.ZipFile) -> Stamp:
    return sorted(member.CRC for member in archive.infolist() if member.filename != _HEADER)


def _check_size(path: PathLike, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_SAVED_FILE_BYTES:
        raise FileError(f"{path} unpacks to more than the limit of {MAX_SAVED_FILE_BYTES >> 30} GiB")


def _check_header(path: PathLike, kind: str, found: str, version: int) -> None:
    if found != f"ppskit {kind}":
        advice = "; run again with it as the checkpoint to get its result" if found == "ppskit checkpoint" else ""
        raise FileError(f"{path} is a {found}, not a ppskit {kind}{advice}")
    if version > FORMAT_VERSION:
        raise FileError(
            f"{path} has the newer format version {version}, and this ppskit reads up to {FORMAT_VERSION}: upgrade it"
        )


def _encode(value: Any, arrays: list[np.ndarray], place: str) -> Any:
    """JSON's own values stand for themselves. Anything else is a dict of one entry, whose key says what it is."""
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        arrays.append(np.asarray(value))
        return {"array" if isinstance(value, np.ndarray) else "scalar": len(arrays) - 1}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, Population):
        return {"population": [_encode(value.table, arrays, place), *value.layout]}
    if type(value) in (list, tuple):
        items = [_encode(item, arrays, f"{place}[{i}]") for i, item in enumerate(value)]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"dict": {key: _encode(item, arrays, f"{place}.{key}") for key, item in value.items()}}
    raise InputError(
        f"{place.lstrip('.')} is a {type(value).__name__}, which cannot be saved; build a part's state and "
        "knowledge from numbers, text, arrays, Populations, lists, plain tuples and dicts with text keys"
    )


def _decode(value: Any, source: zipfile.ZipFile | list[np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_decode(item, source) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, inner),) = value.items()
    match tag:
        case "array":
            return _array(inner, source)
        case "scalar":
            return _array(inner, source)[()]
        case "float":
            return float(inner)
        case "population":
            return _population(_decode(inner[0], source), Layout(*inner[1:]))
        case "tuple":
            return tuple(_decode(inner, source))
        case "dict":
            return {key: _decode(item, source) for key, item in inner.items()}
    raise ValueError(f"unknown entry {tag!r}")


def _population(table: np.ndarray, layout: Layout) -> Population:
    if table.shape[1:] != (layout.width,) or sorted((0, *layout)) != [0, *layout]:  # kernels check no bounds
        raise ValueError(f"a population of shape {table.shape} does not fit its columns")
    return Population.from_table(np.ascontiguousarray(table, dtype=float), layout)


def _array(index: int, source: zipfile.ZipFile | list[np.ndarray]) -> Any:
    if isinstance(source, list):
        return source[index]
    with source.open(f"{index}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        member.read()  # zipfile checks the CRC only at a member's end
    return array
