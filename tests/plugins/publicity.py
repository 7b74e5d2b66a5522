"""Finding uses of ppskit's private names."""

import ast
import importlib
import importlib.util


def is_public(module, name):
    if "._" in module:
        return False
    is_submodule = module == "ppskit" and not name.startswith("_") and importlib.util.find_spec(f"ppskit.{name}")
    return bool(is_submodule) or name in importlib.import_module(module).__all__


def private_uses(source, within=None):
    """A package may use its own private modules, and an object its own private attributes."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.ImportFrom(module=module) if within and f"{module}.".startswith(f"{within}."):
                pass
            case ast.Attribute(value=ast.Name(id="self")):
                pass
            case ast.ImportFrom(module=module, names=names) if module.partition(".")[0] == "ppskit":
                yield from (each.name for each in names if not is_public(module, each.name))
            case ast.Import(names=names):
                yield from (each.name for each in names if each.name.startswith("ppskit.") and "._" in each.name)
            case ast.Attribute(value=ast.Name(id="ppskit"), attr=name) if not is_public("ppskit", name):
                yield name
            case ast.Attribute(attr=name) if name.startswith("_") and not name.endswith("__"):
                yield name
