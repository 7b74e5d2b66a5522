"""Helps to write the sentences of a summary."""

from collections.abc import Sequence


def short_list(items: Sequence[str], max_shown: int) -> str:
    """Returns text such as "a, b, c and 4 more"."""
    text = ", ".join(items[:max_shown])
    if len(items) > max_shown:
        text += f" and {len(items) - max_shown} more"
    return text
