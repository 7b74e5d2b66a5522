"""Finding which choice a value or its text stands for, in a time that does not grow with the number of choices."""

import bisect
import contextlib
import difflib
import numbers
import unicodedata
from collections.abc import Sequence
from typing import Any

from ppskit._basics.errors import unknown_name
from ppskit.variables._parsing import TRUTHS, as_number

_TEXTS_FOR_NONE = ("", "nan", "<NA>")
_MOST_COMPARED = 100


class ChoiceLookup:
    """Indexes of a list of choices. Where several choices fit in the same way, the first one is found.

    Args:
        choices: The objects themselves.
        labels: What a file holds for each of them.
    """

    def __init__(self, choices: Sequence[Any], labels: Sequence[Any]) -> None:
        self._choices = choices
        self._sorted_labels = sorted(map(str, labels))
        self._by_identity: dict[int, int] = {}
        self._by_value: dict[tuple[type, Any], int] = {}
        self._unhashable: dict[type, list[int]] = {}
        self._by_label: dict[str, int] = {}
        self._by_normalised_label: dict[str, int] = {}
        self._by_number: dict[Any, int] = {}
        self._by_printed_form: dict[str, set[int]] = {}
        for index, (choice, label) in enumerate(zip(choices, labels, strict=True)):
            self._add(index, choice, str(label))

    def _add(self, index: int, choice: Any, label: str) -> None:
        self._by_identity.setdefault(id(choice), index)
        self._by_label.setdefault(label, index)
        self._by_normalised_label.setdefault(_normalised(label), index)
        for text in (str(choice), repr(choice)):
            self._by_printed_form.setdefault(text, set()).add(index)
        try:
            self._by_value.setdefault((type(choice), choice), index)
            if isinstance(choice, numbers.Real):
                self._by_number.setdefault(choice, index)
        except TypeError:
            self._unhashable.setdefault(type(choice), []).append(index)

    def index(self, value: Any) -> int:
        """Returns the index of the choice that fits best. A ValueError says that none fits."""
        for find in (self._same_object, self._equal_object, self._label, self._none, self._number, self._printed_form):
            index = find(value)
            if index is not None:
                return index
        raise ValueError(f"is an {self._refusal(value)}")

    def _same_object(self, value: Any) -> int | None:
        return self._by_identity.get(id(value))

    def _equal_object(self, value: Any) -> int | None:
        with contextlib.suppress(TypeError):
            index = self._by_value.get((type(value), value))
            if index is not None:
                return index
        # A copy of a list or a dict can only be compared with each choice of its type.
        for index in self._unhashable.get(type(value), ()):
            with contextlib.suppress(ValueError):  # NumPy's arrays have no single answer
                if self._choices[index] == value:
                    return index
        return None

    def _label(self, value: Any) -> int | None:
        text = str(value)
        if text in self._by_label:
            return self._by_label[text]
        return self._by_normalised_label.get(_normalised(text))

    def _none(self, value: Any) -> int | None:
        if str(value) in _TEXTS_FOR_NONE:
            return self._same_object(None)
        return None

    def _number(self, value: Any) -> int | None:
        try:
            number = as_number(TRUTHS.get(str(value).lower(), value))
        except ValueError:
            return None
        return self._by_number.get(number)

    def _printed_form(self, value: Any) -> int | None:
        """pandas saves an object as it prints, such as "Metal.STEEL"."""
        indices = self._by_printed_form.get(str(value), set())
        if len(indices) == 1:
            return min(indices)
        return None

    def _refusal(self, value: Any) -> str:
        labels = self._sorted_labels
        if len(labels) <= _MOST_COMPARED:
            return unknown_name("choice", value, labels)
        # Comparing spellings is slow, so in a long list only the neighbours in alphabetical order are compared.
        place = bisect.bisect(labels, str(value))
        neighbours = labels[max(0, place - 5) : place + 5]
        nearest = difflib.get_close_matches(str(value), neighbours, n=1)
        if nearest:
            return f"unknown choice {value!r}; did you mean {nearest[0]!r}?"
        return f"unknown choice {value!r} (there are {len(labels):,} choices)"


def _normalised(text: str) -> str:
    """Removes differences that no reader sees: the kind and number of spaces, and how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFC", text).split())
