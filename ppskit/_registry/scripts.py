"""Loads an object from a user's own file, given a name such as `model.py:problem`.

The file is run as a module, and the object is the variable that is named after the colon. The file runs only once in a
process, unless its text changes. An error in it is reported with its line, and without a traceback through ppskit.
"""

import functools
import hashlib
import sys
import traceback
import types
from pathlib import Path
from typing import Any

import cloudpickle

from ppskit._basics.errors import FileError, InputError, unknown_name

# How many hexadecimal digits of a digest go into a module's name. With 48 bits, two files practically never share one.
_DIGEST_LENGTH = 12


def is_script_name(name: str) -> bool:
    """Returns whether the name has the form `file.py` or `file.py:variable`."""
    before_colon = name.rpartition(":")[0]
    return name.endswith(".py") or before_colon.endswith(".py")


def split_script_name(name: str, default: str) -> tuple[str, str]:
    """Returns the file and the variable that a name points to. If it names no variable, that is `default`."""
    if name.endswith(".py"):
        return name, default
    file, _, variable = name.rpartition(":")
    return file, variable


def load_from_script(name: str, default: str) -> Any:
    """Runs the named file, and returns the named variable. If the name has no variable, that is `default`."""
    file, variable = split_script_name(name, default)
    path = Path(file).expanduser().resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {file}: {error.strerror}") from None

    module = _run_as_module(path, source)
    if not hasattr(module, variable):
        public_names = [each for each in vars(module) if not each.startswith("_")]
        raise InputError(f"{file}: {unknown_name('name', variable, public_names)}")
    return getattr(module, variable)


@functools.cache
def _run_as_module(path: Path, source: bytes) -> types.ModuleType:
    """Runs the source, and returns it as a module whose name depends on both the path and the text."""
    digest = hashlib.sha256(bytes(path) + source).hexdigest()[:_DIGEST_LENGTH]
    module = types.ModuleType(f"ppskit_script_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module

    # The file may import its neighbours, as it can when it is run as a script.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))

    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        raise InputError(f"{_where_raised(error, path)}: {type(error).__name__}: {error}") from error

    # A worker process cannot import this module, so its functions and classes are sent there with their code.
    cloudpickle.register_pickle_by_value(module)
    return module


def _where_raised(error: BaseException, path: Path) -> str:
    """Returns the file's name, with the last of its lines that the traceback passes through."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    if not lines:
        return path.name
    return f"{path.name}, line {lines[-1]}"
