"""What a part may know about the run."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, unknown_name
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.rule import Rule


class MissingKnowledgeError(InputError, KeyError):
    __str__ = Exception.__str__  # a KeyError would put its message in quotes


class Knowledge(Mapping[str, Any]):
    """What the extractors have written, read-only."""

    __slots__ = ("_facts",)

    def __init__(self, facts: dict[str, Any]) -> None:
        self._facts = facts

    def __getitem__(self, name: str) -> Any:
        if name not in self._facts:
            advice = f"a part or a function lists what it reads, as in `needs = ({name!r},)`, to have it provided"
            raise MissingKnowledgeError(f"{unknown_name('knowledge', name, self._facts)} ({advice})")
        return self._facts[name]

    def __contains__(self, name: object) -> bool:
        return name in self._facts

    def __iter__(self) -> Iterator[str]:
        return iter(self._facts)

    def __len__(self) -> int:
        return len(self._facts)

    def __repr__(self) -> str:
        return repr(self._facts)


@attrs.frozen(eq=False, slots=False)
class Context:
    """A read-only view of the run. The loop makes it; later versions may add fields.

    Attributes:
        problem: For its bounds and sizes.
        budget: The evaluations that the run may use.
        evaluations: Those used by finished generations.
        generation: k. The first population is generation 0.
        stage: "push", "pull", or the name of one of the algorithm's further `stages`.
        switch_generation: The first generation of the pull stage; None until then.
        population: The population after the last finished generation, all objectives minimised.
            Of several it is the first; an engine or a handler that is in charge of another gets that one.
        populations: All of them by name, if the engine has several; else empty.
        rules: Likewise the rule that each is under. Only the engines inside a coevolution get them.
        own: In an engine's `tell`, the rows of `offspring` that it asked for itself.
        population_size: N. An archive sees a larger `population` if a result is taken within a generation.
        size_is_given: Whether N is a setting of the engine, not a choice of the budget's.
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
    _trials: Callable[[], Population] | None = attrs.field(default=None, kw_only=True, repr=False)
    _pending: Callable[[], Floats] | None = attrs.field(default=None, kw_only=True, repr=False)

    @property
    def members(self) -> Population:
        """The members of all populations."""
        others = list(self.populations.values())[1:]
        return Population.join(self.population, *others) if others else self.population

    def population_named(self, name: str) -> Population:
        """One of the `populations`, or an error that lists them."""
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
        """What the archive would return now. Computed on each use."""
        return self._front()

    @property
    def trials(self) -> Population:
        """The evaluated points in the run's table of trials, with those from before the run first.

        All objectives are minimised. It is computed on each use.
        """
        return self._trials() if self._trials else self.population[:0]

    @property
    def pending(self) -> Floats:
        """The points, one a row, that some part has asked for and that are not yet among the `trials`."""
        return self._pending() if self._pending else self.population.X[:0]

    @classmethod
    def derive(cls, context: "Context", **changes: Any) -> Self:
        """`context` with some fields changed, for a part that calls another. It costs a tenth of `attrs.evolve`."""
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
        pulled: The same from 0 at the handler's first generation.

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
