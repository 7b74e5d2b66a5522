"""The progress bar of `minimize(..., progress=True)`.

The bar is an observer of the run. It shows the stage, the share of the budget that is used, and an estimate of the
time that is left. In a terminal the package rich draws it, and in a Jupyter notebook it is a piece of HTML. It
disappears when the run ends.
"""

import contextlib
import datetime
import html
import sys
import time
from collections.abc import Callable, Iterator

from ppskit._core.context import Context

# How often the bar is drawn at most. Chosen by judgement.
_REDRAWS_PER_SECOND = 5
# The bar's width in a terminal, in characters. Chosen by judgement.
_BAR_WIDTH = 24
# The cap on the estimate of the time left, about 30 years. A huge budget could otherwise overflow a `timedelta`.
_MAX_SECONDS_LEFT = 1e9

Draw = Callable[[str, float, str], None]
"""Draws the bar, given the name of the stage, the share of the budget that is used, and a text."""


class ProgressBar:
    """An observer that draws the bar when the run starts, and again after generations."""

    def __init__(self, draw: Draw, is_budget_exact: bool) -> None:
        self._draw = draw
        self._of_budget = "of" if is_budget_exact else "of about"
        self._drawn_at = 0.0
        self._began_at = 0.0
        self._evaluations_at_start = 0  # a resumed run has made some already

    def ppskit_start(self, context: Context) -> None:
        self._began_at = time.monotonic()
        self._evaluations_at_start = context.evaluations
        self._show(context, self._began_at)

    def ppskit_generation(self, context: Context) -> None:
        now = time.monotonic()
        if now - self._drawn_at >= 1 / _REDRAWS_PER_SECOND or context.progress >= 1:
            self._show(context, now)

    def _show(self, context: Context, now: float) -> None:
        text = f"{context.evaluations:,} {self._of_budget} {context.budget:,} evaluations"
        n_made = context.evaluations - self._evaluations_at_start
        if n_made:
            seconds_per_point = (now - self._began_at) / n_made
            seconds_left = min(seconds_per_point * (context.budget - context.evaluations), _MAX_SECONDS_LEFT)
            text += f", {datetime.timedelta(seconds=round(seconds_left))} left"
        self._draw(context.stage, context.progress, text)
        self._drawn_at = now


@contextlib.contextmanager
def progress_bar(is_budget_exact: bool) -> Iterator[ProgressBar]:
    """Yields an observer that draws a bar, and removes the bar when the block ends."""
    display = _notebook_display() if _is_in_notebook() else _terminal_display()
    with display as draw:
        yield ProgressBar(draw, is_budget_exact)


def _is_in_notebook() -> bool:
    """Returns whether a Jupyter kernel runs this program. It does not import IPython to find out."""
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return get_shell is not None and hasattr(get_shell(), "kernel")


@contextlib.contextmanager
def _terminal_display() -> Iterator[Draw]:
    """Yields a function that draws on standard error. It draws nothing if that is not a terminal."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    progress = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(_BAR_WIDTH),
        TextColumn("{task.fields[text]}"),
        console=console,
        disable=not console.is_terminal,
        transient=True,
        refresh_per_second=_REDRAWS_PER_SECOND,
        redirect_stdout=sys.stdout.isatty(),
    )
    with progress:
        task = progress.add_task("", total=1, text="")

        def draw(stage: str, share: float, text: str) -> None:
            progress.update(task, description=stage, completed=share, text=text)

        yield draw


@contextlib.contextmanager
def _notebook_display() -> Iterator[Draw]:
    """Yields a function that draws in a notebook. It uses plain HTML, since rich's bar would need ipywidgets."""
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
