"""The public names, with signatures and types as the source writes them."""

import functools
import importlib
import inspect
import itertools
from collections.abc import Collection
from pathlib import Path
from typing import Any

import attrs
import griffe

from .docstrings import code, entry, field, paragraphs, parse

_WIDTH = 80
_STARS = {griffe.ParameterKind.var_positional: "*", griffe.ParameterKind.var_keyword: "**"}


def module(name: str, without: Collection[str] = (), level: str = "##") -> str:
    public = sorted(set(importlib.import_module(name).__all__) - set(without), key=str.lower)
    contents = "" if without else " · ".join(f"[`{each}`](#{each.lower()})" for each in public)
    return paragraphs(contents, *(_entry(each, _find(name, each), level) for each in public))


def methods(module: str, name: str, level: str) -> str:
    thing = _find(module, name)
    shown = [each for each in _members(thing) if _is_method(each) and (each.docstring or each.name == "__call__")]
    return paragraphs(*(_entry(f"{name}.{each.name}", each, level) for each in shown))


@functools.cache
def _package() -> Any:
    return griffe.load("ppskit", search_paths=[Path(__file__).parents[2]], allow_inspection=False)


def _find(module: str, name: str) -> Any:
    return _resolved(_package().modules_collection[f"{module}.{name}"])


def _resolved(thing: Any) -> Any:
    return thing.final_target if thing.is_alias else thing


def _entry(name: str, thing: Any, level: str) -> str:
    doc = parse(thing.docstring and thing.docstring.value)
    heading = f"{level} `{name}`"
    if thing.is_attribute:
        return entry(heading, "", doc, [])
    if thing.is_function:
        return entry(heading, _signature(name, _parameters(thing), thing.returns), doc, _listed(doc.meanings, {}))
    attributes = {each.name: each for each in _members(thing) if not _is_method(each) and not each.is_class}
    described = {key: parse(each.docstring.value).summary for key, each in attributes.items() if each.docstring}
    own = _listed(doc.meanings | described, attributes)
    return paragraphs(entry(heading, _opening(name, thing), doc, own), methods(thing.parent.path, name, f"{level}#"))


def _listed(meanings: dict[str, str], attributes: dict[str, Any]) -> list[str]:
    """Neighbours that share their type and meaning share a line."""
    groups = itertools.groupby(meanings, lambda key: (_type(attributes.get(key)), meanings[key]))
    return [field(", ".join(keys), kind, meaning) for (kind, meaning), keys in groups]


def _members(cls: Any) -> list[Any]:
    members = {name: each for owner in (*reversed(cls.mro()), cls) for name, each in owner.members.items()}
    return [_resolved(each) for name, each in members.items() if name[0] != "_" or name == "__call__"]


def _is_method(member: Any) -> bool:
    """A protocol's attributes are written as functions, under the decorator `attribute`."""
    return bool(member.is_function) and "attribute" not in [str(each.value) for each in member.decorators]


def _type(attribute: Any) -> str:
    return f"`{attribute.annotation}`" if attribute and attribute.annotation else ""


def _opening(name: str, cls: Any) -> str:
    """How a class is called, or else what it derives from."""
    if "__init__" in cls.members:
        return _signature(name, _parameters(cls["__init__"]))
    made = getattr(importlib.import_module(cls.parent.path), cls.name)
    if attrs.has(made) or issubclass(made, tuple):
        return _signature(name, _fields(cls, made))
    return code("python", f"class {name}({', '.join(map(str, cls.bases))})") if cls.bases else ""


def _fields(cls: Any, made: type) -> list[str]:
    """The order is that of the generated `__init__`, which has lost the types as they were written."""
    written = {each.name: each for each in _members(cls)}
    shown: list[str] = []
    for name, parameter in inspect.signature(made).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in shown:
            shown.append("*")
        if (each := written.get(name)) and each.is_attribute and "property" not in each.labels:
            shown.append(_parameter(name, each.annotation, each.value))
    return shown


def _parameters(function: Any) -> list[str]:
    shown: list[str] = []
    for each in function.parameters:
        if each.kind is griffe.ParameterKind.keyword_only and not any(text[0] == "*" for text in shown):
            shown.append("*")
        if each.name not in ("self", "cls", "draw"):  # Hypothesis supplies the last
            stars = _STARS.get(each.kind, "")
            shown.append(_parameter(stars + each.name, each.annotation, None if stars else each.default))
    return shown


def _parameter(name: str, annotation: Any, default: Any) -> str:
    if getattr(default, "canonical_path", "").startswith("attrs."):
        given = {each.name: each.value for each in default.arguments if isinstance(each, griffe.ExprKeyword)}
        default = given.get("default", "..." if "factory" in given else None)
        default = "..." if "Factory" in str(default) else default
    return name + (f": {annotation}" if annotation else "") + ("" if default is None else f" = {default}")


def _signature(name: str, parameters: list[str], returns: Any = None) -> str:
    end = f") -> {returns}" if returns else ")"
    line = f"{name}({', '.join(parameters)}{end}"
    lines = [f"{name}(", *(f"    {each}," for each in parameters), end]
    return code("python", line if len(line) <= _WIDTH else "\n".join(lines))
