"""Everything that has a name: the built-ins and what installed plugins add."""

import functools
import importlib.metadata
import inspect
import os
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import pluggy

from ppskit._basics.errors import InputError, PPSKitWarning, unknown_name
from ppskit._registry import builtin
from ppskit._registry.hooks import Contributions, Factories, Observations

BUILT_IN = "ppskit"
PLURALS = {
    "recipe": "recipes",
    "problem": "problems",
    "engine": "engines",
    "switch": "switches",
    "handler": "handlers",
    "schedule": "schedules",
    "extractor": "extractors",
    "variation": "variations",
    "mating": "matings",
    "survival": "survivals",
    "sharing": "sharings",
    "migration": "migrations",
    "archive": "archives",
    "sampling": "samplings",
    "step": "steps",
    "indicator": "indicators",
}


@attrs.frozen
class Entry:
    kind: str
    name: str
    factory: Callable[..., Any]
    package: str
    version: str

    @property
    def qualified_name(self) -> str:
        return f"{self.package}:{self.name}"


class Registry:
    def __init__(self, *, load_plugins: bool) -> None:
        self.observers: list[pluggy.PluginManager] = []
        self.entries: list[Entry] = []
        self._add(builtin, BUILT_IN, version_of(BUILT_IN))
        points = importlib.metadata.entry_points(group="ppskit") if load_plugins else ()
        for point in sorted(points, key=lambda point: (point.value, point.name)):
            package, version = (point.dist.name, point.dist.version) if point.dist else (point.name, "unknown")
            try:
                self._add(point.load(), package, version)
            except (Exception, SystemExit) as error:
                cause = f"{type(error).__name__}: {error}"
                _warn(f"the plugin {package} ({point.value}) failed to load and is left out: {cause}")
        self._report_clashes()

    def of_kind(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == kind]

    def matching(self, kind: str, name: str) -> list[Entry]:
        wanted = _key(name)
        return [entry for entry in self.of_kind(kind) if wanted in (_key(entry.name), _key(entry.qualified_name))]

    def find(self, kind: str, name: str) -> Entry:
        """Case, hyphens and underscores do not count. A built-in keeps its name whatever is installed."""
        found = self.matching(kind, name)
        if not found:
            raise InputError(self._unknown(kind, name))
        if len(found) > 1 and found[0].package != BUILT_IN:
            raise InputError(f"the {kind} {name!r} is ambiguous; write {_alternatives(found)}")
        return found[0]

    def _unknown(self, kind: str, name: str) -> str:
        owner, colon, rest = name.partition(":")
        in_package = {entry.qualified_name for entry in self.of_kind(kind) if _key(entry.package) == _key(owner)}
        if colon and in_package:
            return unknown_name(kind, name, in_package)
        message = unknown_name(kind, name, {entry.name for entry in self.of_kind(kind)})
        return f"{message} From a file, write {owner}.py:{rest}" if colon else message

    def entry_of(self, thing: object) -> Entry | None:
        """The entry that `thing` is, or is an instance of."""
        return next((entry for entry in self.entries if entry.factory is thing or entry.factory is type(thing)), None)

    def shortest_name(self, entry: Entry) -> str:
        """The plain name if that leads to `entry`, else the one with its package."""
        is_clear = entry.package == BUILT_IN or len(self.matching(entry.kind, entry.name)) == 1
        return entry.name if is_clear else entry.qualified_name

    def _add(self, plugin: object, package: str, version: str) -> None:
        # A manager to each plugin, so that one that raises leaves nothing behind.
        manager = pluggy.PluginManager("ppskit")
        manager.add_hookspecs(Contributions)
        manager.add_hookspecs(Observations)
        manager.register(plugin, package)
        _check_hook_names(plugin, manager)
        manager.check_pending()
        entries = [
            Entry(kind, name, factory, package, version)
            for kind, plural in PLURALS.items()
            for factories in getattr(manager.hook, f"ppskit_{plural}")()
            for name, factory in _checked(factories, plural).items()
        ]
        if not any(each.is_registered(plugin) for each in self.observers):  # two entry points may name one module
            self.entries += entries
            self.observers.append(manager)

    def _report_clashes(self) -> None:
        for kind, key in sorted({(each.kind, _key(each.name)) for each in self.entries if each.package != BUILT_IN}):
            if len(found := self.matching(kind, key)) > 1:
                _warn(f"{len(found)} packages have a {kind} named {found[0].name!r}; write {_alternatives(found)}")


def _check_hook_names(plugin: object, manager: pluggy.PluginManager) -> None:
    """pluggy passes over a hook that lacks its mark in silence."""
    hooks = [name for name in (*vars(Contributions), *vars(Observations)) if name.startswith("ppskit_")]
    for name in dir(plugin):
        if name.startswith("ppskit_") and inspect.isroutine(getattr(plugin, name)):
            marks = manager.parse_hookimpl_opts(plugin, name)
            if marks is None and name in hooks:
                raise InputError(f"{name} lacks the decorator @ppskit.hookimpl")
            if marks and not marks["optionalhook"] and (marks["specname"] or name) not in hooks:
                raise InputError(unknown_name("hook", name, hooks))


def _checked(factories: Any, plural: str) -> Factories:
    if not isinstance(factories, Mapping):
        raise InputError(f"ppskit_{plural} must return a dict by name, not {factories!r}")
    for name, factory in factories.items():
        if not isinstance(name, str) or not callable(factory):
            raise InputError(f"ppskit_{plural} must map names to classes or functions, not {name!r} to {factory!r}")
    return factories


def registry() -> Registry:
    """The process's registry, made on first use. PPSKIT_NO_PLUGINS=1 leaves installed plugins out."""
    return _registry(os.environ.get("PPSKIT_NO_PLUGINS", "") in ("", "0"))


@functools.cache
def _registry(load_plugins: bool) -> Registry:
    return Registry(load_plugins=load_plugins)


@functools.cache
def version_of(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "unknown"


@functools.lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return re.sub(r"[-_ /]", "", name.lower())


def _alternatives(entries: list[Entry]) -> str:
    return " or ".join(repr(entry.qualified_name) for entry in entries)


def _warn(message: str) -> None:
    warnings.warn(message, PPSKitWarning, stacklevel=2)
