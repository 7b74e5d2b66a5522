"""Names of the form `model.py:problem`, which point into a user's own file."""

import functools
import hashlib
import sys
import traceback
import types
from pathlib import Path
from typing import Any

import cloudpickle

from ppskit._basics.errors import FileError, InputError, unknown_name


def is_script_name(name: str) -> bool:
    return name.endswith(".py") or name.rpartition(":")[0].endswith(".py")


def load_from_script(name: str, default: str) -> Any:
    """Run the file, once for each content, and take the object. Without a colon it is the one named `default`."""
    file, _, attribute = (name, "", default) if name.endswith(".py") else name.rpartition(":")
    path = Path(file).expanduser().resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {file}: {error.strerror}") from None
    module = _run(path, source)
    if not hasattr(module, attribute):
        public = [each for each in vars(module) if not each.startswith("_")]
        raise InputError(f"{file}: {unknown_name('name', attribute, public)}")
    return getattr(module, attribute)


@functools.cache
def _run(path: Path, source: bytes) -> types.ModuleType:
    module = types.ModuleType(f"ppskit_script_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the file's own imports, as when it is run as a script
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{path.name}, line {lines[-1]}" if lines else path.name
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
    cloudpickle.register_pickle_by_value(module)  # a worker cannot import it
    return module
