"""Settings are checked against their annotations, so a part states each one's type and range once."""

import functools
import math
import numbers
import operator
import types
import typing
from typing import Annotated, Any, Literal, TypeVar, dataclass_transform

import attrs
import numpy as np

from ppskit._basics.errors import InputError, suggests_keywords, unknown_name
from ppskit._basics.limits import MAX_POPULATION

Part = TypeVar("Part", bound=type)


@attrs.frozen
class Within:
    """The closed range of a number."""

    low: float
    high: float = math.inf

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"at least {self.low:,}"
        return f"from {self.low:,} to the limit of {self.high:,}" if self.high > 1 else f"from {self.low} to 1"


Share = Annotated[float, Within(0, 1)]
"""A number from 0 to 1."""
NonNegative = Annotated[float, Within(0)]
"""A number from 0 up, infinity included."""
Finite = Annotated[float, Within(0, 10**12)]
"""A number from 0 to 10¹²."""
Count = Annotated[int, Within(1)]
"""A whole number from 1 up."""
Whole = Annotated[int, Within(0)]
"""A whole number from 0 up."""
Name = Annotated[str, "of a population; `Name | None` reads the word none as None, since TOML has no null"]
PopulationSize = Annotated[int, Within(4, MAX_POPULATION)]
"""A whole number from 4 to the limit of populations."""

_SCALARS: dict[Any, tuple[Any, str]] = {
    bool: (bool | np.bool_, "true or false"),
    int: (numbers.Integral, "a whole number"),
    float: (numbers.Real, "a number"),
    str: (str, "text"),
}


@dataclass_transform(frozen_default=True, field_specifiers=(attrs.field,))
def part(cls: Part) -> Part:
    """A frozen attrs class whose fields are checked against their annotations.

    Example:
        >>> @part
        ... class Late:
        ...     share: Share = 0.9
        >>> Late(share=1)
        Late(share=1.0)
    """

    def with_checks(owner: type, fields: list[Any]) -> list[Any]:
        checks = [functools.partial(conform, f"{owner.__name__}.{field.name}", field.type) for field in fields]
        return [field.evolve(converter=field.converter or check) for field, check in zip(fields, checks, strict=True)]

    frozen: Any = attrs.frozen(field_transformer=with_checks)(cls)
    frozen.__init__.__annotations__.update({field.alias: field.type for field in attrs.fields(frozen) if field.init})
    frozen.__init__ = suggests_keywords(frozen.__init__, cls.__name__)
    return typing.cast(Part, frozen)


def conform(name: str, annotation: Any, value: Any) -> Any:
    """`value` as the plain Python type that `annotation` names, or an error about setting `name`."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return _conform_to_any(name, arguments, value)
    if origin is Annotated:
        number = conform(name, arguments[0], value)
        if isinstance(within := arguments[1], Within) and not within.low <= number <= within.high:
            raise InputError(f"{name} must be {within}, not {value!r}")
        return number
    if origin is Literal and not (np.isscalar(value) and value in arguments):
        raise InputError(unknown_name(name, value, map(str, arguments)))
    if origin is tuple and arguments[-1:] == (...,):
        if not isinstance(value, list | tuple | range | np.ndarray):
            raise InputError(f"{name} must be a list, not {value!r}")
        return tuple(conform(f"{name}[{i}]", arguments[0], item) for i, item in enumerate(value))
    if annotation in _SCALARS:
        return _conform_scalar(name, annotation, value)
    protocol = origin or annotation  # A generic protocol may come with the type of its state.
    if getattr(protocol, "_is_protocol", False):
        _check_methods(name, protocol, value)
    return value


def _conform_scalar(name: str, kind: type, value: Any) -> Any:
    accepted, expectation = _SCALARS[kind]
    if kind is int and isinstance(value, float) and value.is_integer():  # 1e5 is a fine budget
        return int(value)
    is_nan = isinstance(value, float | np.floating) and math.isnan(value)
    if not isinstance(value, accepted) or is_nan or (isinstance(value, bool) and kind is not bool):
        raise InputError(f"{name} must be {expectation}, not {value!r}")
    return kind(value)


def _conform_to_any(name: str, options: tuple[Any, ...], value: Any) -> Any:
    if value is None and type(None) in options:
        return None
    errors = []
    for option in options:
        try:
            if option is not type(None):
                return conform(name, option, value)
        except InputError as error:
            # The option of the value's own sort, text or number, explains the refusal best.
            errors.append(((typing.get_origin(option) is Literal) != isinstance(value, str), error))
    raise min(errors, key=operator.itemgetter(0))[1]


def _check_methods(name: str, protocol: type, value: Any) -> None:
    if isinstance(value, type):
        raise InputError(f"{name} must be an instance: write {value.__name__}(), not {value.__name__}")
    for method in sorted(getattr(protocol, "__abstractmethods__", ())):
        if not hasattr(value, method):
            raise InputError(f"{name} must be a {protocol.__name__}, but {value!r} has no {method}")
