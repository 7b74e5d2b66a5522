"""What the terminal shows: prose, and a clean standard output."""

import os
import shutil
import sys
import textwrap
from typing import TextIO


def reserve_standard_output() -> TextIO:
    """The only way left to standard output. All else that is printed goes to standard error.

    That includes workers and compiled code. It is never undone, since C flushes its buffers only at exit.
    """
    sys.stdout.flush()
    reserved = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return reserved


def print_prose(text: str) -> None:
    """A terminal would break a long line within a word. A pipe gets whole lines, for grep."""
    if sys.stdout.isatty():
        width = shutil.get_terminal_size().columns
        text = "\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in text.splitlines())
    print(text, flush=True)
