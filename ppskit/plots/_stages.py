"""ε and the feasible ratio over a run."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ppskit._basics.errors import InputError
from ppskit._running.result.result import Result
from ppskit.plots._figures import BLUE, FAINT, GREY, INK, ORANGE, VERMILION, new_figure, tidy
from ppskit.plots._value_axis import ValueAxis


def stages(result: Result) -> Figure:
    """ε and the feasible share of the population in each generation, with the stages marked.

    Example:
        >>> import ppskit
        >>> result = ppskit.minimize("tnk", "nsga2-cdp", evaluations=600, seed=1)
        >>> figure = stages(result)
    """
    figure = new_figure(6.4, 4.6, title_of(result))
    draw_stages(figure, figure.add_gridspec()[0], result)
    return figure


def title_of(result: Result) -> str:
    if not isinstance(result, Result):
        raise InputError(f"result must be a ppskit.Result (for a saved one, see Result.load), not {result!r}")
    return f"{result.problem['name']} by {result.algorithm}"


def draw_stages(figure: Figure, place: SubplotSpec, result: Result) -> tuple[Axes, Axes]:
    rows, history = place.subgridspec(2, 1), result.history
    above = tidy(figure.add_subplot(rows[0]))
    below = tidy(figure.add_subplot(rows[1], sharex=above))
    generations = history["generation"]

    epsilon = history["epsilon"][1:]  # no rule applies to the first population
    scale = ValueAxis(epsilon, zero_is_off_scale=True)
    above.plot(generations[1:], scale.place(epsilon), color=VERMILION)
    scale.apply(above, "y", "ε, the violation allowed")
    above.tick_params(labelbottom=False)

    below.plot(generations, history["feasible_ratio"], color=BLUE, marker="o" if len(generations) == 1 else "")
    last = max(generations.max(initial=0), 1)
    below.set(xlabel="generation", ylabel="feasible ratio", xlim=(0, last), ylim=(-0.05, 1.05))
    below.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    below.yaxis.set_major_formatter(PercentFormatter(1))
    below.yaxis.grid(True, color=FAINT)
    _mark_stages(above, below, result.stages, last)
    return above, below


def _mark_stages(above: Axes, below: Axes, entered: list[tuple[str, int]], last: int) -> None:
    lacks_push = len(entered) > 1 and entered[1][1] == 1
    spans, named = entered[lacks_push:] or [("push", 0)], {"push", "pull"}
    for (name, first), end in zip(spans, [*(first for _, first in spans[1:]), last], strict=True):
        for axes in (above, below):
            if name != "pull":
                axes.axvspan(first, end, color=ORANGE if name == "push" else BLUE, alpha=0.13, linewidth=0)
            if first > 1:
                axes.axvline(first, color=GREY, linewidth=0.9, linestyle="--")
        if name not in named:  # the caption has room for only a few
            named.add(name)
            place: dict[str, Any] = {"xy": (first, 0), "xycoords": ("data", "axes fraction"), "xytext": (3, 4)}
            below.annotate(name, textcoords="offset points", rotation=90, size=8, color=INK, parse_math=False, **place)
    above.set_title(textwrap.shorten(_caption(spans), 75, placeholder=" …"), size=10, color=INK, parse_math=False)


def _caption(spans: list[tuple[str, int]]) -> str:
    (first, _), later = spans[0], spans[1:]
    if not later:
        return "no push stage" if first == "pull" else f"{first} throughout"
    listed = ", ".join(f"{name} from {'' if i else 'generation '}{start}" for i, (name, start) in enumerate(later))
    return f"{first}{' (tinted)' if first == 'push' else ''}, then {listed}"
