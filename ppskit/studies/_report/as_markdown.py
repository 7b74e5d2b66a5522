"""A report as GitHub's Markdown."""

import re

from ppskit.studies._report.document import Cell, Document, Picture, Table

_SPECIAL = re.compile(r"[\\`*_\[\]<>|&~#$!@]|:(?=\S)|(?<=www)\.")  # the last two would make links and emoji


def as_markdown(document: Document, picture: Picture | None) -> str:
    """`picture` illustrates the conclusion."""
    image = f"![{_escaped(picture.caption)}](figures/{picture.stem}.png)" if picture else ""
    blocks = [f"# {_escaped(document.title)}", f"**{_escaped(document.conclusion.strip())}**", image]
    blocks.append(_escaped(document.subtitle))
    blocks += [f"> {_escaped(note)}" for note in document.notes]
    for table in document.tables:
        blocks += [f"## {_escaped(table.title)}", _grid(table), _escaped(table.legend)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _grid(table: Table) -> str:
    header, *rows = ([_cell(cell) for cell in row] for row in (table.header, *table.rows, *table.footer))
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def _cell(cell: Cell) -> str:
    value = f"**{_escaped(cell.text)}**" if cell.is_best else _escaped(cell.text)
    return " ".join(filter(None, [value, cell.spread, cell.mark, cell.warning and f"*{cell.warning}*"]))


def _escaped(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", text)
