"""The format of results and checkpoints: a zip of `header.json` and `.npy` arrays. It holds no pickle.

A checkpoint's zip may be followed by a journal, which has one record a line.
"""

import io
import json
import math
import os
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from ppskit._basics.errors import FileError, InputError
from ppskit._basics.limits import MAX_SAVED_FILE_BYTES
from ppskit._core.part_state import State, class_name, stored_state
from ppskit._core.population import Population
from ppskit._core.rule import Rule
from ppskit._files.atomic import PathLike, replacing
from ppskit.compiled._rows import Layout

FORMAT_VERSION = 3
_HEADER = "header.json"

_JOURNAL_MARK = b"\nppskit journal "  # with a checksum it is the zip's comment, and so the end of the zip
_CHECKSUM_LENGTH = 8


class Stamp(NamedTuple):
    """Tells whether a file has changed, in a time that does not depend on its size."""

    size: int
    ending: bytes  # a checksum of the zip, or of the journal's last record


NO_FILE = Stamp(0, b"")


class File(NamedTuple):
    """All that was read from a file at one moment."""

    content: dict[str, Any]
    records: list[Any]
    journal_start: int | None  # None if the file cannot take a journal
    stamp: Stamp


def save(path: PathLike, kind: str, content: Mapping[str, Any], *, with_journal: bool = False) -> None:
    arrays: list[np.ndarray] = []
    header = {"format": f"ppskit {kind}", "version": FORMAT_VERSION, "content": _encode(content, arrays, "")}
    with replacing(path) as file:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, allow_nan=False))
            for i, array in enumerate(arrays):
                with archive.open(f"{i}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
            if with_journal:
                checksums = [member.CRC for member in archive.infolist()]
                archive.comment = _JOURNAL_MARK + _checksum(str(checksums).encode())
        _check_size(path, file.tell())  # a file that could not be read must not replace one that can


def append(path: PathLike, record: Any, *, durable: bool) -> None:
    """Adds a record to the journal. Unless `durable`, it outlasts this process but perhaps not a power cut."""
    text = json.dumps(record, separators=(",", ":")).encode()
    try:
        with Path(path).open("ab") as file:
            # The line end comes first, so that a record that was cut off does not spoil the next one.
            file.write(b"\n" + text + _checksum(text))
            file.flush()
            if durable:
                os.fsync(file.fileno())
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from None


def stamp(path: PathLike) -> Stamp:
    try:
        with Path(path).open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _CHECKSUM_LENGTH))
            return Stamp(size, file.read(_CHECKSUM_LENGTH))
    except (OSError, TypeError, ValueError):  # reading or writing it says why
        return NO_FILE


def load(path: PathLike, kind: str) -> dict[str, Any]:
    """The content of a file of this kind. Anything else is refused by name."""
    return read(path, kind).content


def read(path: PathLike, kind: str) -> File:
    try:
        data, journal_start = _read_bytes(path)
        with zipfile.ZipFile(io.BytesIO(data[:journal_start])) as archive:
            _check_size(path, sum(member.file_size for member in archive.infolist()))
            header = json.loads(archive.read(_HEADER))
            _check_header(path, kind, header["format"], header["version"])
            content = dict(_decode(header["content"], archive))
        records = [] if journal_start is None else _whole_records(data[journal_start:])
        return File(content, records, journal_start, Stamp(len(data), data[-_CHECKSUM_LENGTH:]))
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


def kind_of(path: PathLike) -> str | None:
    """Returns "result" or "checkpoint", or None for any other file, such as text or a workbook."""
    if not exists(path) or not Path(path).is_file():
        return None
    try:
        with Path(path).open("rb") as file:
            start = file.read(200)  # the header is the zip's first member, and is not compressed
    except OSError:  # reading it says why
        return None
    found = re.match(rb'PK.*header\.json.*"format": "ppskit (result|checkpoint)"', start, re.DOTALL)
    return found[1].decode() if found else None


def round_trip(content: Any) -> Any:
    """`content` as it would come back from a file."""
    arrays: list[np.ndarray] = []
    return _decode(json.loads(json.dumps(_encode(content, arrays, "state"))), [each.copy() for each in arrays])


def _read_bytes(path: PathLike) -> tuple[bytes, int | None]:
    """Returns the file's bytes, and where its journal starts. Records are JSON, which cannot hold the mark."""
    with Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        _check_size(path, size)
        data = file.read(size)
    mark = data.rfind(_JOURNAL_MARK)
    end = mark + len(_JOURNAL_MARK) + _CHECKSUM_LENGTH
    return data, end if mark >= 0 and end <= len(data) else None


def _whole_records(journal: bytes) -> list[Any]:
    """Passes over a record that was cut off."""
    records = []
    for line in journal.split(b"\n"):
        text = line[:-_CHECKSUM_LENGTH]
        if text and line[-_CHECKSUM_LENGTH:] == _checksum(text):
            records.append(json.loads(text))
    return records


def _checksum(data: bytes) -> bytes:
    return b"%08x" % zlib.crc32(data)


def _check_size(path: PathLike, size: int) -> None:
    if size > MAX_SAVED_FILE_BYTES:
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
        entry = [_encode(value.table, arrays, place), *value.layout]
        if value.tolerances is not None and value.layout.end > value.layout.h:  # Only equalities have tolerances.
            entry.append(value.tolerances.tolist())
        return {"population": entry}
    if isinstance(value, State):
        return {"state": [class_name(type(value)), _encode(vars(value), arrays, place)]}
    if isinstance(value, Rule) and value.verdict is None:
        settings = attrs.asdict(value, recurse=False, filter=lambda field, _: field.init)
        return {"rule": _encode(settings, arrays, place)}
    if type(value) in (list, tuple):
        items = [_encode(item, arrays, f"{place}[{i}]") for i, item in enumerate(value)]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"dict": {key: _encode(item, arrays, f"{place}.{key}") for key, item in value.items()}}
    raise InputError(
        f"{place.lstrip('.')} is a {type(value).__name__}, which cannot be saved; build a part's state and "
        "knowledge from numbers, text, arrays, Populations, lists, plain tuples and dicts with text keys, "
        "or derive its class from ppskit.parts.State"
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
            return _population(_decode(inner[0], source), Layout(*inner[1:5]), *inner[5:])
        case "state":
            return stored_state(inner[0], _decode(inner[1], source))
        case "rule":
            return Rule(**_decode(inner, source))
        case "tuple":
            return tuple(_decode(inner, source))
        case "dict":
            return {key: _decode(item, source) for key, item in inner.items()}
    raise ValueError(f"unknown entry {tag!r}")


def _population(table: np.ndarray, layout: Layout, tolerances: list[float] | None = None) -> Population:
    if table.shape[1:] != (layout.width,) or sorted((0, *layout)) != [0, *layout]:  # kernels check no bounds
        raise ValueError(f"a population of shape {table.shape} does not fit its columns")
    table = np.ascontiguousarray(table, dtype=float)
    if tolerances is None:
        return Population.from_table(table, layout)
    return Population.from_table(table, layout, np.array(tolerances, dtype=float).reshape(layout.end - layout.g))


def _array(index: int, source: zipfile.ZipFile | list[np.ndarray]) -> Any:
    if isinstance(source, list):
        return source[index]
    with source.open(f"{index}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        member.read()  # zipfile checks the CRC only at a member's end
    return array
