"""Calls the observers of a run: at its start, after each generation, when the pull stage begins, and at its end.

Observers come from two places. The user passes some to the run, as functions or as objects with hook methods such as
`ppskit_generation`. These can stop the run by returning True, and their errors end it. Installed plugins may have the
same hooks. They watch every run, but can neither stop it nor break it. The package pluggy finds and calls them.
"""

import functools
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

_HOOK_NAMES = [name for name in vars(Observations) if name.startswith("ppskit_")]

Callback = Callable[[Any], Any]
"""One observer's function for one hook. It takes the context or, at the end of the run, the result."""


class Observers:
    """All the observers of one run. Installed plugins are called first, and then the user's own in their order."""

    def __init__(self, observers: Iterable[Any]) -> None:
        if not isinstance(observers, Iterable) or isinstance(observers, str):
            raise InputError(f"observers must be a list, not {observers!r}")
        self._callbacks: dict[str, list[Callback]] = {hook: [] for hook in _HOOK_NAMES}
        for manager in registry().observers:
            self._add(_PluginObserver(manager).callbacks())
        for observer in observers:
            self._add(_callbacks_of(observer))
        # Observers get a generator of their own, so that one which draws random numbers does not change the search.
        self._random = np.random.default_rng(0)

    def notify(self, hook: str, context: Context) -> bool:
        """Calls every observer that has this hook. Returns True if any of them asks to stop the run."""
        callbacks = self._callbacks[hook]
        if not callbacks:
            return False
        context = attrs.evolve(context, random=self._random, recorded={})
        should_stop = False
        for callback in callbacks:
            returned = callback(context)
            if returned is True or returned is np.True_:
                should_stop = True
        return should_stop

    def notify_end(self, result: object) -> None:
        """Gives the final result to every observer that has the hook `ppskit_end`."""
        for callback in self._callbacks["ppskit_end"]:
            callback(result)

    def _add(self, callbacks: dict[str, Callback]) -> None:
        for hook, callback in callbacks.items():
            self._callbacks[hook].append(callback)


class _PluginObserver:
    """Calls the hooks of one installed plugin, and ignores what they return. After an error it stops calling them."""

    def __init__(self, manager: pluggy.PluginManager) -> None:
        self._manager = manager
        self._has_failed = False

    def callbacks(self) -> dict[str, Callback]:
        """Returns a callback for each hook that the plugin implements."""
        callbacks: dict[str, Callback] = {}
        for hook in _HOOK_NAMES:
            caller = getattr(self._manager.hook, hook)
            if caller.get_hookimpls():
                callbacks[hook] = functools.partial(self._call, caller)
        return callbacks

    def _call(self, caller: Any, argument: Any) -> None:
        if self._has_failed:
            return
        try:
            parameter = caller.spec.argnames[0]  # pluggy takes arguments only by name
            caller(**{parameter: argument})
        except (Exception, SystemExit) as error:
            self._has_failed = True
            package = caller.get_hookimpls()[0].plugin_name
            cause = f"{type(error).__name__}: {error}"
            message = f"the plugin {package} raised in {caller.name}, and the run goes on without it: {cause}"
            warnings.warn(message, PPSKitWarning, stacklevel=2)


def _callbacks_of(observer: Any) -> dict[str, Callback]:
    """Returns the callbacks of one of the user's observers, by hook.

    An object's hook methods count whether or not they are marked for pluggy. A plain function is called after each
    generation.
    """
    if isinstance(observer, type):
        raise InputError(f"an observer must be an instance: write {observer.__name__}()")
    _refuse_misspelt_hooks(observer)
    methods = {hook: getattr(observer, hook) for hook in _HOOK_NAMES if hasattr(observer, hook)}
    if not methods:
        if not callable(observer):
            raise InputError(
                f"an observer is a function of the context or has one of {', '.join(_HOOK_NAMES)}; not {observer!r}"
            )
        methods = {"ppskit_generation": observer}
    return {hook: _with_one_argument(method) for hook, method in methods.items()}


def _refuse_misspelt_hooks(observer: Any) -> None:
    """Raises for a method that is named like a hook but is none, since it would never be called."""
    for name in dir(observer):
        is_known = name in _HOOK_NAMES or hasattr(Contributions, name)
        if name.startswith("ppskit_") and not is_known and callable(getattr(observer, name)):
            raise InputError(unknown_name("hook", name, _HOOK_NAMES))


def _with_one_argument(method: Callable[..., Any]) -> Callback:
    """Returns `method` as a function of one argument. As in pluggy, a hook may leave out an unused argument."""
    is_python_function = inspect.isfunction(method) or inspect.ismethod(method)
    if is_python_function and not inspect.signature(method).parameters:
        return lambda _: method()
    return method
