"""The base class of the typed states that parts keep.

A checkpoint stores such a state as the name of its class and the values of its fields. Reading it imports nothing
and runs no code from the file: the name is only looked up among the classes that are already defined.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar, dataclass_transform

import attrs

S = TypeVar("S", bound="State")

_classes: dict[str, type["State"]] = {}


@dataclass_transform(eq_default=False, field_specifiers=(attrs.field,))
class State:
    """The base of a part's state. A subclass lists its fields as a dataclass does.

    A field may hold numbers, text, None, arrays, `Population`s, `Rule`s without a verdict function, other states, and
    lists, plain tuples and dicts with text keys that are built of these. A checkpoint can then hold it without pickle.

    Example:
        >>> class Patience(State):
        ...     best: float
        ...     generations_waited: int = 0
        >>> Patience(best=1.5).replace(generations_waited=3)
        Patience(best=1.5, generations_waited=3)
    """

    def __init_subclass__(cls) -> None:
        attrs.define(cls, slots=False, eq=False)
        _classes[class_name(cls)] = cls
        _classes[cls.__qualname__] = cls

    def replace(self, **changes: Any) -> Self:
        """Returns a copy in which some fields have other values. The other fields are shared, not copied."""
        fields = self.__dict__ | changes
        if len(fields) > len(self.__dict__):
            unknown = ", ".join(changes.keys() - self.__dict__.keys())
            raise TypeError(f"{type(self).__name__} has no field {unknown}")
        return _with_fields(type(self), fields)

    @classmethod
    def of(cls, fields: "Mapping[str, Any] | State") -> Self:
        """Returns a state of this class with the given fields. Fields that are left out get their defaults."""
        if isinstance(fields, cls):
            return fields
        given = vars(fields) if isinstance(fields, State) else dict(fields)
        return _with_fields(cls, _defaults(cls) | given)

    if not TYPE_CHECKING:
        # The states of built-in parts used to be dicts, and subclasses of those parts may still treat them so.

        def __getitem__(self, name):
            return self.__dict__[name]

        def __setitem__(self, name, value):
            self.__dict__[name] = value

        def __contains__(self, name):
            return name in self.__dict__

        def __or__(self, changes):
            return _with_fields(type(self), self.__dict__ | dict(changes))

        def get(self, name, default=None):
            return self.__dict__.get(name, default)

        def keys(self):
            return self.__dict__.keys()

        def copy(self):
            return self.replace()


def class_name(cls: type[State]) -> str:
    """Returns the name under which a checkpoint stores a state's class."""
    return f"{cls.__module__}:{cls.__qualname__}"


def stored_state(name: str, fields: dict[str, Any]) -> State:
    """Returns a state as it was stored.

    The class is also found if it has moved to another module. If it is not defined at all, as when a checkpoint is
    opened without its plugin, a plain `State` holds the fields.
    """
    cls = _classes.get(name) or _classes.get(name.partition(":")[2], State)
    return cls.of(fields)


def _with_fields(cls: type[S], fields: dict[str, Any]) -> S:
    state = object.__new__(cls)
    state.__dict__ = fields
    return state


def _defaults(cls: type[Any]) -> dict[str, Any]:
    defaults = {}
    for field in attrs.fields(cls) if attrs.has(cls) else ():
        if isinstance(field.default, attrs.Factory):  # type: ignore[arg-type]
            defaults[field.name] = field.default.factory()
        elif field.default is not attrs.NOTHING:
            defaults[field.name] = field.default
    return defaults
