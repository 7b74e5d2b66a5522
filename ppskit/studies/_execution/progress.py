"""Telling the user how far a study is, on standard error."""

import datetime
import math
import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.text import Text

from ppskit.studies._text import printable

_LINE_SECONDS = 30  # between lines in a log, where a bar cannot be redrawn
_MAX_FAILURES_SHOWN = 5


class Display:
    def __init__(self, shown: bool) -> None:
        self._console = Console(stderr=True, quiet=not shown, soft_wrap=True)
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}"),
            console=self._console,
            transient=True,
            disable=not (shown and self._console.is_terminal),
        )
        self._task = self._bar.add_task("starting the workers")
        self._to_do = self._done = self._failed = 0
        self._began = self._working_since = time.monotonic()
        self._last_line = -math.inf

    def say(self, text: str) -> None:
        self._console.print(Text(printable(text)))

    def counting(self, to_do: int) -> Self:
        self._to_do, self._began = to_do, time.monotonic()
        return self

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
        self.say(f"{self._count()} in {_clock(time.monotonic() - self._began)}.")

    def advance(self, durations: list[float]) -> None:
        """Count the runs that have just ended."""
        now = time.monotonic()
        if durations and not self._done:
            self._working_since = now - max(durations)  # the workers' start does not recur
        self._done += len(durations)
        if not self._done or self._done == self._to_do:
            return
        status = f"{self._count()}, about {_clock((now - self._working_since) * (self._to_do / self._done - 1))} left"
        self._bar.update(self._task, completed=self._done, total=self._to_do, description=status)
        if self._bar.disable and now - self._last_line >= _LINE_SECONDS and self._is_warm(now):
            self._last_line = now
            self.say(status)

    def fail(self, run: str, error: str) -> None:
        self._failed += 1
        if self._failed <= _MAX_FAILURES_SHOWN:
            self.say(f"Failed: {run}: {error.splitlines()[0]}")

    def _is_warm(self, now: float) -> bool:
        """Until then an estimate would rest on too few runs."""
        return self._done >= self._to_do / 10 or now - self._began >= _LINE_SECONDS

    def _count(self) -> str:
        return f"{self._done:,} of {self._to_do:,} runs" + (f" ({self._failed:,} failed)" if self._failed else "")


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))
