"""Solutions in their owner's words: as records, and as columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population
from ppskit._core.problem.labelled_values import kept
from ppskit.variables import Permutation, Subset
from ppskit.variables._encoding import Encoding

Described = Mapping[str, Any]


def encoding_of(problem: Described) -> Encoding:
    if "variables" in problem:
        return Encoding.from_description(problem["variables"])
    return Encoding.plain(problem["variable_names"], problem["lower"], problem["upper"], problem["integers"])


def as_records(
    points: Population, outputs: Sequence[Mapping[str, Any]], problem: Described, encoding: Encoding
) -> list[dict[str, Any]]:
    """Of a named problem they hold the outputs behind the constraints, in the place of G and H."""
    names = problem["objective_names"] + ([] if "variables" in problem else problem["constraint_names"])
    values = points.table[:, points.layout.f : points.layout.f + len(names)].tolist()
    records = []
    for x, numbers, others in zip(points.X, values, outputs, strict=True):
        record = variables_of(x, encoding)
        for name, value in (dict(zip(names, numbers, strict=True)) | kept(others)).items():
            if name not in record:
                record[name] = value
            elif value != record[name]:  # no mere echo of the variable
                record[f"{name} (output)"] = value
        records.append(record)
    return records


def as_rows(records: Sequence[Mapping[str, Any]], encoding: Encoding) -> list[dict[str, Any]]:
    """A vector takes a cell for each entry. A permutation or a subset is one cell with a list."""
    whole = {name for name, variable in encoding.variables.items() if isinstance(variable, Permutation | Subset)}
    return [_flat(record, whole) for record in records]


def header_of(rows: Sequence[Mapping[str, Any]], problem: Described, encoding: Encoding) -> dict[str, Any]:
    """The columns' names in order, each with a value of its type for a table without rows."""
    (example,) = as_rows([variables_of(np.array(problem["lower"], dtype=float), encoding)], encoding)
    constraints = [name.rsplit(" ", 2)[0] if "variables" in problem else name for name in problem["constraint_names"]]
    names = [*example, *problem["objective_names"], *constraints, *(name for row in rows for name in row)]
    return dict.fromkeys(names, 0.0) | example


def as_columns(records: Sequence[Mapping[str, Any]], problem: Described, encoding: Encoding) -> dict[str, np.ndarray]:
    rows = as_rows(records, encoding)
    return {
        name: _column([row.get(name) for row in rows]) if rows else _column([example])[:0]
        for name, example in header_of(rows, problem, encoding).items()
    }


def variables_of(x: Floats, encoding: Encoding) -> dict[str, Any]:
    """With vectors as lists."""
    values = encoding.decode(x)
    if np.ndarray in map(type, values.values()):
        for name, value in values.items():
            if type(value) is np.ndarray and value.ndim == 1:
                values[name] = value.tolist()
    return values


def _flat(record: Mapping[str, Any], whole: set[str]) -> dict[str, Any]:
    if list not in map(type, record.values()):
        return dict(record)
    flat = {}
    for name, value in record.items():
        is_vector = isinstance(value, list) and name not in whole
        flat.update({f"{name}[{i}]": item for i, item in enumerate(value)} if is_vector else {name: value})
    return flat


def _column(values: list[Any]) -> np.ndarray:
    kinds = set(map(type, values))
    return np.array(values) if kinds <= {int, float} or kinds == {bool} else np.fromiter(values, object, len(values))
