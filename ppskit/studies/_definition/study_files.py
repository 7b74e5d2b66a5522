"""Study files: a user's own, or a built-in one by name."""

import os
import tomllib
from pathlib import Path
from typing import Any

from ppskit._basics.errors import FileError, InputError, unknown_name
from ppskit._files.atomic import PathLike
from ppskit._files.reading import read_toml_text

BUILT_IN_STUDIES = {path.stem: path for path in sorted(Path(__file__).parent.with_name("builtin").glob("*.toml"))}


def as_path(name: str, given: Any) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"{name} must be a path, not {given!r}")
    return Path(given).expanduser()


def locate(source: PathLike) -> Path:
    """A file of that name wins over a built-in study; a folder, such as the study's own output, does not."""
    name = str(as_path("a study", source))
    if os.path.isfile(name) or Path(name).suffix or Path(name).name != name:  # noqa: PTH113 - it never raises
        return Path(name)
    if name not in BUILT_IN_STUDIES:
        raise FileError(f"there is no file {name}, and {unknown_name('built-in study', name, BUILT_IN_STUDIES)}")
    return BUILT_IN_STUDIES[name]


def read_study_file(source: PathLike) -> tuple[dict[str, Any], Path]:
    path = locate(source)
    text = read_toml_text(path)
    try:
        return tomllib.loads(text), path
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FileError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    if "\\" in text and ("scape" in error or "hex value" in error):
        return "; write a Windows path in 'single quotes', or with forward slashes"
    if "“" in text or "”" in text:
        return '; it has curly quotes, where TOML needs straight ones (")'
    if "overwrite" in error:
        return '; to replace a part and also adjust it, write switch.type = "NAME" beside switch.SETTING'
    return ""
