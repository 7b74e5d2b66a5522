"""From the words of a command to values."""

import math
import tomllib
from collections.abc import Iterable
from typing import Any

from ppskit._basics.errors import InputError


def assignments(flag: str, words: Iterable[str] | None) -> dict[str, Any]:
    """`KEY=VALUE` words. A value is TOML if it can be, and else text."""
    values = {}
    for word in words or ():
        key, equals, value = (part.strip() for part in word.partition("="))
        if not (key and equals):
            raise InputError(f"{flag} takes KEY=VALUE, not {word!r}")
        try:
            values[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            values[key] = _number_or_text(value)
    return values


def point(flag: str, word: str, size: int) -> list[float]:
    numbers = [_number_or_text(cell) for cell in word.strip("[]() ").replace(",", " ").split()]
    if len(numbers) != size or any(isinstance(each, str) or not math.isfinite(each) for each in numbers):
        raise InputError(f"{flag} takes {size} finite numbers with commas between, one an objective, not {word!r}")
    return numbers


def _number_or_text(word: str) -> Any:
    try:
        return float(word)  # TOML refuses .5 and 1.
    except ValueError:
        return word
