"""Keeps the classes that have moved into this folder under the public names that they were released with.

They are imported on first use, because they are themselves built from the packages that name them.
"""

import importlib
from collections.abc import Callable

_MODULES = {
    "ppskit.engines.Relay": "ppskit._compat.engines.relay",
    "ppskit.engines.Tandem": "ppskit._compat.engines.tandem",
    "ppskit.steps.AdditiveModel": "ppskit._compat.steps.additive_model",
    "ppskit.steps.Covariance": "ppskit._compat.steps.covariance",
    "ppskit.steps.Descent": "ppskit._compat.steps.descent",
    "ppskit.steps.Newton": "ppskit._compat.steps.newton",
}


def finder(package: str) -> Callable[[str], object]:
    """Returns the `__getattr__` function for a public package."""

    def find(name: str) -> object:
        module = _MODULES.get(f"{package}.{name}")
        if module is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(module), name)

    return find
