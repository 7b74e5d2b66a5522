"""A progress bar, for a terminal or a notebook."""

import contextlib
import datetime
import html
import sys
import time
from collections.abc import Iterator
from typing import Any

from ppskit._core.context import Context

_REDRAW_SECONDS = 0.2


@contextlib.contextmanager
def progress_bar(is_exact: bool) -> Iterator[Any]:
    """An observer that draws it. Unless `is_exact`, the budget is an estimate."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    with _in_notebook() if hasattr(shell, "kernel") else _in_terminal() as draw:
        yield _Bar(draw, is_exact)


class _Bar:
    def __init__(self, draw: Any, is_exact: bool) -> None:
        self._draw, self._of = draw, "of" if is_exact else "of about"
        self._drawn = 0.0

    def ppskit_start(self, context: Context) -> None:
        self._began, self._first = time.monotonic(), context.evaluations
        self._show(context, self._began)

    def ppskit_generation(self, context: Context) -> None:
        if (now := time.monotonic()) - self._drawn >= _REDRAW_SECONDS or context.progress >= 1:
            self._show(context, now)

    def _show(self, context: Context, now: float) -> None:
        text = f"{context.evaluations:,} {self._of} {context.budget:,} evaluations"
        if made := context.evaluations - self._first:
            left = min((now - self._began) / made * (context.budget - context.evaluations), 1e9)
            text += f", {datetime.timedelta(seconds=round(left))} left"
        self._draw(context.stage, context.progress, text)
        self._drawn = now


@contextlib.contextmanager
def _in_terminal() -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(24), TextColumn("{task.fields[text]}")
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    options: dict[str, Any] = {"transient": True, "refresh_per_second": 5, "redirect_stdout": sys.stdout.isatty()}
    with Progress(*columns, console=console, disable=not console.is_terminal, **options) as progress:
        task = progress.add_task("", total=1, text="")
        yield lambda stage, share, text: progress.update(task, description=stage, completed=share, text=text)


@contextlib.contextmanager
def _in_notebook() -> Iterator[Any]:
    """Plain HTML, since rich's bar would need ipywidgets."""
    from IPython.display import DisplayHandle

    handle = DisplayHandle()

    def draw(stage: str, share: float, text: str) -> None:
        bar = f'{html.escape(stage)} <progress value="{share:.3f}"></progress> {text}'
        handle.update({"text/html": bar, "text/plain": f"{stage}: {text}"}, raw=True)

    handle.display({"text/html": ""}, raw=True)
    try:
        yield draw
    finally:
        handle.update({"text/html": ""}, raw=True)
