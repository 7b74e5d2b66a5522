"""From stored solutions to indicators."""

import hashlib
from collections.abc import Sequence

import attrs
import numpy as np

import ppskit
from ppskit._basics.arrays import Floats
from ppskit._indicators import hypervolume_is_quick, objective_signs, reference_point
from ppskit._indicators.thinning import thinned
from ppskit._indicators.yardstick import Yardstick
from ppskit.studies._definition.entries import at_key
from ppskit.studies._definition.indicators import SECONDS, Indicator
from ppskit.studies._definition.plan import AlgorithmPlan, Plan, ProblemPlan
from ppskit.studies._definition.reference_fronts import POOLED, pooled_front
from ppskit.studies._execution.one_run import Outcome
from ppskit.studies._execution.store import Store


@attrs.frozen(kw_only=True)
class Run:
    seed: int
    error: str | None = None
    front_size: int | None = None
    switch_generation: int | None = None
    switched_at_deadline: bool = False
    solutions: str = ""  # a digest of them
    values: dict[str, float] = attrs.Factory(dict)  # by indicator; none if it failed
    curve: dict[int, float] = attrs.Factory(dict)  # the leading indicator, by evaluations


@attrs.frozen(eq=False)
class Sample:
    """The runs of one algorithm on one problem."""

    problem: ProblemPlan
    algorithm: AlgorithmPlan
    yardstick: Yardstick | None  # None if no front is known, and no run found anything feasible
    runs: list[Run]

    def values(self, indicator: Indicator) -> Floats:
        """A failed run counts as the worst; but it has no time."""
        values = np.array([run.values.get(indicator.key, indicator.worst) for run in self.runs], dtype=float)
        return np.compress(~np.isnan(values), values)

    def median_run(self, indicator: Indicator) -> Run:
        """Of two in the middle, the better."""
        order = np.argsort(indicator.sign * self.values(indicator), kind="stable")
        return self.runs[int(order[(len(order) - 1) // 2])]

    @property
    def front_source(self) -> str:
        return POOLED if self.problem.front is None else self.problem.front_source

    @property
    def reference_point(self) -> list[float] | None:
        return self.yardstick.reference_point if self.yardstick else self.problem.reference_point

    @property
    def feasible(self) -> int:
        return sum(bool(run.front_size) for run in self.runs)

    @property
    def failed(self) -> int:
        return sum(run.error is not None for run in self.runs)

    @property
    def infeasible(self) -> int:
        return len(self.runs) - self.feasible - self.failed


@attrs.frozen(eq=False)
class Measurements:
    plan: Plan
    indicators: list[Indicator]
    grid: list[list[Sample]]  # a row a problem, a column an algorithm
    versions: dict[str, set[str]]
    remembered: dict[str, float]  # what the next measuring need not compute

    @property
    def samples(self) -> list[Sample]:
        return [sample for row in self.grid for sample in row]

    @property
    def lead(self) -> Indicator:
        return self.indicators[0]

    @property
    def headliners(self) -> list[Indicator]:
        """The first indicator, and the first that points the other way, such as a hypervolume beside IGD."""
        return [self.lead, *[each for each in self.indicators if each.sign != self.lead.sign][:1]]


def measure(store: Store, plan: Plan, indicators: list[Indicator], known: dict[str, float]) -> Measurements:
    """Only one problem's solutions are in memory at a time. `known` is what an earlier measuring remembered."""
    measured = Measurements(plan, indicators, [], {}, {})
    for problem in plan.problems:
        outcomes = [store.outcomes(problem, algorithm, plan.seeds) for algorithm in plan.algorithms]
        finished = [outcome for by_seed in outcomes for outcome in by_seed.values()]
        yardstick = _yardstick(problem, [outcome.F for outcome in finished if outcome.F is not None])
        gauge, row = _Gauge(yardstick, problem.max_points, known, measured.remembered), []
        for algorithm, by_seed in zip(plan.algorithms, outcomes, strict=True):
            with at_key(f"{algorithm.name} on {problem.name}"):
                runs = [_run(seed, outcome, indicators, gauge) for seed, outcome in by_seed.items()]
            row.append(Sample(problem, algorithm, yardstick, runs))
        measured.grid.append(row)
        for package, version in (item for outcome in finished for item in outcome.packages.items()):
            measured.versions.setdefault(package, set()).add(version)
    return measured


def _yardstick(problem: ProblemPlan, found: Sequence[Floats]) -> Yardstick | None:
    front = pooled_front(found, problem.maximize) if problem.front is None else problem.front
    if front is None:
        return None
    signs = objective_signs(front.shape[1], problem.maximize)
    most = min(max(map(len, found), default=1), problem.max_points or np.inf)
    return Yardstick(
        front=_read_only(front),
        reference_point=problem.reference_point or reference_point(front, maximize=problem.maximize).tolist(),
        ideal=problem.ideal or ((front * signs).min(axis=0) * signs).tolist(),
        nadir=problem.nadir or ((front * signs).max(axis=0) * signs).tolist(),
        maximize=problem.maximize,
        is_exact=hypervolume_is_quick(int(most), len(signs)),
    )


class _Gauge:
    """Measures on one problem. Only built-in indicators are remembered: a plugin's code may change."""

    def __init__(
        self, yardstick: Yardstick | None, max_points: int | None, known: dict[str, float], remembered: dict[str, float]
    ) -> None:
        self._yardstick, self._max_points, self._known, self._remembered = yardstick, max_points, known, remembered
        facts = attrs.astuple(yardstick) if yardstick else ()
        self._basis = repr([ppskit.__version__, max_points, *(_digest(np.array(each)) for each in facts)]).encode()

    def __call__(self, indicator: Indicator, F: Floats) -> float:
        if self._yardstick is None or not len(F):
            return indicator.worst
        key = _digest(F, self._basis + indicator.key.encode())
        value = self._remembered.get(key, self._known.get(key))
        if value is None:
            value = indicator.measure(_read_only(thinned(F, self._max_points)), self._yardstick)
        if indicator.is_built_in:
            self._remembered[key] = value
        return value


def _run(seed: int, outcome: Outcome, indicators: list[Indicator], gauge: _Gauge) -> Run:
    if outcome.F is None:
        return Run(seed=seed, error=outcome.error)
    time = {} if outcome.seconds is None else {SECONDS.key: outcome.seconds}
    return Run(
        seed=seed,
        front_size=len(outcome.F),
        switch_generation=outcome.switch_generation,
        switched_at_deadline=outcome.switched_at_deadline,
        solutions=_digest(outcome.F),
        values={each.key: gauge(each, outcome.F) for each in indicators} | time,
        curve={} if outcome.trail is None else _curve(outcome.trail, indicators[0], gauge),
    )


def _curve(trail: Floats, indicator: Indicator, gauge: _Gauge) -> dict[int, float]:
    found = trail[~np.isnan(trail[:, 1])]
    return {int(stop): gauge(indicator, found[found[:, 0] == stop, 1:]) for stop in np.unique(trail[:, 0])}


def _digest(array: Floats, salt: bytes = b"") -> str:
    return hashlib.sha256(salt + array.tobytes()).hexdigest()[:24]


def _read_only(array: Floats) -> Floats:
    """So that one indicator cannot change what the next is given."""
    view = array.view()
    view.flags.writeable = False
    return view
