"""Knowledge: the findings that extractors write and other parts read, each under a name."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from ppskit._basics.errors import InputError, unknown_name


class MissingKnowledgeError(InputError, KeyError):
    __str__ = Exception.__str__  # A KeyError would put its message in quotes.


class Knowledge(Mapping[str, Any]):
    """A read-only view of the findings. Asking for a missing one gives an error that says what to do."""

    __slots__ = ("_findings",)

    def __init__(self, findings: dict[str, Any]) -> None:
        self._findings = findings

    def __getitem__(self, name: str) -> Any:
        if name not in self._findings:
            advice = f"a part or a function lists what it reads, as in `needs = ({name!r},)`, to have it provided"
            raise MissingKnowledgeError(f"{unknown_name('knowledge', name, self._findings)} ({advice})")
        return self._findings[name]

    def __contains__(self, name: object) -> bool:
        return name in self._findings

    def __iter__(self) -> Iterator[str]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __repr__(self) -> str:
        return repr(self._findings)


def needs(part: object) -> frozenset[str]:
    """Returns the names that a part reads, together with those of all parts among its settings.

    A setting can be any object, such as a function that serves as a schedule, so `needs` may be missing.
    """
    own = frozenset(_as_names(getattr(part, "needs", ())))
    # A whole algorithm among the settings, such as an inner search, has extractors of its own.
    inner_parts = [setting for setting in _settings_in(part) if not hasattr(setting, "extractors")]
    return own.union(*map(needs, inner_parts))


def provides(extractor: object) -> tuple[str, ...]:
    """Returns the names that an extractor, or a class of extractors, writes."""
    return _as_names(getattr(extractor, "provides", ()))


def _settings_in(part: Any) -> list[Any]:
    if isinstance(part, tuple | list):
        return list(part)
    if attrs.has(type(part)):
        return list(attrs.astuple(part, recurse=False))
    if dataclasses.is_dataclass(type(part)):
        return [getattr(part, field.name, None) for field in dataclasses.fields(part)]
    return []


def _as_names(declared: Any) -> tuple[str, ...]:
    """Accepts a single name too, since `("name")` is easily written for `("name",)`."""
    return (declared,) if isinstance(declared, str) else tuple(declared)
