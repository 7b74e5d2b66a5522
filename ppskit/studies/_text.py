"""Users' text, made fit to show."""

import re
import unicodedata

_HIDDEN = ("Cc", "Cf", "Cs", "Zl", "Zp")
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian, in Indic scripts and of emoji


def printable(text: str) -> str:
    """Control characters, which could move a cursor or reverse a line, as visible escapes."""
    return "".join(ascii(each)[1:-1] if _is_hidden(each) else each for each in text)


def _is_hidden(character: str) -> bool:
    return unicodedata.category(character) in _HIDDEN and character not in _JOINERS


def slug(name: str) -> str:
    """A short piece of a file name that every system takes. Different names may share one."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-") or "unnamed"
