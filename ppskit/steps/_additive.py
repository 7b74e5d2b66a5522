"""Search on a learnt model of the discrete variables."""

from typing import TypedDict

import numpy as np

from ppskit import Context, Population, Problem, Rule, Step
from ppskit.compiled import new_stream
from ppskit.parts import Count, Floats, Share, part
from ppskit.steps._additive_climb import Model, climb
from ppskit.steps._additive_fit import Terms, refitted

_POINTS_A_TERM = 1.5
_TRIES_A_VARIABLE, _MOST_WORK = 20, 4_000_000  # for a trial; work is tries times outputs
_LONGEST_REST = 64  # generations
_HUGE = 1e100  # a larger value stands in for a failure, and would overflow


class State(TypedDict):
    data: list[Population]  # since the last fit
    factors: Floats  # empty until the first fit
    units: Floats  # of the outputs, in the factors
    trials: int  # how many to ask for next
    rest: int
    wakes: int  # the generation in which it is next active


@part
class AdditiveModel(Step):
    """Learns what each whole number, switch, choice or member adds to each output, and tries what that model likes.

    y ≈ Σ gᵢ(xᵢ) for each objective and constraint, by least squares on recent children. A trial starts from the
    best member for random weights and climbs on the model, feasibility first. Trials grow in number while they
    advance the front, and the step rests ever longer while they do not. Real variables and permutations stay as
    they are, and a problem with no others is left alone.

    Args:
        share: The most trials in a generation, as a share of N.
        most_terms: A problem that needs more is left alone. A number takes one or two, and a choice one a value.
    """

    share: Share = 0.5
    most_terms: Count = 1000

    def start(self, context: Context) -> State | None:
        terms = Terms.of(context.problem)
        if not len(_whole(terms, context.problem).columns) or terms.counts.sum() > self.most_terms:
            return None
        earlier = _sound(context.offspring)[-4 * terms.counts.sum() :]
        return State(data=[earlier], factors=np.empty(0), units=np.empty(0), trials=4, rest=0, wakes=0)

    def ask(self, state: State | None, rule: Rule, context: Context, count: int) -> tuple[Floats, State | None]:
        if state is None or context.generation < state["wakes"]:
            return np.empty(0), state
        terms = Terms.of(context.problem)
        state = _learnt(state, terms, context)
        state["wakes"] = context.generation + 1
        count, members = (
            min(count, state["trials"], round(self.share * context.population_size)),
            _sound(context.members),
        )
        if not len(state["factors"]) or not count or not len(members):
            return np.empty(0), state
        X = _climbed(state, terms, members, count, context)
        return X, state if len(X) else _judged(state, 0, context)

    def tell(self, state: State, rule: Rule, context: Context, trials: Population) -> tuple[Population, State]:
        return trials, _judged(state, _count_advances(trials, context.members, context.problem), context)


def _whole(terms: Terms, problem: Problem) -> Terms:
    is_whole = problem.search_space.box.is_integer[terms.columns[:, 0]]
    return Terms(*(each[is_whole] for each in terms))


def _outputs(points: Population) -> Floats:
    return points.table[:, points.layout.f : points.layout.end]


def _sound(points: Population) -> Population:
    return points[~points.failed & (abs(_outputs(points)) < _HUGE).all(axis=1)]


def _learnt(state: State, terms: Terms, context: Context) -> State:
    data = [*state["data"], _sound(context.offspring)]
    if sum(map(len, data)) < _POINTS_A_TERM * terms.counts.sum() + 10:
        return state | {"data": data}
    points, factors, units = Population.join(*data), state["factors"], state["units"]
    if not len(factors):
        spread = _outputs(points).std(axis=0)
        factors, units = np.zeros((terms.counts.sum(), len(spread))), np.where(spread > 1 / _HUGE, spread, 1.0)
    factors = refitted(factors, terms.values(points.X, context.problem), _outputs(points) / units)
    return state | {"data": [], "factors": factors, "units": units}


def _climbed(state: State, terms: Terms, members: Population, count: int, context: Context) -> Floats:
    """The distinct points, other than their starts, at which `count` climbs end."""
    problem, random, m = context.problem, context.random, context.problem.n_objectives
    members = members[members.violation <= members.violation.min()]
    Y = _outputs(members) / state["units"]
    Y[:, :m] -= Y[:, :m].min(axis=0)
    spans = Y[:, :m].max(axis=0)
    weights = random.dirichlet(np.full(m, 0.7), count) / np.where(spans > 1e-3, spans, 1.0)
    # A sum finds the corners of a convex front, and the greatest product any part of any front.
    aims = np.c_[weights / weights.sum(axis=1, keepdims=True), random.choice([0.0, 10.0], count)]
    products = aims[:, None, :m] * Y[:, :m]
    starts = (products.sum(axis=2) + aims[:, m:] * products.max(axis=2)).argmin(axis=1)

    whole, X = _whole(terms, problem), members.X[starts]
    n = len(whole.columns)
    tries = np.full(count, min(_TRIES_A_VARIABLE * n, _MOST_WORK // Y.shape[1]))
    effort = np.c_[tries, (4 * n) ** random.random(count)].astype(np.int64)  # a poor model is right only nearby
    tolerances = np.r_[np.zeros(m), problem.search_space.tolerances] / state["units"]
    model = Model(whole, state["factors"], m, m + problem.n_inequalities, tolerances)
    climb(X, Y[starts], aims, effort, model, problem.search_space.box, new_stream(random), np.empty(Y.shape[1]))
    distinct = {x.tobytes(): x for x in X[abs(X - members.X[starts]).sum(axis=1) > 0]}
    return np.array(list(distinct.values()))


def _count_advances(trials: Population, members: Population, problem: Problem) -> int:
    """How many trials violate less than every member, or are feasible and unmatched by any feasible one.

    With real variables nearly any point between two members is unmatched, so it must be by more than their spacing.
    """
    F, box = members.F[members.feasible], problem.search_space.box
    if len(F) and (~box.is_integer & (box.lower < box.upper)).any():
        F = F - np.ptp(F, axis=0) / len(F)
    is_matched = np.asarray((trials.F[:, None] >= F).all(axis=2)).any(axis=1)
    return int(((trials.violation < members.violation.min()) | (trials.feasible & ~is_matched)).sum())


def _judged(state: State, advances: int, context: Context) -> State:
    """A lone advance after a long rest may be luck, and so only shortens the next."""
    rest = (
        int(state["rest"] * 0.75**advances) if advances else min(_LONGEST_REST, state["rest"] + 1 + state["rest"] // 4)
    )
    return state | {"trials": 4 + 3 * advances, "rest": rest, "wakes": context.generation + 1 + rest // 2}
