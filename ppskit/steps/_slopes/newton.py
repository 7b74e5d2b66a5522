"""Pulling infeasible children onto the constraints."""

from typing import Annotated, Any

import numpy as np

from ppskit import Context, Population, Rule, Step
from ppskit.parts import Count, Floats, Ints, Within, part
from ppskit.selection import feasible_front, nearest_rows
from ppskit.steps._slopes.measuring import Axes, offsets, probes, slopes, thinness, values
from ppskit.steps._slopes.projecting import newton_steps, normalised

State = dict[str, Any]

_FIRST_EFFORT, _LEAST_EFFORT = 0.3, 0.002
_MOST_JACOBIANS, _MOST_NUMBERS = 16, 4_000_000
_CONTRACTION = 0.6  # a pull goes on while each step leaves at most this share of the distance


@part
class Newton(Step):
    """Infeasible children take Newton steps back onto the constraints, side by side.

    x ← x − J⁺ c(x), over the equalities and the violated inequalities, with variables held at the bounds that they
    reach. J is the nearest of a few Jacobians by finite differences, and another is measured where pulls fail.
    The effort rises while pulled children reach the front at a lower price than the engine's own, and else falls.

    Args:
        rounds: The most steps for one child.
        most_effort: The most evaluations to spend for each of the engine's. It is less the more of the engine's
            children are feasible.

    Source: after gradient-based repair (Chootinan & Chen 2006).
    """

    rounds: Count = 6
    most_effort: Annotated[float, Within(0, 100)] = 3.0

    def start(self, context: Context) -> State:
        n, k = len(Axes.of(context.problem).columns), len(context.problem.search_space.weights)
        is_able = 0 < n * k <= 10 * _MOST_NUMBERS and not context.problem.noisy
        jacobians = {"places": np.empty((0, n)), "normals": np.empty((0, n, k)), "factors": np.empty((0, k))}
        account = {"effort": _FIRST_EFFORT if is_able else 0.0, "credit": 0.0, "measuring_credit": 0.0, "price": 2.0}
        return account | jacobians | {"generation": 0, "roughness": 0, "hard": None, "pull": None}

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
        if state["generation"] != context.generation:
            self._open(state, rule, context, count)
        if (pull := state["pull"]) is None:
            return np.empty((0, 0)), state
        axes, points = Axes.of(context.problem), pull["points"]
        if pull["centre"] is not None:
            pull["sizes"] = offsets(axes.unit(pull["centre"].X[0]), state["roughness"], context.random)
            return probes(pull["centre"].X[0], pull["sizes"], axes)[:count], state
        places = axes.unit(points.X)
        pull["which"] = which = nearest_rows(places, state["places"])
        steps = newton_steps(places, _distances(points, state, which), state["normals"], which, points.G.shape[1])
        pull["rows"] = rows = np.flatnonzero(steps.any(axis=1) & np.isfinite(steps).all(axis=1))[:count]
        if not len(rows):
            self._close(state, context)
        return axes.moved(points.X[rows], steps[rows]), state

    def tell(self, state: State, rule: Rule, context: Context, trials: Population) -> tuple[Population, State]:
        pull = state["pull"]
        state["credit"], pull["spent"] = state["credit"] - len(trials), pull["spent"] + len(trials)
        if pull["centre"] is not None:
            _add_jacobian(state, trials, Axes.of(context.problem))
            return trials[:0], state
        before, which = pull["points"][pull["rows"]], pull["which"][pull["rows"]]
        gaps = [_gap(points, state, which) for points in (before, trials)]
        pull["round"] += 1
        goes_on = ~trials.feasible & (gaps[1] < _CONTRACTION * gaps[0]) & (pull["round"] < self.rounds)
        found = trials[~goes_on & (trials.violation < before.violation)]
        pull["points"], pull["found"] = trials[goes_on], Population.join(pull["found"], found)
        pull["stuck"] = Population.join(pull["stuck"], trials[~goes_on & ~trials.feasible & ~trials.failed])
        if not goes_on.any():
            self._close(state, context)
        return found, state

    def _open(self, state: State, rule: Rule, context: Context, count: int) -> None:
        """Earn this generation's credit, and spend it once it is enough for a batch."""
        children, n = context.offspring, state["places"].shape[1]
        state["generation"], state["pull"] = context.generation, None
        earned = min(state["effort"], self.most_effort * thinness(children)) * len(children)
        state["credit"] = min(state["credit"] + earned, 2 * (earned + len(children) + n))
        if state["credit"] < len(children) / 2 + (0 if len(state["places"]) else n):
            return
        tolerated = 0.0 if context.populations else rule.epsilon  # a lone population would not value the pull
        rows = np.flatnonzero((children.violation > tolerated) & ~children.failed)
        if not len(rows):
            return
        points = children[context.random.permutation(rows)[: 1 + int(state["credit"] / state["price"])]]
        centre = state["hard"] if len(state["places"]) else points[int(np.argmin(points.violation))]
        if count <= 2 * n or (len(state["places"]) and state["measuring_credit"] < n):
            centre = None
        if centre is not None or len(state["places"]):
            nobody = points[:0]
            state["pull"] = {"points": points, "centre": centre, "found": nobody, "stuck": nobody}
            state["pull"] |= {"count": len(points), "spent": 0, "round": 0}

    def _close(self, state: State, context: Context) -> None:
        pull, state["pull"] = state["pull"], None
        stuck, spent = pull["stuck"], max(pull["spent"], 1)
        state["price"] = max(1.0, spent / pull["count"])
        state["measuring_credit"] += spent / 3
        is_hard = len(stuck) > 0.2 * pull["count"] or state["price"] > 4
        hard = stuck if len(stuck) else pull["found"]
        state["hard"] = (
            hard[int(np.argsort(hard.violation)[context.random.integers(1 + len(hard) // 4)])]
            if is_hard and len(hard)
            else None
        )
        pays = _successes(pull["found"], context) / spent > _successes(context.offspring, context) / len(
            context.offspring
        )
        state["effort"] = min(max(state["effort"] * (1.5 if pays else 0.6), _LEAST_EFFORT), self.most_effort)
        state["credit"] = min(state["credit"], 0.0) if not pull["spent"] else state["credit"]


def _add_jacobian(state: State, probed: Population, axes: Axes) -> None:
    pull = state["pull"]
    centre, pull["centre"], state["measuring_credit"] = pull["centre"], None, 0.0
    if (jacobian := slopes(centre, probed, pull["sizes"])) is None:
        state["roughness"] += 1
        state["effort"], state["pull"] = max(state["effort"] / 3, _LEAST_EFFORT / 10), None
        return
    normals, factors = normalised(jacobian[:, centre.F.shape[1] :])
    kept = min(_MOST_JACOBIANS, max(1, _MOST_NUMBERS // normals.size))
    for name, new in (("places", axes.unit(centre.X[0])), ("normals", normals), ("factors", factors)):
        state[name] = np.concatenate([new[None], state[name][: kept - 1]])


def _distances(points: Population, state: State, which: Ints) -> Floats:
    """How far each constraint's edge is, by its slopes."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(values(points)[:, points.F.shape[1] :] * state["factors"][which])


def _gap(points: Population, state: State, which: Ints) -> Floats:
    distances = _distances(points, state, which)
    inequalities, equalities = np.hsplit(distances, [points.G.shape[1]])
    return np.where(
        points.failed, np.inf, np.maximum(inequalities.max(1, initial=0), abs(equalities).max(1, initial=0))
    )


def _successes(points: Population, context: Context) -> int:
    """How many would be on the members' feasible front."""
    return int(np.count_nonzero(feasible_front(points, context.members)[0] < len(points)))
