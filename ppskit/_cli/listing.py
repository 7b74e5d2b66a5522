"""`ppskit list`."""

from typing import Annotated

from typer import Argument

from ppskit._basics.errors import InputError, unknown_name

_HELP = "Such as recipes, problems, engines, switches, handlers, schedules, variations or indicators. By default all."


def list_entries(kind: Annotated[str | None, Argument(metavar="[KIND]", help=_HELP)] = None) -> None:
    """Show what has a name, with its settings and package."""
    from ppskit._cli.catalogue import sections
    from ppskit._registry.names import PLURALS

    kinds = [singular for singular, plural in PLURALS.items() if kind is None or kind.lower() in (singular, plural)]
    if not kinds:
        raise InputError(unknown_name("kind", kind, PLURALS.values()))
    print("\n\n".join(section for each in kinds for section in sections(each)))
