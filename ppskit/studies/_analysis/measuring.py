"""From stored solutions to indicators."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._indicators import hypervolume, hypervolume_is_quick, igd, igd_plus, objective_signs, reference_point
from ppskit.studies._definition.plan import AlgorithmPlan, Plan, ProblemPlan
from ppskit.studies._definition.reference_fronts import POOLED, pooled_front
from ppskit.studies._execution.store import Store

_ESTIMATE_SAMPLES = 2**14


@attrs.frozen
class Indicator:
    key: str
    label: str
    worst: float  # of a run that found nothing feasible, or failed
    sign: int = 1  # the factor that makes lower better


IGD = Indicator("igd", "IGD", math.inf)
SCALED_IGD = Indicator("scaled_igd", "Scaled IGD", math.inf)
IGD_PLUS = Indicator("igd_plus", "IGD+", math.inf)
HYPERVOLUME = Indicator("hv", "Hypervolume", 0.0, sign=-1)
SECONDS = Indicator("seconds", "Seconds a run", math.nan)


@attrs.frozen(eq=False)
class Yardstick:
    """What a problem's runs are measured against. Both may be None, if no run found anything feasible."""

    front: Floats | None
    source: str
    reference_point: list[float] | None
    maximize: list[int]
    is_exact: bool

    @classmethod
    def of(cls, problem: ProblemPlan, found: Sequence[Floats]) -> "Yardstick":
        front, source, corner = problem.front, problem.front_source, problem.reference_point
        if front is None:
            front, source = pooled_front(found, problem.maximize), POOLED
        if corner is None and front is not None:
            corner = reference_point(front, maximize=problem.maximize).tolist()
        is_exact = hypervolume_is_quick(max(map(len, found), default=1), problem.description["n_objectives"])
        return cls(front, source, corner, problem.maximize, is_exact)

    def measure(self, indicator: Indicator, F: Floats) -> float:
        if self.front is None or not len(F):
            return indicator.worst
        if indicator is HYPERVOLUME:
            return self._hypervolume(F)
        if indicator is IGD_PLUS:
            return igd_plus(F, self.front, maximize=self.maximize)
        if indicator is SCALED_IGD:
            span = np.ptp(self.front, axis=0)
            unit = np.where(span > 0, span, 1)
            return igd(F / unit, self.front / unit)
        return igd(F, self.front)

    def _hypervolume(self, F: Floats) -> float:
        assert self.reference_point is not None
        if self.is_exact:
            return hypervolume(F, self.reference_point, maximize=self.maximize)
        import moocore

        margins = (self.reference_point - F) * objective_signs(F.shape[1], self.maximize)
        margins = margins[(margins > 0).all(axis=1)]
        if not len(margins):
            return 0.0
        unit = margins.max(axis=0)  # the estimate samples directions, which suits a cube
        share = moocore.hv_approx(-margins / unit, ref=np.zeros(len(unit)), nsamples=_ESTIMATE_SAMPLES)
        return float(share * unit.prod())


@attrs.frozen
class Run:
    seed: int
    error: str | None
    front_size: int | None
    switch_generation: int | None
    values: dict[str, float]  # by indicator; none if it failed


@attrs.frozen(eq=False)
class Sample:
    """The runs of one algorithm on one problem."""

    problem: ProblemPlan
    algorithm: AlgorithmPlan
    runs: list[Run]

    def values(self, indicator: Indicator) -> Floats:
        """A failed run counts as the worst; but it has no time."""
        values = np.array([run.values.get(indicator.key, indicator.worst) for run in self.runs], dtype=float)
        return np.compress(~np.isnan(values), values)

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
    yardsticks: list[Yardstick]  # one a problem
    grid: list[list[Sample]]  # a row a problem, a column an algorithm
    versions: dict[str, set[str]]

    @property
    def samples(self) -> list[Sample]:
        return [sample for row in self.grid for sample in row]

    @property
    def indicators(self) -> tuple[Indicator, ...]:
        return indicators_of(self.plan)


def indicators_of(plan: Plan) -> tuple[Indicator, ...]:
    """The first leads the report."""
    return (*([SCALED_IGD] if plan.scaled_igd else []), IGD, IGD_PLUS, HYPERVOLUME)


def measure(store: Store, plan: Plan) -> Measurements:
    """Only one problem's solutions are in memory at a time."""
    measured = Measurements(plan, [], [], {})
    for problem in plan.problems:
        outcomes = [store.outcomes(problem, algorithm, plan.seeds) for algorithm in plan.algorithms]
        found = [outcome.F for by_seed in outcomes for outcome in by_seed.values() if outcome.F is not None]
        yardstick, row = Yardstick.of(problem, found), []
        for algorithm, by_seed in zip(plan.algorithms, outcomes, strict=True):
            runs = []
            for seed, outcome in by_seed.items():
                values, F = {}, outcome.F
                if F is not None:
                    values = {each.key: yardstick.measure(each, F) for each in measured.indicators}
                    values[SECONDS.key] = outcome.seconds or 0.0
                runs.append(Run(seed, outcome.error, None if F is None else len(F), outcome.switch_generation, values))
                for package, version in outcome.packages.items():
                    measured.versions.setdefault(package, set()).add(version)
            row.append(Sample(problem, algorithm, runs))
        measured.yardsticks.append(yardstick)
        measured.grid.append(row)
    return measured
