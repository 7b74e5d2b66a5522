"""A report as LaTeX. Its tables need only booktabs and graphicx, whatever characters the names hold."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator

import attrs

from ppskit.studies._report.document import Cell, Document, Picture, Table

_MOST_COLUMNS = 6
_MOST_LINES = 44  # of a table, so that it fits a page
_NAME_WIDTH, _HEADER_WIDTH, _PROSE_WIDTH = 30, 20, 48

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=2cm]{geometry}
% To copy a table into a paper, take the next four lines along.
\usepackage{booktabs,graphicx}
\providecommand{\ppsfit}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\providecommand{\ppslines}[1]{\begin{tabular}[t]{@{}l@{}}#1\end{tabular}}
\providecommand{\ppschar}[2]{{[}U+#1{]}} % with a font that has the character, make this #2
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\belowcaptionskip}{1ex}
\sloppy
\begin{document}"""


def _greek_name(letter: str) -> str:
    name = unicodedata.name(unicodedata.normalize("NFKC", letter)).split()[-1].lower().replace("lamda", "lambda")
    return name.title() if letter.isupper() else {"epsilon": "varepsilon", "phi": "varphi"}.get(name, name)


_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE"}
_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be its options
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "$": r"\$"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}", "`": r"\`{}"},
    **{"†": r"$\dagger$", "‡": r"$\ddagger$", "∞": r"$\infty$", "×": r"$\times$", "÷": r"$\div$", "±": r"$\pm$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "→": r"$\to$", "·": r"$\cdot$", "°": r"$^\circ$", "…": r"\dots{}"},
    "≈": r"$\approx$",
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "\N{NO-BREAK SPACE}": "~"},
    **{letter: f"\\{name}{{}}" for letter, name in _LETTERS.items()},
    **{letter: f"$\\{_greek_name(letter)}$" for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ\N{MICRO SIGN}"},
}
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc", strict=True))


def as_latex(document: Document, picture: Picture | None) -> str:
    """`picture` illustrates the conclusion. The text compiles without its file too."""
    file = picture and f"figures/{picture.stem}.pdf"
    blocks = [
        _PREAMBLE,
        f"\\section*{{{escaped(document.title)}}}",
        f"\\textbf{{{escaped(document.conclusion)}}}",
        *([f"\\IfFileExists{{{file}}}{{\\ppsfit{{\\includegraphics{{{file}}}}}}}{{}}"] if file else []),
        *map(escaped, (document.subtitle, *document.notes)),
    ]
    parts = [page for table in document.tables for part in table.in_parts(_MOST_COLUMNS) for page in _pages(part)]
    for place, part in enumerate(parts, 1):
        blocks.append(_table(part) + "\n\\clearpage" * (place % 12 == 0))  # LaTeX holds only so many floats
    return "\n\n".join([*blocks, "\\end{document}\n"])


def escaped(text: str) -> str:
    pieces = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", text))  # TeX would join hyphens into a dash
    return "{}".join("".join(map(_character, piece)) for piece in pieces)


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    decomposed = unicodedata.normalize("NFD", character)
    letter, marks = decomposed[0], decomposed[1:]
    if letter.isascii() and letter.isalpha() and marks in _ACCENTS:
        return f"\\{_ACCENTS[marks]}{{{letter}}}"
    return f"\\ppschar{{{ord(character):04X}}}{{{character}}}"


def _pages(table: Table) -> Iterator[Table]:
    pages: list[list[list[Cell]]] = [[]]
    lines = 0
    for row in table.rows:
        height = max(len(_lines(table, cell, place)) for place, cell in enumerate(row))
        if lines + height > _MOST_LINES and lines:
            pages.append([])
            lines = 0
        pages[-1].append(row)
        lines += height
    for place, rows in enumerate(pages):
        page = attrs.evolve(table, rows=rows, title=table.title.removesuffix(", continued") + ", continued")
        page = attrs.evolve(page, title=table.title) if place == 0 else page
        yield page if rows is pages[-1] else attrs.evolve(page, footer=[], legend="")


def _table(table: Table) -> str:
    def row(cells: list[Cell]) -> str:
        return _row([_lines(table, cell, place) for place, cell in enumerate(cells)])

    header = _row([_wrapped(cell.text, _PROSE_WIDTH if table.is_prose else _HEADER_WIDTH) for cell in table.header])
    footer = [r"\midrule", *map(row, table.footer)] if table.footer else []
    legend = (
        [f"\\par\\smallskip\\parbox{{\\linewidth}}{{\\footnotesize {escaped(table.legend)}}}"] if table.legend else []
    )
    return "\n".join(
        [
            r"\begin{table*}[htbp]\centering\small",
            f"\\caption{{{escaped(table.title)}}}",
            f"\\ppsfit{{\\begin{{tabular}}{{{'l' * len(table.header)}}}",
            *(r"\toprule", header, r"\midrule", *map(row, table.rows), *footer, r"\bottomrule"),
            r"\end{tabular}}",
            *legend,
            r"\end{table*}",
        ]
    )


def _row(cells: list[list[str]]) -> str:
    joined = (r" \\ ".join(lines) for lines in cells)
    texts = (f"\\ppslines{{{text}}}" if len(lines) > 1 else text for lines, text in zip(cells, joined, strict=True))
    return "{}" + " & ".join(texts) + r" \\"  # after a rule, a leading ( would be its option


def _lines(table: Table, cell: Cell, place: int) -> list[str]:
    if place == 0 or table.is_prose:
        return _wrapped(cell.text, _PROSE_WIDTH if place else _NAME_WIDTH)
    value = f"\\textbf{{{escaped(cell.text)}}}" if cell.is_best else escaped(cell.text)
    lines = [value + f"\\,{escaped(cell.mark)}" * bool(cell.mark), escaped(cell.spread)]
    lines = list(filter(None, lines)) if table.is_stacked else [" ".join(lines).rstrip()]
    return [*lines, f"\\emph{{{cell.warning}}}"] if cell.warning else lines


def _wrapped(text: str, width: int) -> list[str]:
    return [
        escaped(line) for line in textwrap.wrap(text, width, break_on_hyphens=False, max_lines=20, placeholder=" …")
    ] or [""]
