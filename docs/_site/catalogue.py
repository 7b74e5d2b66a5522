"""What the registry and the command line know: parts, recipes, problems, hooks and options."""

import ast
import inspect
import textwrap
import types
import typing
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import ppskit
from ppskit._cli import app
from ppskit._cli.catalogue import assignments, assignments_of
from ppskit._registry import hooks as specifications
from ppskit._registry.descriptions import KINDS, annotations_of, default_of, parts_in
from ppskit._registry.names import BUILT_IN, PLURALS, Entry, registry
from ppskit.parts import Within
from ppskit.problems import SUITES

from . import api
from .docstrings import code, entry, field, paragraphs, parse, table

_PLAIN = {bool: "true or false", int: "whole number", float: "number", str: "text", type(None): "None"}


def built_in(kind: str) -> list[Entry]:
    return [each for each in registry().of_kind(kind) if each.package == BUILT_IN]


def parts(kind: str) -> str:
    entries = built_in(kind)
    module = _module_of(entries[0])
    # A module may hold parts of several kinds, and each is on the page of its kind.
    all_parts = [each.factory.__name__ for other in KINDS.values() for each in built_in(other)]
    others = api.module(module, without=all_parts, level="###")
    also = others and f"## Also in `{module}`"
    return paragraphs(_overview(entries), *map(_part, entries), also, others)


def _module_of(part: Entry) -> str:
    """The public module of a part. One that is kept for earlier releases is still listed there."""
    return ".".join(part.factory.__module__.replace("._compat", "").split(".")[:2])


def indicators() -> str:
    entries = built_in("indicator")
    return paragraphs(*(entry(f"## `{each.name}`", "", parse(each.factory.__doc__), []) for each in entries))


def _overview(entries: list[Entry]) -> str:
    return table(["name", "in short"], [[_link(each), parse(each.factory.__doc__).summary] for each in entries])


def _part(part: Entry) -> str:
    doc, factory = parse(part.factory.__doc__), part.factory
    settings = [
        field(_default(factory, name), _takes(annotation), doc.meanings.get(name, ""))
        for name, annotation in annotations_of(factory).items()
    ]
    opening = f"Class: `{_module_of(part)}.{factory.__name__}`"
    return entry(f"## `{part.name}`", opening, doc, settings)


def _default(factory: Any, name: str) -> str:
    return " ".join(assignments(name, default_of(factory, name))).replace("(unset)", "None")


def _takes(annotation: Any) -> str:
    """What a setting accepts, in words."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return ", or ".join(map(_takes, arguments))
    if origin is Annotated and not isinstance(arguments[1], Within):
        return _takes(arguments[0])
    if origin is Annotated:
        low, high = arguments[1].low, arguments[1].high
        return f"{_takes(arguments[0])} from {low:,}" + (f" to {high:,}" if high < 10**12 else "")
    if origin is Literal:
        return ", ".join(f"`{each}`" for each in arguments)
    if origin is tuple:
        return f"list, each: {_takes(arguments[0])}"
    if annotation in KINDS:
        return f"[{KINDS[annotation]}]({PLURALS[KINDS[annotation]]}.md)"
    return _PLAIN.get(annotation) or f"`{annotation.__name__}`"


def _link(named: Entry) -> str:
    return f"[`{named.name}`]({PLURALS[named.kind]}.md#{named.name})"


def recipes() -> str:
    entries = built_in("recipe")
    return paragraphs(_overview(entries), *map(_recipe, entries))


def _recipe(recipe: Entry) -> str:
    used = dict.fromkeys(filter(None, map(registry().entry_of, parts_in(recipe.factory()))))
    cited = {_link(each): parse(each.factory.__doc__).source for each in used}
    sources = table(["part", "source to cite"], [[link, source] for link, source in cited.items() if source])
    rest = ", ".join(link for link, source in cited.items() if not source)
    settings = code("ini", "\n".join(assignments_of(recipe)).replace("(unset)", "none"))
    folded = f"<details><summary>Its settings, where they are not the defaults</summary>\n\n{settings}\n\n</details>"
    return entry(
        f"## `{recipe.name}`",
        "",
        parse(recipe.factory.__doc__),
        [paragraphs(sources, rest and f"Also: {rest}.", folded)],
    )


def problems() -> str:
    return paragraphs(*(_suite(suite, names) for suite, names in SUITES.items()))


def _suite(suite: str, names: list[str]) -> str:
    sizes = table(["name", "n", "m", "G", "H", "front", "in short"], [*map(_problem, names)])
    return paragraphs(f"### {suite}", _options(names), sizes)


def _problem(name: str) -> list[object]:
    problem = ppskit.get_problem(name)
    sizes = problem.n_variables, problem.n_objectives, problem.n_inequalities, problem.n_equalities
    summary = parse(registry().find("problem", name).factory.__doc__).summary
    return [f"`{name}`", *sizes, "yes" if problem.has_front else "no", summary]


def _options(names: list[str]) -> str:
    takers: dict[str, list[str]] = {}
    for name in names:
        for option in annotations_of(registry().find("problem", name).factory):
            takers.setdefault(option, []).append(name)
    shown = [f"`{option}`" + ("" if some == names else f" ({', '.join(some)})") for option, some in takers.items()]
    return f"Options: {', '.join(shown)}." if shown else ""


def hooks(group: str, example: str) -> str:
    """Each hook of a group, with its implementation in an example's file."""
    source = (Path(__file__).parents[1] / "examples" / example).read_text(encoding="utf-8")
    written = {node.name: node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)}
    sections = []
    for name, hook in vars(getattr(specifications, group)).items():
        if name[0] != "_":
            first = min(node.lineno for node in (written[name], *written[name].decorator_list))
            shown = textwrap.dedent("\n".join(source.splitlines()[first - 1 : written[name].end_lineno]))
            arguments = ", ".join(list(inspect.signature(hook).parameters)[1:])
            sections.append(entry(f"### `{name}({arguments})`", "", parse(hook.__doc__), [code("python", shown)]))
    return paragraphs(*sections)


def command(name: str) -> str:
    found = typer.main.get_command(app).commands[name]
    return "\n".join(map(_option, found.params))


def _option(option: Any) -> str:
    words = option.opts if option.param_type_name == "option" else []
    default = f"by default `{option.default}`" if option.default else ""
    return field(" ".join([*words, option.metavar or ""]).strip(), default, option.help)
