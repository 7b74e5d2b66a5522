"""A report as one page that needs no other file, no script and no network."""

import base64
import itertools
from pathlib import Path

from ppskit.studies._report.document import Document
from ppskit.studies._report.figures import Picture
from ppskit.studies._text import printable


def as_html(document: Document, pictures: list[Picture], folder: Path) -> str:
    """`folder` holds the pictures' files."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html.jinja").read_text(encoding="utf-8"))
    galleries = [
        (printable(group), [(printable(each.caption), each.is_wide, _encoded(each, folder)) for each in members])
        for group, members in itertools.groupby(pictures, key=lambda picture: picture.group)
    ]
    return template.render(document=document, galleries=galleries)


def _encoded(picture: Picture, folder: Path) -> str:
    return base64.b64encode((folder / f"{picture.stem}.png").read_bytes()).decode()
