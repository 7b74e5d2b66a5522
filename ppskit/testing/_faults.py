"""How a check reports a fault.

The code of a check calls `require`, which raises a `ProtocolError`. The check as a whole runs inside `checking`,
which turns that error into an AssertionError with the name of the part.
"""

import contextlib
import numbers
import warnings
from collections.abc import Iterator
from typing import Any

from ppskit._basics.errors import InputError, PPSKitWarning
from ppskit._basics.settings import conform
from ppskit._files.container import round_trip


class ProtocolError(Exception):
    """A part has broken its protocol. The message continues a sentence that begins with the part's name."""


def require(condition: object, fault: str) -> None:
    """Raises a `ProtocolError` with the message `fault`, unless the condition is true."""
    if not condition:
        raise ProtocolError(fault)


def require_valid(is_valid: object, value: object, expectation: str) -> None:
    """Raises a `ProtocolError` that says what was expected and shows the value, unless the value is valid."""
    if not is_valid:  # The text is made only now, since printing arrays takes longer than a whole generation.
        raise ProtocolError(f"{expectation}, not {value!r}")


def require_count(value: object, method: str) -> None:
    """Requires that a method has returned a whole number from 1 up."""
    is_count = isinstance(value, numbers.Integral) and int(value) >= 1
    require_valid(is_count, value, f"must return a whole number ≥ 1 from {method}")


def through_checkpoint(value: Any, description: str) -> Any:
    """Returns the value as it comes back from a checkpoint, and requires that a checkpoint can hold it.

    Args:
        description: The beginning of the message, such as "has a finding".
    """
    if value is None:  # Most parts have no state, and this saves time.
        return None
    try:
        return round_trip(value)
    except InputError as error:
        raise ProtocolError(f"{description} that no checkpoint can hold: {error}") from None


def name_of(part: object) -> str:
    """Returns the name of a function, or of a part's class."""
    return getattr(part, "__name__", type(part).__name__)


def without_warnings() -> contextlib.AbstractContextManager[None]:
    """Hides ppskit's warnings inside a `with` block. They would be about the check's own runs, not the user's."""
    return warnings.catch_warnings(action="ignore", category=PPSKitWarning)


@contextlib.contextmanager
def checking(part: object, protocol: Any) -> Iterator[None]:
    """Checks that the part has the methods that it must have, and reports the faults found inside the block."""
    with reporting(name_of(part)):
        conform(name_of(part), protocol, part)
        yield


@contextlib.contextmanager
def reporting(name: str) -> Iterator[None]:
    """Turns a `ProtocolError`, or an `InputError` from the loop, into an AssertionError that names the part."""
    try:
        yield
    except (ProtocolError, InputError) as error:
        fault = str(error)
        if isinstance(error, ProtocolError):
            fault = f"{name} {fault}"
        notes = getattr(error, "__notes__", ())
        raise AssertionError("\n".join([fault, *notes])) from error.__cause__
