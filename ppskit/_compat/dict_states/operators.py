"""The dict states of the built-in operators."""

from typing import Any


def convert(fields: dict[str, Any]) -> Any:
    """Returns the typed state that the dict stands for, or None if it is none of these."""
    return None
