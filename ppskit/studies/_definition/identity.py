"""When are two runs the same? A run is its problem's key, its algorithm's key and its seed. Labels do not count."""

import ast
import hashlib
import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ppskit._core.problem.definition import Problem
from ppskit._registry.descriptions import describe, first_difference, settings_of, with_new_defaults
from ppskit._registry.fingerprints import Fingerprint
from ppskit._registry.names import BUILT_IN
from ppskit.compiled._functions import CompiledFunction
from ppskit.recipes._algorithm import Algorithm
from ppskit.studies._definition.script_sources import sources_of
from ppskit.variation import CompiledVariation

_LABELS = ("variable_names", "objective_names", "constraint_names")


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]


def is_built_in(problem: Problem) -> bool:
    return problem._origin.get("package") == BUILT_IN and isinstance(problem.function, CompiledFunction)


def problem_key(
    problem: Problem,
    description: dict[str, Any],
    evaluations: int,
    on_error: str,
    script: str | None,
    timeout: float | None = None,
) -> str:
    identity = {key: value for key, value in description.items() if key not in _LABELS}
    if on_error != "raise" and not is_built_in(problem):  # a built-in never raises
        identity["on_error"] = on_error
        identity |= {} if timeout is None else {"timeout": timeout}  # it then decides which points fail
    if problem._repair is not None:
        identity["repair"] = Fingerprint(problem._repair).record()
    # Bytecode differs between versions of Python, and a built-in problem is known by its name and options.
    code = None if is_built_in(problem) else Fingerprint(problem._model).record()
    if problem._repair is not None:
        identity["repair"] = Fingerprint(problem._users_repair).record()
    text = None
    if script is not None:
        file, _, attribute = (script, "", "problem") if script.endswith(".py") else script.rpartition(":")
        text = [attribute, *map(_without_comments, sources_of(Path(file)))]
    return digest([identity, evaluations, code, text])


def algorithm_key(algorithm: Algorithm) -> str:
    code = [Fingerprint(function).record() for function in _outside_code(algorithm)]
    return f"{digest(describe(algorithm))}-{digest(code)}"


def stored_key(algorithm: Algorithm, stored: dict[str, dict[str, Any]]) -> str | None:
    """The key under which a folder knows `algorithm`, whose parts may since have gained settings with defaults."""
    if (key := algorithm_key(algorithm)) in stored:
        return key
    code, now = key.partition("-")[2], describe(algorithm)
    alike = (old for old, settings in stored.items() if old.endswith(code) and not first_difference(settings, now))
    return next((old for old in alike if with_new_defaults(stored[old], algorithm) == now), None)


def _without_comments(path: Path) -> str:
    try:
        return ast.unparse(ast.parse(path.read_bytes()))
    except SyntaxError:  # a module that is not imported after all
        return path.name


def _outside_code(thing: Any) -> Iterator[Any]:
    """The functions and methods of the parts that ppskit does not ship."""
    if isinstance(thing, tuple | list):
        for item in thing:
            yield from _outside_code(item)
    elif inspect.isroutine(thing):
        yield thing
    elif _is_outside(type(thing)) or settings_of(thing):
        for cls in filter(_is_outside, type(thing).__mro__):
            methods = {name: each for name, each in vars(cls).items() if name[:2] != "__" or name == "__call__"}
            yield from filter(inspect.isfunction, methods.values())
        if _is_outside(type(thing)):
            yield thing
        if isinstance(thing, CompiledVariation) and _is_outside(kernel := thing.kernel):
            yield getattr(kernel, "py_func", kernel)
        yield from _outside_code(list(settings_of(thing).values()))


def _is_outside(code: Any) -> bool:
    return code.__module__.partition(".")[0] not in (BUILT_IN, "builtins", "typing", "numpy")
