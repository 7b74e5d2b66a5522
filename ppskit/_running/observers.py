"""Telling observers about a run."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np
import pluggy

from ppskit._basics.errors import InputError, PPSKitWarning, unknown_name
from ppskit._core.context import Context
from ppskit._registry.hooks import Contributions, Observations
from ppskit._registry.names import registry

_HOOKS = [name for name in vars(Observations) if name.startswith("ppskit_")]

Listener = Callable[[Any], Any]


class Audience:
    """A run's observers, and the installed plugins, which may watch it but can neither stop nor break it."""

    def __init__(self, observers: Iterable[Any]) -> None:
        if not isinstance(observers, Iterable) or isinstance(observers, str):
            raise InputError(f"observers must be a list, not {observers!r}")
        everyone = [*map(_installed, registry().observers), *map(_invited, observers)]
        self._listeners = {hook: [each[hook] for each in everyone if hook in each] for hook in _HOOKS}
        self._random = np.random.default_rng(0)  # so that an observer that draws leaves the search as it is

    def tell(self, hook: str, context: Context) -> bool:
        """True if an observer asks to stop."""
        if not self._listeners[hook]:
            return False
        context = attrs.evolve(context, random=self._random, recorded={})
        answers = [listener(context) for listener in self._listeners[hook]]
        return any(answer is True or answer is np.True_ for answer in answers)

    def end(self, result: object) -> None:
        for listener in self._listeners["ppskit_end"]:
            listener(result)


def _installed(manager: pluggy.PluginManager) -> dict[str, Listener]:
    """A plugin's hooks. Their answers are dropped, and after an error the plugin hears no more of this run."""
    is_muted = False

    def guarded(caller: Any) -> Listener:
        def listener(argument: Any) -> None:
            nonlocal is_muted
            try:
                if not is_muted:
                    caller(**{caller.spec.argnames[0]: argument})
            except (Exception, SystemExit) as error:
                is_muted, package = True, caller.get_hookimpls()[0].plugin_name
                cause = f"{type(error).__name__}: {error}"
                message = f"the plugin {package} raised in {caller.name}, and the run goes on without it: {cause}"
                warnings.warn(message, PPSKitWarning, stacklevel=2)

        return listener

    callers = [getattr(manager.hook, hook) for hook in _HOOKS]
    return {caller.name: guarded(caller) for caller in callers if caller.get_hookimpls()}


def _invited(observer: Any) -> dict[str, Listener]:
    """An object with hook methods, marked or not; or a function, which hears of each generation."""
    if isinstance(observer, type):
        raise InputError(f"an observer must be an instance: write {observer.__name__}()")
    for name in dir(observer):
        is_known = name in _HOOKS or hasattr(Contributions, name)
        if name.startswith("ppskit_") and not is_known and callable(getattr(observer, name)):
            raise InputError(unknown_name("hook", name, _HOOKS))
    methods = {name: getattr(observer, name) for name in _HOOKS if hasattr(observer, name)}
    if not methods and not callable(observer):
        raise InputError(
            f"an observer is a function of the context or has one of {', '.join(_HOOKS)}; not {observer!r}"
        )
    return {name: _taking_one(method) for name, method in (methods or {"ppskit_generation": observer}).items()}


def _taking_one(method: Callable[..., Any]) -> Listener:
    """As in pluggy, a hook may leave out the argument that it does not use."""
    takes_none = (inspect.isfunction(method) or inspect.ismethod(method)) and not inspect.signature(method).parameters
    return (lambda _: method()) if takes_none else method
