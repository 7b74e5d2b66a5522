"""Numbers and lists from the values that users give, which may be text."""

import ast
import contextlib
import json
import math
from collections.abc import Iterable
from typing import Any

TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def as_number(value: Any) -> float:
    if value is None:
        raise ValueError("is missing")
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"is {value!r}, not a number") from None
    if math.isnan(number):
        raise ValueError("is missing (NaN)")
    return number


def as_items(value: Any) -> list[Any]:
    """A vector's entries, also from the text that json, Python or NumPy makes of it."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return list(json.loads(value)) if value.lstrip().startswith("[") else value.replace(",", " ").split()
        inside = value.strip()[1:-1]
        if "," in inside:  # without commas, Python would join NumPy's 'a' 'b' into one text
            with contextlib.suppress(SyntaxError, TypeError, ValueError, MemoryError, RecursionError):
                return list(ast.literal_eval(f"[{inside}]"))
        return [item.strip().strip("'") for item in inside.split("," if "," in inside else None)]
    if not isinstance(value, Iterable):
        raise ValueError(f"is {value!r}, not a list")
    return list(value)
