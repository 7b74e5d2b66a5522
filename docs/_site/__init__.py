"""The Sphinx extension that makes a site of pages that are plain Markdown.

A line such as `<!-- generated: parts engine -->` is replaced by what that function of `GENERATORS` returns.
"""

import re
from pathlib import Path

from sphinx.application import Sphinx

from . import api, catalogue

DOCS = Path(__file__).parents[1]
GENERATORS = {
    "api": api.module,
    "parts": catalogue.parts,
    "recipes": catalogue.recipes,
    "indicators": catalogue.indicators,
    "problems": catalogue.problems,
    "hooks": catalogue.hooks,
    "command": catalogue.command,
    "changelog": lambda: (DOCS.parent / "CHANGELOG.md").read_text(encoding="utf-8").partition("\n")[2],
}
_MARKER = re.compile(r"^<!-- generated: (\w+)(.*) -->$", re.MULTILINE)


def expanded(text: str) -> str:
    return _MARKER.sub(lambda marker: GENERATORS[marker[1]](*marker[2].split()), text)


def _navigation(index: str) -> str:
    """The side bar has the links of the front page's lists, under the same headings."""
    trees = []
    for heading, body in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", index, re.MULTILINE):
        pages = [f"{title} <{page}>" for title, page in re.findall(r"\[([^]]*)\]\(([\w/-]+)\.md\)", body)]
        trees.append("\n".join(["```{toctree}", ":hidden:", f":caption: {heading}", *pages, "```"]))
    return "\n" + "\n\n".join(trees)


def _without_links_to_the_repository(text: str, page: Path) -> str:
    """The site is read without the repository. Sphinx copies a linked file along, but not a folder or a page."""

    def shown(link: re.Match[str]) -> str:
        target = (page.parent / link[2]).resolve()
        if target.is_relative_to(DOCS) or not (target.is_dir() or (target.is_file() and target.suffix == ".md")):
            return link[0]
        path = target.relative_to(DOCS.parent).as_posix()
        return f"`{path}`" if "/" in link[1] else f"{link[1]} (`{path}`)"

    return re.sub(r"\[([^]]*)\]\((\.\./[^)#]*)[^)]*\)", shown, text)


def _prepare(app: Sphinx, name: str, source: list[str]) -> None:
    if _MARKER.search(source[0]):
        app.env.note_reread()  # the code may have changed, though the page has not
    source[0] = _without_links_to_the_repository(expanded(source[0]), DOCS / name)
    if name == "index":
        source[0] += _navigation(source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _prepare)
