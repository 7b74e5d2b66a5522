"""Local searches for the ends and gaps of the front, and for other sheets of the feasible set."""

from typing import Annotated, Any, Literal

import numpy as np

from ppskit import Context, Population, Rule, Step
from ppskit.parts import Floats, Share, Within, part
from ppskit.selection import nearest_others
from ppskit.steps._gains import front_of, gain_of, goals_of, worthwhile
from ppskit.steps._slopes import solver
from ppskit.steps._slopes.measuring import Axes, thinness

State = dict[str, Any]
Start = Literal["end", "gap", "member", "pushed"]

_AFAR = ("member", "pushed")
_FIRST_EFFORT, _SEEKING_EFFORT = 0.1, 0.35
_MOST_VARIABLES = 400  # the subproblem is dense, and its time grows with their cube
_LARGEST_SHARE = 0.08  # of the budget, for one search
_TRADE_OFF = 1e-3  # each goal counts the other objectives a little, so that its best point is not dominated


@part
class Descent(Step):
    """Local searches by sequential quadratic programming on finite differences, a few side by side.

    Each minimises the largest of some scaled objectives, subject to the constraints, in at most 400 real variables.
    Each kind of start has an effort of its own. It triples when a search gains more than the distance between
    neighbours on the front, and falls to a twentieth when not, so little goes to rugged, stepped or noisy functions.
    Under equalities it only halves, and the starts from afar go on for as long as they end elsewhere than on the front.

    Args:
        starts: "end" improves one objective's best point, and "gap" aims between two neighbours on the front.
            "member" starts from any member of the run's population. "pushed" does too, but first descends without
            the constraints, which finds the good sheet of a feasible set that has many.
        most_effort: The most evaluations to spend on each kind for each of the engine's. It is less the more of
            the engine's children are feasible.
        wait: Without equalities, the share of the budget that the engine has to itself first. An early local
            optimum would draw the population into its basin.

    Source: Powell 1978; the goals are Pascoletti & Serafini's 1984.
    """

    starts: tuple[Start, ...] = ("end", "gap", "member", "pushed")
    most_effort: Annotated[float, Within(0, 100)] = 1.0
    wait: Share = 0.0

    def start(self, context: Context) -> State:
        n, count = len(Axes.of(context.problem).columns), len(self.starts)
        is_able = 0 < n <= _MOST_VARIABLES and not context.problem.noisy
        accounts = {"efforts": np.full(count, _FIRST_EFFORT * is_able), "credits": np.full(count, -5.0 * (n + 2))}
        return accounts | {"generation": 0, "roughness": 0, "ends": 0, "searches": []}

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
        if state["generation"] != context.generation:
            self._open(state, rule, context, count)
        if not state["searches"]:
            return np.empty((0, 0)), state
        axes = Axes.of(context.problem)
        batches = [solver.next_points(search, axes, context.random) for search in state["searches"]]
        state["counts"] = [len(batch) for batch in batches]
        return np.concatenate(batches)[:count], state

    def tell(self, state: State, rule: Rule, context: Context, trials: Population) -> tuple[Population, State]:
        axes, found = Axes.of(context.problem), trials[:0]
        if len(trials) < sum(state["counts"]):  # the budget is used up
            return found, state
        for search, count in zip(state["searches"], state["counts"], strict=True):
            solver.advance(search, trials[:count], axes)
            trials = trials[count:]
            if search["phase"] == "done":
                self._settle(state, search, context)
                found = Population.join(found, search["here"]) if "jacobian" in search else found
        state["searches"] = [search for search in state["searches"] if search["phase"] != "done"]
        return found, state

    def _open(self, state: State, rule: Rule, context: Context, count: int) -> None:
        state["generation"], state["searches"] = context.generation, []
        if not (context.populations or rule.epsilon < np.inf):  # a lone population that pushes would drop the finds
            return
        has_equalities = bool(context.problem.n_equalities)
        if not has_equalities and context.progress < self.wait:
            return
        limit = self.most_effort * max(thinness(context.offspring), _SEEKING_EFFORT * has_equalities)
        efforts = np.minimum(state["efforts"], limit)
        state["credits"] = np.minimum(state["credits"] + efforts * len(context.offspring), 0)
        if not len(due := np.flatnonzero(state["credits"] == 0)):
            return
        n = len(Axes.of(context.problem).columns)
        allowance = int(min(_LARGEST_SHARE * context.budget, (n + 2) * (20 + 2 * n), 0.8 * count / len(due)))
        for i in due if allowance > 3 * (n + 2) else ():
            start, goals, origins = _task(self.starts[i], state, context)
            more = {"account": int(i), "pushes": self.starts[i] == "pushed", "roughness": state["roughness"]}
            state["searches"].append(solver.new_search(start, goals, origins, 1e-4, allowance, **more))

    def _settle(self, state: State, search: solver.Search, context: Context) -> None:
        i, gain = search["account"], gain_of(search["here"], context.members)
        factor = 3 if gain > worthwhile(context) else 0.5 if context.problem.n_equalities else 0.05
        # Equalities may have many sheets. Searches from afar go on for as long as they end elsewhere than the front.
        if factor < 1 and gain < -worthwhile(context) and context.problem.n_equalities and self.starts[i] in _AFAR:
            factor = 1.5 if state["efforts"][i] < _SEEKING_EFFORT else 0.8
        if search.get("is_rough"):
            state["roughness"], factor = search["roughness"] + 1, 0.3
        state["efforts"][i] = min(state["efforts"][i] * factor, self.most_effort)
        state["credits"][i] -= search["spent"]


def _task(kind: Start, state: State, context: Context) -> tuple[Population, Floats, Floats]:
    """Where to start, and the goals whose largest is to be minimised."""
    members, random = context.members, context.random
    front, m = front_of(members), context.problem.n_objectives
    goals = goals_of(front, members, _TRADE_OFF)
    if kind in ("member", "pushed"):
        evaluated = context.population[~context.population.failed]
        start = evaluated[int(random.integers(len(evaluated)))]
        if len(front) > 1 and kind == "member":
            return start, goals, front.F[random.integers(len(front))] @ goals
        return start, goals @ random.dirichlet(np.ones(m))[:, None], np.zeros(1)
    if not len(front):
        front = members[int(np.argsort(members.violation)[random.integers(1 + np.count_nonzero(~members.failed) // 4)])]
    if kind == "end" or len(front) == 1:
        state["ends"] += 1
        goal = goals[:, [state["ends"] % m]]
        return front[int((front.F @ goal).argmin())], goal, np.zeros(1)
    points = front.F @ goals
    pairs = _gaps(points)
    widths = np.square(points[pairs[:, 0]] - points[pairs[:, 1]]).sum(axis=1) + 1e-300
    pair = pairs[random.choice(len(pairs), p=widths / widths.sum())]
    return front[int(pair[random.integers(2)])], goals, points[pair].mean(axis=0)


def _gaps(points: Floats) -> np.ndarray:
    rows = np.arange(len(points))
    others = np.minimum(rows + 1, len(rows) - 1) if points.shape[1] == 2 else nearest_others(points, rows, 3)[:, -1]
    return np.column_stack([rows, others])
