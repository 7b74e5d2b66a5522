"""The registry: the list of everything that has a name, from ppskit itself and from installed plugins.

It is made once in a process, by calling the hooks of `builtin.py` and then those of each plugin. An entry has a kind,
such as "engine", and a name. If two packages use one name for the same kind, users write `package:name`; the plain
name then means ppskit's own entry, if there is one. A plugin that fails to load is left out with a warning, so that
it cannot break the others.
"""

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

# The package that the built-in entries come from.
BUILT_IN = "ppskit"

# The kinds of entry, in the order of `ppskit list`. Each kind's hook is named after the plural, as `ppskit_engines` is.
PLURALS = {
    "recipe": "recipes",  # whole algorithms
    "problem": "problems",
    "engine": "engines",  # backbones, which keep a population
    "switch": "switches",  # they end a stage
    "handler": "handlers",  # constraint handlers
    "schedule": "schedules",  # of ε
    "extractor": "extractors",  # they summarise the population for other parts
    "variation": "variations",  # crossover and mutation
    "mating": "matings",
    "survival": "survivals",
    "allocation": "allocations",  # they divide the evaluations among islands
    "migration": "migrations",
    "model": "models",  # they predict the outputs of a costly function
    "acquisition": "acquisitions",  # they choose the next point from those predictions
    "archive": "archives",
    "sampling": "samplings",
    "step": "steps",  # local searches and repairs
    "indicator": "indicators",
}

# How many normalised names are remembered. This is several times the number of built-in names.
_NAME_CACHE_SIZE = 4096


@attrs.frozen
class Entry:
    """One named thing.

    Attributes:
        kind: A key of `PLURALS`.
        factory: The class or function that the name stands for.
        package: The package that offers it.
        version: The version of that package.
    """

    kind: str
    name: str
    factory: Callable[..., Any]
    package: str
    version: str

    @property
    def qualified_name(self) -> str:
        return f"{self.package}:{self.name}"

    def has_name(self, name: str) -> bool:
        """Returns whether `name` is a way to write this entry's name, with or without its package."""
        return normalised(name) in (normalised(self.name), normalised(self.qualified_name))


class Registry:
    """All entries, and the plugins that they come from.

    Attributes:
        entries: The built-in ones come first.
        observers: For each plugin, the manager through which a run calls its hooks.
    """

    def __init__(self, *, load_plugins: bool) -> None:
        self.observers: list[pluggy.PluginManager] = []
        self.entries: list[Entry] = []
        # Every description looks up each of its parts. The keys are identities, since a factory need not be hashable.
        self._entry_by_factory: dict[int, Entry] = {}
        self._add_plugin(builtin, BUILT_IN, version_of(BUILT_IN))
        if load_plugins:
            self._add_installed_plugins()
        self._warn_of_shared_names()

    def of_kind(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == kind]

    def matching(self, kind: str, name: str) -> list[Entry]:
        """Returns the entries of this kind with that name. Case, spaces and punctuation (-, _, /) do not count."""
        return [entry for entry in self.of_kind(kind) if entry.has_name(name)]

    def find(self, kind: str, name: str) -> Entry:
        """Returns the entry that the name means, or raises. If a plugin uses a built-in's name, ppskit's wins."""
        found = self.matching(kind, name)
        if not found:
            raise InputError(self._unknown_name_message(kind, name))
        if len(found) > 1 and found[0].package != BUILT_IN:
            raise InputError(f"the {kind} {name!r} is ambiguous; write {_qualified_names(found)}")
        return found[0]

    def entry_of(self, thing: object) -> Entry | None:
        """Returns the first entry whose factory is `thing`, or else the class of `thing`, or else None."""
        return self._entry_by_factory.get(id(thing)) or self._entry_by_factory.get(id(type(thing)))

    def shortest_name(self, entry: Entry) -> str:
        """Returns the plain name if that leads to `entry`, and otherwise the name with its package."""
        if entry.package == BUILT_IN or len(self.matching(entry.kind, entry.name)) == 1:
            return entry.name
        return entry.qualified_name

    def _unknown_name_message(self, kind: str, name: str) -> str:
        entries = self.of_kind(kind)
        plain_names = {entry.name for entry in entries}
        if ":" not in name:
            return unknown_name(kind, name, plain_names)

        # What stands before the colon is either a package, or a file that lacks its ".py".
        owner, _, rest = name.partition(":")
        in_package = {entry.qualified_name for entry in entries if normalised(entry.package) == normalised(owner)}
        if in_package:
            return unknown_name(kind, name, in_package)
        return f"{unknown_name(kind, name, plain_names)} From a file, write {owner}.py:{rest}"

    def _add_installed_plugins(self) -> None:
        entry_points = importlib.metadata.entry_points(group="ppskit")
        for point in sorted(entry_points, key=lambda point: (point.value, point.name)):
            package = point.dist.name if point.dist else point.name
            version = point.dist.version if point.dist else "unknown"
            try:
                self._add_plugin(point.load(), package, version)
            except (Exception, SystemExit) as error:
                cause = f"{type(error).__name__}: {error}"
                _warn(f"the plugin {package} ({point.value}) failed to load and is left out: {cause}")

    def _add_plugin(self, plugin: object, package: str, version: str) -> None:
        # Each plugin has a manager of its own, so that one which raises leaves nothing behind.
        manager = pluggy.PluginManager("ppskit")
        manager.add_hookspecs(Contributions)
        manager.add_hookspecs(Observations)
        manager.register(plugin, package)
        _check_hook_names(plugin, manager)
        manager.check_pending()

        entries = []
        for kind, plural in PLURALS.items():
            call_hook = getattr(manager.hook, f"ppskit_{plural}")
            for answer in call_hook():
                for name, factory in _checked_factories(answer, plural).items():
                    entries.append(Entry(kind, name, factory, package, version))

        # Two entry points may name one module, which must be added only once.
        is_known = any(each.is_registered(plugin) for each in self.observers)
        if not is_known:
            self.entries += entries
            for entry in entries:
                self._entry_by_factory.setdefault(id(entry.factory), entry)
            self.observers.append(manager)

    def _warn_of_shared_names(self) -> None:
        from_plugins = {(entry.kind, normalised(entry.name)) for entry in self.entries if entry.package != BUILT_IN}
        for kind, name in sorted(from_plugins):
            found = self.matching(kind, name)
            if len(found) > 1:
                _warn(f"{len(found)} packages have a {kind} named {found[0].name!r}; write {_qualified_names(found)}")


def registry() -> Registry:
    """Returns this process's registry, which is made on first use. PPSKIT_NO_PLUGINS=1 leaves installed plugins out."""
    load_plugins = os.environ.get("PPSKIT_NO_PLUGINS", "") in ("", "0")
    return _registry(load_plugins)


@functools.cache
def _registry(load_plugins: bool) -> Registry:
    return Registry(load_plugins=load_plugins)


@functools.cache
def version_of(package: str) -> str:
    """Returns the installed version of a package, or "unknown"."""
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "unknown"


@functools.lru_cache(maxsize=_NAME_CACHE_SIZE)
def normalised(name: str) -> str:
    """Returns the form in which names are compared: "LIR-CMOP7" and "lir_cmop7" both become "lircmop7"."""
    return re.sub(r"[-_ /]", "", name.lower())


def _check_hook_names(plugin: object, manager: pluggy.PluginManager) -> None:
    """Raises if a hook lacks its decorator, which pluggy would silently ignore, or if its name is misspelt."""
    declared = [*vars(Contributions), *vars(Observations)]
    hook_names = [name for name in declared if name.startswith("ppskit_")]
    for name in dir(plugin):
        if not name.startswith("ppskit_") or not inspect.isroutine(getattr(plugin, name)):
            continue
        options = manager.parse_hookimpl_opts(plugin, name)  # They are None for a function without the decorator.
        if options is None:
            if name in hook_names:
                raise InputError(f"{name} lacks the decorator @ppskit.hookimpl")
            continue
        implemented_hook = options["specname"] or name
        if implemented_hook not in hook_names and not options["optionalhook"]:
            raise InputError(unknown_name("hook", name, hook_names))


def _checked_factories(answer: Any, plural: str) -> Factories:
    """Returns a hook's answer if it is a dict from names to classes or functions, and raises otherwise."""
    if not isinstance(answer, Mapping):
        raise InputError(f"ppskit_{plural} must return a dict by name, not {answer!r}")
    for name, factory in answer.items():
        if not isinstance(name, str) or not callable(factory):
            raise InputError(f"ppskit_{plural} must map names to classes or functions, not {name!r} to {factory!r}")
    return answer


def _qualified_names(entries: list[Entry]) -> str:
    return " or ".join(repr(entry.qualified_name) for entry in entries)


def _warn(message: str) -> None:
    warnings.warn(message, PPSKitWarning, stacklevel=2)
