"""ppskit's docstrings as Markdown. They are that already, but for their sections."""

import inspect
import re
import textwrap
from typing import NamedTuple

_FIELDS = re.compile(r"^(?:Args|Attributes):\n((?: .*\n?)+)", re.MULTILINE)
_EXAMPLE = re.compile(r"^(?:Example:\n((?: .*\n?)+)|(>>> (?:.+\n?)+))", re.MULTILINE)
_SOURCE = re.compile(r"^Source: ((?:.+\n?)+)", re.MULTILINE)


class Docstring(NamedTuple):
    prose: str
    meanings: dict[str, str]
    example: str
    source: str

    @property
    def summary(self) -> str:
        return one_line(self.prose.partition("\n\n")[0])


def parse(docstring: str | None) -> Docstring:
    text = inspect.cleandoc(docstring or "")
    fields = textwrap.dedent("".join(each.rstrip() + "\n" for each in _FIELDS.findall(text)))
    entries = re.findall(r"^(\w[\w, ]*): (.*(?:\n .*)*)", fields, re.MULTILINE)
    meanings = {name: _escaped(one_line(meaning)) for names, meaning in entries for name in names.split(", ")}
    example = "\n".join(textwrap.dedent(indented or bare).strip() for indented, bare in _EXAMPLE.findall(text))
    prose = _SOURCE.sub("", _EXAMPLE.sub("", _FIELDS.sub("", text))).strip()
    return Docstring(_escaped(prose), meanings, example, one_line(" ".join(_SOURCE.findall(text))))


def entry(heading: str, opening: str, doc: Docstring, fields: list[str]) -> str:
    example, source = doc.example and code("pycon", doc.example), doc.source and f"Source: {doc.source}"
    return paragraphs(heading, opening, doc.prose, "\n".join(fields), example, source)


def field(term: str, kind: str, meaning: str) -> str:
    return f"- **`{term}`**" + (kind and f" *({kind})*") + (meaning and f": {meaning}")


def code(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```"


def table(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in line) + " |" for line in lines)


def paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def one_line(text: str) -> str:
    return " ".join(text.split())


def _escaped(text: str) -> str:
    """Outside code, a star belongs to a formula."""
    return re.sub(r"(`[^`]*`)|\*", lambda found: found[1] or r"\*", text)
