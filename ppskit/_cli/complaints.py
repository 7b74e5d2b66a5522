"""Errors and warnings on standard error: one line each, and a traceback only of the user's own code."""

import re
import sys
import traceback
from types import TracebackType
from typing import Any

import typer

from ppskit._basics.errors import InputError, PPSKitError, unknown_name

_LIBRARIES = ("ppskit", "attr", "click", "cloudpickle", "matplotlib", "numba", "numpy", "pluggy", "typer")
_OUR_FRAME = re.compile(r'  File ".*[/\\]ppskit[/\\]_(core|running)[/\\].*\n(    .*\n)*')


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", str(message))


def show_error(error: Exception) -> int:
    """Report `error`, and give the exit status: 2 for bad input, 1 for anything else."""
    if isinstance(error, typer.TyperException):
        _say("error", _usage_message(error))
        return error.exit_code
    if not isinstance(error, PPSKitError):
        # Without a frame of the user's this is a bug in ppskit, and a report needs all of it.
        print(_users_traceback(error) or "".join(traceback.format_exception(error)), end="", file=sys.stderr)
        return 1
    if error.__cause__ is not None and not isinstance(error.__cause__, PPSKitError):
        print(_users_traceback(error.__cause__), end="", file=sys.stderr)
    message = str(error).replace("on_error='continue'", "--on-error continue")
    _say("error", ". ".join([message, *(note.rstrip(".") for note in getattr(error, "__notes__", ()))]))
    return 2 if isinstance(error, InputError) else 1


def _say(kind: str, message: str) -> None:
    print(f"{kind}: {' '.join(line.strip() for line in message.splitlines())}", file=sys.stderr)


def _usage_message(error: Any) -> str:
    context = getattr(error, "ctx", None)
    if context is not None and hasattr(error, "possibilities"):
        valid = [name for each in context.command.get_params(context) for name in each.opts if name.startswith("--")]
        return unknown_name("option", error.option_name, valid)
    return f"{error.format_message().rstrip('.')}; see '{context.command_path if context else 'ppskit'} --help'"


def _users_traceback(error: BaseException) -> str:
    """From the user's first frame on; empty if there is none."""
    for each in (error, error.__cause__):
        if type(each).__name__ == "WorkerTracebackError":
            return _OUR_FRAME.sub("", str(each).lstrip("\n"))
    frames: TracebackType | None = error.__traceback__
    while frames is not None and _is_library(frames.tb_frame.f_globals.get("__name__", "")):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)) if frames else ""


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    return package in _LIBRARIES or package in sys.stdlib_module_names
