"""Decides when two runs of a study are the same, so that a folder never repeats a run and never mixes two up.

A run is known by its problem's key, its algorithm's key and its seed. A key is a digest of all that could change the
outcome: the settings, and the code that does not come with ppskit. Labels do not count, so renaming keeps the runs.

Folders store these keys. A change to what goes into them makes every finished run look missing.
"""

import ast
import hashlib
import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ppskit._core.problem.definition import Problem
from ppskit._registry.descriptions import describe, settings_of
from ppskit._registry.fingerprints import Fingerprint, own_methods
from ppskit._registry.names import BUILT_IN
from ppskit._registry.scripts import split_script_name
from ppskit.compiled._functions import CompiledFunction
from ppskit.recipes._algorithm import Algorithm
from ppskit.studies._definition.script_sources import sources_of
from ppskit.variation import CompiledVariation

# These entries of a problem's description are only labels.
_LABELS = ("variable_names", "objective_names", "constraint_names")

# The code of these packages is not part of a key. All other code counts as the user's.
_LIBRARY_PACKAGES = (BUILT_IN, "builtins", "typing", "numpy")

# A digest has this many hexadecimal digits, which are 96 bits.
_DIGEST_LENGTH = 24


def digest(data: Any) -> str:
    """Returns a digest of data that JSON can hold. The order of the keys in a dict does not count."""
    text = json.dumps(data, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def is_built_in(problem: Problem) -> bool:
    """Returns whether the problem comes with ppskit, and still has its own compiled function."""
    return problem._origin.get("package") == BUILT_IN and isinstance(problem.function, CompiledFunction)


def problem_key(
    problem: Problem,
    description: dict[str, Any],
    evaluations: int,
    on_error: str,
    script: str | None,
    timeout: float | None = None,
) -> str:
    """Returns the key of a problem with its budget. For a problem from a file, `script` is `file.py:name`."""
    settings = {key: value for key, value in description.items() if key not in _LABELS}
    if on_error != "raise" and not is_built_in(problem):  # A built-in problem never raises.
        settings["on_error"] = on_error
        if timeout is not None:  # The run goes on after a timeout, so this decides which points fail.
            settings["timeout"] = timeout
    if problem._repair is not None:
        settings["repair"] = Fingerprint(problem._users_repair).record()

    # Bytecode differs between versions of Python, so a built-in problem is known only by its name and options.
    code = None
    if not is_built_in(problem):
        code = Fingerprint(problem._model).record()

    sources = None
    if script is not None:
        file, variable = split_script_name(script, "problem")
        sources = [variable, *map(_without_comments, sources_of(Path(file)))]
    return digest([settings, evaluations, code, sources])


def algorithm_key(algorithm: Algorithm) -> str:
    """Returns a digest of the algorithm's description and a digest of the user's code in it, joined by a hyphen."""
    fingerprints = [Fingerprint(code).record() for code in _users_code(algorithm)]
    return f"{digest(describe(algorithm))}-{digest(fingerprints)}"


def _without_comments(path: Path) -> str:
    """Returns the source of a file in a standard layout, and without its comments."""
    try:
        return ast.unparse(ast.parse(path.read_bytes()))
    except SyntaxError:  # Then the script does not really import this file.
        return path.name


def _users_code(thing: Any) -> Iterator[Any]:
    """Yields the functions, methods and objects, in `thing` or in its settings, that do not come with ppskit."""
    if isinstance(thing, tuple | list):
        for item in thing:
            yield from _users_code(item)
        return
    if inspect.isroutine(thing):
        yield thing
        return

    settings = settings_of(thing)
    is_users_object = _is_users(type(thing))
    if not is_users_object and not settings:
        return
    for cls in filter(_is_users, type(thing).__mro__):
        yield from own_methods(cls).values()
    if is_users_object:
        yield thing
    if isinstance(thing, CompiledVariation) and _is_users(thing.kernel):
        yield getattr(thing.kernel, "py_func", thing.kernel)  # numba keeps the Python function under this name.
    yield from _users_code(list(settings.values()))


def _is_users(code: Any) -> bool:
    package = code.__module__.partition(".")[0]
    return package not in _LIBRARY_PACKAGES
