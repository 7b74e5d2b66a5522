"""A report as one page that needs no other file, no script and no network."""

import base64
import itertools
import re
from pathlib import Path

from ppskit.studies._report.document import Document, Picture

_MOST_COLUMNS = 8  # of algorithms: they fit a window of 1,300 pixels
_BREAKS = re.compile(r"(?<==)|(?<=[._])(?=\D)")  # where a name such as pull.schedule=linear may wrap


def as_html(document: Document, pictures: list[Picture], folder: Path) -> str:
    """`folder` holds the pictures' files. The first illustrates the conclusion."""
    import jinja2

    def encoded(picture: Picture) -> str:
        return base64.b64encode((folder / f"{picture.stem}.png").read_bytes()).decode()

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8"))
    galleries = [(group, list(members)) for group, members in itertools.groupby(pictures[1:], lambda each: each.group)]
    helpers = {"encoded": encoded, "pieces": _BREAKS.split, "most_columns": _MOST_COLUMNS}
    return template.render(document=document, opening=pictures[:1], galleries=galleries, **helpers)
