"""One local search by SQP, turned inside out: it asks for points and is told their values, and its state is data."""

from typing import Any

import numpy as np

from ppskit import Population
from ppskit.parts import Floats
from ppskit.steps._slopes.measuring import Axes, offsets, probes, slopes, values
from ppskit.steps._slopes.projecting import newton_steps, normalised
from ppskit.steps._slopes.quadratic import best_move

Search = dict[str, Any]

_SHORTER = np.array([1, 0.4, 0.12, 0.03, 0.004])
_LANDING_STEPS = 8
_PUSH_PRECISION = 0.01  # finer, since the scale is still that of points far from the front
_FIRST_CURVATURE = 3.0


def new_search(
    start: Population, goals: Floats, origins: Floats, precision: float, allowance: int, **more: Any
) -> Search:
    """A search that minimises the largest of F @ goals − origins, to `precision`, in `allowance` evaluations.

    With `pushes`, it first does so without the constraints.
    """
    search = {"here": start, "goals": goals, "origins": origins, "precision": precision, "allowance": allowance}
    return search | {"phase": "measure", "spent": 0, "hessian": None, "roughness": 0, "pushes": False, "calm": 0} | more


def next_points(search: Search, axes: Axes, random: np.random.Generator) -> Floats:
    x = search["here"].X[0]
    if search["phase"] == "measure":
        search["sizes"] = offsets(axes.unit(x), search["roughness"], random)
        return probes(x, search["sizes"], axes)
    return axes.moved(x, search["steps"])


def advance(search: Search, trials: Population, axes: Axes) -> None:
    """Take the values of `next_points`. The phase is then "measure", "try", "land" or "done"."""
    search["spent"] += len(trials)
    with np.errstate(all="ignore"):  # a wild value ends the search, by failing the tests that follow
        {"measure": _plan, "try": _choose, "land": _land}[search["phase"]](search, trials, axes)


def _plan(search: Search, probed: Population, axes: Axes) -> None:
    here = search["here"]
    if (jacobian := slopes(here, probed, search["sizes"])) is None:
        search["is_rough"] = "jacobian" not in search
        return _finish(search, axes)
    search["jacobian"] = jacobian
    place = axes.unit(here.X[0])
    if search["hessian"] is None:
        _set_units(search)
    else:
        # A constraint that is given as max(0, g) shows its slopes only once it is violated.
        fresh = normalised(jacobian[:, here.F.shape[1] :])[1][: len(search["factors"])]
        search["factors"] = np.where(search["factors"] > 0, search["factors"], fresh)
        _learn_curvature(search, place)
    gradients, levels = _scaled(search, jacobian), _levels(search, here)[0]
    counts = len(search["origins"]), 0 if search["pushes"] else here.G.shape[1]
    move = best_move(place, levels, gradients, search["hessian"], counts)
    if move is None or not np.isfinite(move.step).all():
        return _finish(search, axes)
    # Powell's weights, which make the step a descent of the merit.
    prices = abs(move.multipliers[counts[0] :])
    search["prices"] = np.maximum(1.2 * prices, (search["prices"] + prices) / 2) + 1e-6
    search |= {"place": place, "gradients": gradients, "multipliers": move.multipliers, "counts": counts}
    search["share"] = move.share
    search["merit"], hoped = _merit(search, np.array([levels, levels + move.step @ gradients]))
    search["phase"], search["steps"] = "try", move.step[None]
    is_calm = search["merit"] - hoped < search["precision"] * search["unit"] * (
        _PUSH_PRECISION if search["pushes"] else 1
    )
    search["calm"] = search["calm"] + 1 if is_calm else 0
    if not abs(move.step).max() > 1e-12:
        _finish(search, axes)
    return None


def _choose(search: Search, trials: Population, axes: Axes) -> None:
    merits = _merit(search, _levels(search, trials))
    merits[trials.failed | np.isnan(merits)] = np.inf
    if merits[best := int(merits.argmin())] < search["merit"]:
        search["here"], search["phase"] = trials[best], "measure"
        if search["calm"] >= 2 or search["spent"] > search["allowance"] / (2 if search["pushes"] else 1):
            _finish(search, axes)
    elif len(trials) == 1:
        # Along an arc that bends back to the constraints, as a straight step leaves a curved sheet (Maratos 1978).
        is_bent = search["share"] == 1 and not search["pushes"] and not trials.failed[0]
        bend = _newton_step(search, trials, axes) if is_bent else 0 * search["steps"]
        bend *= np.linalg.norm(bend) < np.linalg.norm(search["steps"])
        shares = _SHORTER[0 if bend.any() else 1 :, None]
        search["steps"] = shares * search["steps"] + shares**2 * bend
    else:
        _finish(search, axes)


def _finish(search: Search, axes: Axes) -> None:
    """After the push comes the constrained search, and after that a landing on the constraints."""
    if search["pushes"] and "jacobian" in search:
        search |= {"pushes": False, "phase": "measure", "hessian": None, "calm": 0}
    else:
        search["landings"] = 0
        _aim_at_constraints(search, axes)


def _land(search: Search, trials: Population, axes: Axes) -> None:
    is_nearer = trials.violation[0] < search["here"].violation[0]
    search["here"], search["landings"] = trials if is_nearer else search["here"], search["landings"] + 1
    search["phase"] = "done"
    if is_nearer and search["landings"] < _LANDING_STEPS:
        _aim_at_constraints(search, axes)


def _aim_at_constraints(search: Search, axes: Axes) -> None:
    here, search["phase"] = search["here"], "done"
    if "jacobian" in search and not here.feasible[0] and (steps := _newton_step(search, here, axes)).any():
        search["phase"], search["steps"] = "land", steps


def _newton_step(search: Search, point: Population, axes: Axes) -> Floats:
    m = point.F.shape[1]
    normals, factors = normalised(search["jacobian"][:, m:])
    distances, first = values(point)[:, m:] * factors, np.zeros(1, dtype=np.int64)
    steps = newton_steps(axes.unit(point.X), distances, normals[None], first, point.G.shape[1])
    return steps if np.isfinite(steps).all() else np.zeros_like(steps)


def _set_units(search: Search) -> None:
    """Goals and constraints are scaled to slopes of length 1 at the start, so that their units do not matter."""
    jacobian, m = search["jacobian"], len(search["goals"])
    factors = normalised(jacobian[:, m:])[1]
    search["factors"] = factors[:0] if search["pushes"] else factors
    search["unit"] = 1 / (float(np.linalg.norm(jacobian[:, :m] @ search["goals"], axis=0).max()) or 1)
    search["hessian"], search["prices"], search["updates"] = _FIRST_CURVATURE * np.eye(len(jacobian)), 0.0, 0


def _scaled(search: Search, columns: Floats) -> Floats:
    m, factors = len(search["goals"]), search["factors"]
    return np.hstack([columns[:, :m] @ search["goals"] * search["unit"], columns[:, m : m + len(factors)] * factors])


def _levels(search: Search, points: Population) -> Floats:
    levels = _scaled(search, values(points))
    levels[:, : len(search["origins"])] -= search["origins"] * search["unit"]
    return levels


def _merit(search: Search, levels: Floats) -> Floats:
    n_goals, n_inequalities = search["counts"]
    excess = levels[:, n_goals:].copy()
    excess[:, :n_inequalities].clip(0, None, out=excess[:, :n_inequalities])
    merit: Floats = levels[:, :n_goals].max(axis=1) + abs(excess) @ search["prices"]
    return merit


def _learn_curvature(search: Search, place: Floats) -> None:
    """The BFGS update of the Lagrangian's Hessian, damped so that it stays positive definite (Powell 1978)."""
    step = place - search["place"]
    change = (_scaled(search, search["jacobian"]) - search["gradients"]) @ search["multipliers"]
    hessian = search["hessian"]
    if not search["updates"] and step @ change > 0:
        hessian = np.eye(len(step)) * np.clip((step @ change) / (step @ step), 1e-2, 1e2)
    expected = hessian @ step
    old, new = step @ expected, step @ change
    if new < 0.2 * old:
        change += (0.2 * old - new) / (old - new) * (expected - change)
        new = 0.2 * old
    updated = hessian + np.outer(change, change / new) - np.outer(expected, expected / old)
    search["hessian"], search["updates"] = updated if np.isfinite(updated).all() else hessian, search["updates"] + 1
