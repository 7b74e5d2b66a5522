"""The command `ppskit list`, which prints everything that has a name. `catalogue.py` makes the text."""

from typing import Annotated

from typer import Argument

from ppskit._basics.errors import InputError, unknown_name

_HELP = "Such as recipes, problems, engines, switches, handlers, schedules, variations or indicators. By default all."


def list_entries(kind: Annotated[str | None, Argument(metavar="[KIND]", help=_HELP)] = None) -> None:
    """Show what has a name, with its settings and package."""
    # These modules load all parts. They are imported only here, so that the other commands start quickly.
    from ppskit._cli.catalogue import sections
    from ppskit._registry.names import PLURALS

    kinds = []
    for singular, plural in PLURALS.items():
        if kind is None or kind.lower() in (singular, plural):
            kinds.append(singular)
    if not kinds:
        raise InputError(unknown_name("kind", kind, PLURALS.values()))

    texts: list[str] = []
    for each in kinds:
        texts += sections(each)
    print("\n\n".join(texts))
