"""A user's script, and the modules beside it that it imports."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

import cloudpickle

from ppskit._registry.names import BUILT_IN


def sources_of(script: Path) -> list[Path]:
    """`script` first, then its neighbours' files."""
    script = script.resolve()
    found = [script]
    for path in found:
        for name in _imports(path):
            found += [file for file in _files_of(name, script.parent) if file not in found]
    return found


def send_neighbours_by_value() -> None:
    """A worker on another machine can import a script's neighbours no more than the script itself."""
    scripts = [module for name, module in list(sys.modules.items()) if name.startswith("ppskit_script_")]
    for script in (Path(str(module.__file__)) for module in scripts):
        for file in sources_of(script)[1:]:
            module = sys.modules.get(file.relative_to(script.parent).parts[0].removesuffix(".py"))
            if module and Path(getattr(module, "__file__", None) or "").is_relative_to(script.parent):
                cloudpickle.register_pickle_by_value(module)


def _imports(path: Path) -> Iterator[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _files_of(name: str, folder: Path) -> list[Path]:
    if name == BUILT_IN:  # the script may lie in a checkout
        return []
    if (folder / name / "__init__.py").is_file():
        return sorted((folder / name).rglob("*.py"))
    return [file] if (file := folder / f"{name}.py").is_file() else []
