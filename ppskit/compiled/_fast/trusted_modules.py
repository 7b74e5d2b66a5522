"""The modules whose content the kernel cache takes on trust, because their versions are part of every key."""

# Of the standard library, only what computes and reads nothing from outside is listed. numba itself imports these
# modules, so a user's file cannot take one of their names. Any other module is followed like a user's own.
_LIBRARIES = frozenset(
    {
        "llvmlite",
        "numba",
        "numpy",
        "builtins",
        "cmath",
        "collections",
        "enum",
        "functools",
        "heapq",
        "_heapq",
        "itertools",
        "math",
        "operator",
        "_operator",
        "random",
        "typing",
    }
)


def is_library(module: object) -> bool:
    """Returns whether `module` is the name of such a module, or of a module within it."""
    return isinstance(module, str) and module.partition(".")[0] in _LIBRARIES


def is_ppskit(module: object) -> bool:
    """Returns whether `module` is the name of a module of ppskit itself."""
    return isinstance(module, str) and module.startswith("ppskit.")
