"""The context: what a part may know about the run.

The loop passes a context to every call of a part. A part that holds other parts may pass on a changed copy, such as
one whose population is that of one island.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.history import checked_entry
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.rule import Rule

if TYPE_CHECKING:
    from ppskit._core.stages import Stage


@attrs.frozen(eq=False, slots=False)
class Context:
    """A read-only view of the run. The loop makes it; later versions may add fields.

    Attributes:
        problem: The problem, with its bounds and sizes.
        budget: How many evaluations the run may use.
        evaluations: How many evaluations the finished generations have used.
        generation: k. The first population is generation 0.
        stage: "push", "pull", or the name of one of the algorithm's further `stages`.
        entered: The `Stage` through which the run has entered its stage, in the first generation of that stage.
            In other generations it is None.
        switch_generation: The first generation of the pull stage. It is None until then.
        population: The population after the last finished generation, with all objectives minimised.
            If there are several it is the first, but the parts of an island get that island's.
        populations: All populations by name, if the engine has several. Otherwise it is empty.
        rules: The rule of each island by name. Only the parts inside a coevolution get them.
        island: The name of the island that the part belongs to. It is empty outside a coevolution.
        handed_over: In the `start` of an engine that takes over from another, that engine's named populations.
        own: In an engine's `tell`, the rows of `offspring` that it asked for itself.
        population_size: N. An archive sees a larger `population` if a result is taken within a generation.
        size_is_given: Whether N is a setting of the engine. If not, the budget has decided it.
        offspring: Every point that the last finished generation evaluated.
        knowledge: The extractors' findings, by name.
        random: The run's generator. A part that draws from any other is not reproducible.

    Example:
        >>> import ppskit
        >>> def report(context):
        ...     print(context.generation, context.stage, context.progress)
        >>> result = ppskit.minimize("bnh", "pps-moead", evaluations=600, seed=1, observers=[report])
        0 push 0.5
        1 push 1.0
    """

    problem: Problem
    budget: int
    evaluations: int
    generation: int
    stage: str
    switch_generation: int | None
    population: Population
    offspring: Population
    knowledge: Mapping[str, Any]
    random: np.random.Generator
    _front: Callable[[], Population] = attrs.field(repr=False)
    population_size: int = attrs.field(
        default=attrs.Factory(lambda context: len(context.population), takes_self=True), kw_only=True
    )
    populations: Mapping[str, Population] = attrs.field(factory=dict, kw_only=True)
    rules: Mapping[str, Rule] = attrs.field(factory=dict, kw_only=True)
    own: slice = attrs.field(default=slice(None), kw_only=True)
    size_is_given: bool = attrs.field(default=True, kw_only=True)
    entered: "Stage | None" = attrs.field(default=None, kw_only=True)
    island: str = attrs.field(default="", kw_only=True)
    handed_over: Mapping[str, Population] = attrs.field(factory=dict, kw_only=True)
    _recorded: dict[str, float] = attrs.field(factory=dict, kw_only=True, repr=False)
    _sample: Callable[[int, "Context"], Floats] | None = attrs.field(default=None, kw_only=True, repr=False)
    _trials: Callable[[], Population] | None = attrs.field(default=None, kw_only=True, repr=False)
    _outside_trials: Callable[[], Population] | None = attrs.field(default=None, kw_only=True, repr=False)
    _pending: Callable[[], Floats] | None = attrs.field(default=None, kw_only=True, repr=False)

    @property
    def members(self) -> Population:
        """The members of all populations."""
        if len(self.populations) <= 1:
            return self.population
        _, *others = self.populations.values()
        return Population.join(self.population, *others)

    def population_named(self, name: str) -> Population:
        """Returns one of the `populations`, or raises an error that lists them."""
        if name not in self.populations:
            known = f"only {list(self.populations)}" if self.populations else "as the engine has only one"
            raise InputError(f"there is no population {name!r}, {known}")
        return self.populations[name]

    @property
    def progress(self) -> float:
        """The share of the budget that is used: k / T_max."""
        return self.evaluations / self.budget

    @property
    def front(self) -> Population:
        """The solutions that the archive would return now. They are computed on each use."""
        return self._front()

    @property
    def trials(self) -> Population:
        """The evaluated points in the run's table of trials, with those from before the run first.

        All objectives are minimised. It is computed on each use.
        """
        return self._trials() if self._trials else self.population[:0]

    @property
    def outside_trials(self) -> Population:
        """The points from before the run that lie a little outside the bounds. They are not among the `trials`.

        A model may learn from them, but no part may put them into a population. All objectives are minimised.
        """
        return self._outside_trials() if self._outside_trials else self.population[:0]

    @property
    def pending(self) -> Floats:
        """The points, one a row, that some part has asked for and that are not yet among the `trials`."""
        return self._pending() if self._pending else self.population.X[:0]

    def record(self, name: str, value: float) -> None:
        """Adds this generation's value to a series of `result.history`. A later value replaces an earlier one.

        The series has NaN for the generations in which nothing was recorded. Inside a coevolution, the island's
        name and a dot are put before the name.

        Example:
            >>> import ppskit
            >>> def halving(context):
            ...     context.record("before", context.previous)
            ...     return context.previous / 2
            >>> algorithm = ppskit.get_algorithm("moead-epsilon", {"pull.schedule": halving, "pull.initial": 8})
            >>> ppskit.minimize("bnh", algorithm, evaluations=900, seed=1).history["before"]
            array([nan,  8.,  4.])
        """
        value = checked_entry(name, value)
        if self.island:
            name = f"{self.island}.{name}"
        self._recorded[name] = value

    def sample(self, count: int) -> Floats:
        """Returns `count` new points from the algorithm's sampling, as for a restart."""
        if self._sample is None:  # a context that was built by hand
            return self.random.uniform(self.problem.lower, self.problem.upper, (count, self.problem.n_variables))
        return self._sample(count, self)

    @classmethod
    def derive(cls, context: "Context", **changes: Any) -> Self:
        """Returns a copy of `context` with some fields changed. It takes a tenth of the time of `attrs.evolve`."""
        changed = object.__new__(cls)
        object.__setattr__(changed, "__dict__", context.__dict__ | changes)
        return changed


@attrs.frozen(eq=False, slots=False)
class ScheduleContext(Context):
    """The context of an ε schedule.

    Attributes:
        initial: ε(0).
        previous: ε(k − 1), which starts as ε(0).
        elapsed: k / T_c, from 0 at the start of the run to 1 where ε must be 0.
        pulled: From 0 at the handler's first generation to 1 where ε must be 0.

    Example:
        >>> import ppskit
        >>> def linear(context):
        ...     return context.initial * (1 - context.pulled)
        >>> algorithm = ppskit.get_algorithm("moead-epsilon", {"pull.schedule": linear, "pull.initial": 8})
        >>> ppskit.minimize("bnh", algorithm, evaluations=900, seed=1).history["epsilon"][1].item()
        8.0
    """

    initial: float
    previous: float
    elapsed: float
    pulled: float
