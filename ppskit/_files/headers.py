"""Finding the header of a table by the names that it should hold."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from ppskit._files.spreadsheets import from_text

MOST_LINES_ABOVE_HEADER = 100

_ENTRY = re.compile(r"(.*)(\[\d+\])", re.DOTALL)


class Names:
    """The names to look for in a header. The cell "x[2]", an entry of a vector, has the name "x"."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        self._by_folded: dict[str, list[str]] = {}
        for name in sorted(self._exact):
            self._by_folded.setdefault(_folded(name), []).append(name)

    def found_in(self, cells: Sequence[str]) -> set[str]:
        """Returns the names that a line has, if it is read as a header."""
        return {name for name in map(self.name_of, self.labels(cells)) if name is not None}

    def name_of(self, label: str) -> str | None:
        """Returns the name that an exactly spelt label belongs to, or None."""
        for name, _ in _readings(label):
            if name in self._exact:
                return name
        return None

    def labels(self, cells: Sequence[str]) -> list[str]:
        """Returns the cells of a header, with the names in their own spelling.

        Letter case and spaces may differ from a name only if no cell spells it exactly. So "T" is the variable "t"
        in one file, and another column in a file that also has "t".
        """
        labels = [from_text(cell) for cell in cells]
        exact_names = {self.name_of(label) for label in labels}
        return [self._respelt(label, exact_names) for label in labels]

    def _respelt(self, label: str, exact_names: set[str | None]) -> str:
        if self.name_of(label) is not None:
            return label
        for stem, index in _readings(label.strip()):
            alike = self._by_folded.get(_folded(stem), [])
            free = [name for name in alike if name not in exact_names]
            if len(free) == 1:
                return free[0] + index
        return label


def _readings(label: str) -> list[tuple[str, str]]:
    """Returns the ways to split a label into a name and the index of an entry."""
    readings = [(label, "")]
    if entry := _ENTRY.fullmatch(label):
        readings.append((entry[1], entry[2]))
    return readings


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split()).casefold()
