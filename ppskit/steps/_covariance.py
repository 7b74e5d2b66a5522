"""A local search that needs no slopes."""

import functools
from typing import Annotated, Any

import numpy as np

from ppskit import Context, Population, Rule, Step
from ppskit.parts import Floats, Share, Within, part
from ppskit.steps._gains import front_of, gain_of, goals_of, worthwhile
from ppskit.steps._slopes.measuring import Axes
from ppskit.steps._strategy import first_strategy, samples, updated

State = dict[str, Any]

_FIRST_SIZE = 0.003  # of each variable's range
_FEASIBLE_SHARE, _PRICE_FACTOR = 0.3, 1.05
_TRADE_OFF = 0.25  # or a point that is best in one objective, and dreadful in the rest, would not lag
_FEWEST_LOOKS = 3
_PATIENCE = 3
_LEAST_GAIN = 0.008  # of the front's extent; less is as often luck in a gap
_MOST_OBJECTIVES = 3  # beyond, one search reaches too little of the front
_MOST_FRONT = 300


@part
class Covariance(Step):
    """An evolution strategy pushes the front forward, and slides along it, where kinks and cliffs defeat slopes.

    It samples the real variables around a point of the front, and learns the shape of the samples that rank best:
    by how far they lag behind the front, plus a price on their violation that keeps three in ten feasible.
    Every 10 + 2n rounds of 20 + n samples it looks whether it has gained or moved by the distance between neighbours
    on the front. It ends if the first look or three in a row say no, and another search begins only if this one ever
    gained. The step rests under declared equalities or noise, beyond three objectives, and on a budget that is too
    small for three looks.

    Args:
        wait: The share of the budget that the engine has to itself first.
        share: The most of the budget that it takes.
        effort: The evaluations that it spends for each of the engine's, while it searches.

    Source: CMA-ES (Hansen 2016); the rank is the additive ε-indicator of Zitzler et al. 2003.
    """

    wait: Share = 0.72
    share: Share = 0.2
    effort: Annotated[float, Within(0, 100)] = 6.0

    def start(self, context: Context) -> State:
        problem, n = context.problem, len(Axes.of(context.problem).columns)
        is_able = n > 1 and problem.n_objectives <= _MOST_OBJECTIVES and not (problem.n_equalities or problem.noisy)
        sizes = {"batch": 20 + n, "rounds_a_look": 10 + 2 * n}
        return sizes | {"is_hopeful": is_able, "search": None, "credit": 0.0, "spent": 0, "generation": 0}

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
        left = min(count, self.share * context.budget - state["spent"])
        if state["generation"] != context.generation and state["is_hopeful"] and context.progress >= self.wait:
            if state["search"] is None and left >= _FEWEST_LOOKS * state["rounds_a_look"] * state["batch"]:
                state["search"] = _new_search(context)
            state["credit"] += self.effort * len(context.offspring) * (state["search"] is not None)
        state["generation"], search = context.generation, state["search"]
        if search is None or min(left, state["credit"]) < state["batch"]:
            return np.empty((0, 0)), state
        axes, x = Axes.of(context.problem), search["start"].X[0]
        search["normals"], search["places"] = samples(search["strategy"], state["batch"], context.random)
        return axes.moved(x, search["places"].clip(0, 1) - axes.unit(x)), state

    def tell(self, state: State, rule: Rule, context: Context, trials: Population) -> tuple[Population, State]:
        search = state["search"]
        state["credit"], state["spent"] = state["credit"] - len(trials), state["spent"] + len(trials)
        with np.errstate(all="ignore"):  # failed and wild values rank last
            lags = _lags(search, trials, context)
            order = _merits(search, lags, trials).argsort()
        search["strategy"] = updated(search["strategy"], search["normals"][order])
        found = front_of(trials)
        search["found"] = found if len(found) else search["found"]
        if search["strategy"]["round"] % state["rounds_a_look"] == 0 and not _goes_on(search, context):
            state["search"], state["is_hopeful"] = None, search["has_gained"]
        return found if len(found) else trials[int(order[0])], state


def _new_search(context: Context) -> State:
    """From about the middle of the front, as its ends may be strays that nothing happens to dominate."""
    members = context.members
    if not len(front := front_of(members)):
        front = members[int(members.violation.argmin())]
    goals = goals_of(front, members, _TRADE_OFF)
    levels = (front.F - front.F.min(axis=0)) @ goals * (0.5 + context.random.random(len(goals)))
    start = front[int(levels.max(axis=1).argmin())]
    strategy = first_strategy(Axes.of(context.problem).unit(start.X[0]), _FIRST_SIZE)
    search = {"start": start, "goals": goals, "strategy": strategy, "price": None, "found": start}
    search |= {"front": start, "generation": 0}  # which the lags are measured from, and its date
    return search | {"rivals": members, "lag": None, "last_lag": None, "has_gained": False, "patience": 1}


def _lags(search: State, trials: Population, context: Context) -> Floats:
    """How far each must move in all objectives for nothing on the front to dominate it; below 0 if it is ahead."""
    if search["generation"] != context.generation:
        front = front_of(Population.join(context.members, search["front"]))
        search["front"] = front[:: 1 + len(front) // _MOST_FRONT] if len(front) else search["front"]
        search["generation"] = context.generation
    ours, theirs = (((each.F - search["start"].F) @ search["goals"]).T for each in (trials, search["front"]))
    lags: Floats = functools.reduce(np.minimum, map(np.subtract.outer, ours, theirs)).max(axis=1)
    return lags


def _merits(search: State, lags: Floats, trials: Population) -> Floats:
    """The lags with the prices for violation, and for leaving the box. Less is better."""
    strategy, places, violation = search["strategy"], search["places"], trials.violation
    price = search["price"] or (_spread(lags) + 1e-9) / (_spread(violation) + 1e-9)
    price *= _PRICE_FACTOR ** (1 if np.count_nonzero(trials.feasible) < _FEASIBLE_SHARE * len(trials) else -1)
    search["price"] = min(max(price, 1e-3), 1e12)
    merits = np.fmin(lags + search["price"] * violation, np.inf)
    merits[trials.failed] = np.inf
    search["lag"] = float(np.sort(merits)[len(merits) // 4])
    search["last_lag"] = search["lag"] if search["last_lag"] is None else search["last_lag"]
    outside = np.square((places - places.clip(0, 1)) / strategy["size"]) @ (1 / strategy["covariance"].diagonal())
    return np.asarray(merits + _spread(merits) * outside / places.shape[1])


def _spread(values: Floats) -> float:
    """The range of the middle half of the finite ones."""
    values = np.sort(values[np.isfinite(values)])
    return float(values[3 * len(values) // 4] - values[len(values) // 4]) if len(values) else 0.0


def _goes_on(search: State, context: Context) -> bool:
    found, enough = search["found"], max(worthwhile(context), _LEAST_GAIN)
    gains = gain_of(found[len(found) // 2], search["rivals"]) > enough
    moves = abs(search["last_lag"] - search["lag"]) > enough  # it falls back too, while the price rises
    search |= {"rivals": context.members, "last_lag": search["lag"], "has_gained": search["has_gained"] or gains}
    search["patience"] = _PATIENCE if gains or moves else search["patience"] - 1
    return bool(search["patience"] > 0 and 1e-12 < search["strategy"]["size"] < 1e12)
