"""The command line. Commands import the library inside their bodies, so that `--help` stays quick."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

import ppskit
from ppskit._basics.errors import InputError, unknown_name
from ppskit._cli import complaints, listing, plot, run, studies

_COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "plot": plot.plot,
    "study": studies.study,
    "ablate": studies.ablate,
    "report": studies.report,
    "list": listing.list_entries,
}
_NO_PLUGINS = "--no-plugins"

# Plain help loads faster than rich's, and reads no brackets as markup.
app = typer.Typer(add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]})
for _name, _command in _COMMANDS.items():
    app.command(_name)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ppskit {ppskit.__version__}")
        raise typer.Exit


@app.callback()
def _ppskit(
    no_plugins: Annotated[bool, typer.Option(_NO_PLUGINS, help="Leave installed plugins out.")] = False,
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Constrained multi-objective optimisation with Push and Pull Search."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if _NO_PLUGINS in words:  # taken out here, so that every command accepts it anywhere
        os.environ["PPSKIT_NO_PLUGINS"] = "1"
        words = [word for word in words if word != _NO_PLUGINS]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows has no ε
    with warnings.catch_warnings():
        warnings.showwarning = complaints.show_warning
        try:
            if words and not words[0].startswith("-") and words[0] not in _COMMANDS:
                raise InputError(unknown_name("command", words[0], _COMMANDS))
            return typer.main.get_command(app).main(words or ["--help"], "ppskit", standalone_mode=False) or 0
        except Exception as error:
            return complaints.show_error(error)
