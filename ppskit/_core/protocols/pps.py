"""The protocols that steer a search: the extractor, the switch, the handler and its schedule, and the archive.

Before each generation the extractors write knowledge, the switch says whether the stage is over, and the stage's
handler gives the rule. The fourth protocol of PPS, `SearchEngine`, then breeds and selects under that rule.
After the generation the archive stores what the run will return.
"""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, Protocol, cast

from ppskit._basics.attribute import attribute
from ppskit._core.context import Context, ScheduleContext
from ppskit._core.population import Population
from ppskit._core.protocols.part import Part, S
from ppskit._core.rule import Rule


class KnowledgeExtractor(Part, Protocol[S]):
    """Works out what the search has learnt, for the other parts to read.

    Example:
        >>> import ppskit
        >>> class Failures(ppskit.KnowledgeExtractor):
        ...     provides = ("failures",)
        ...     def extract(self, state, context):
        ...         return {"failures": int(context.population.failed.sum())}, state
        >>> algorithm = ppskit.get_algorithm("nsga2-cdp", {"extractors": [Failures()]})
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).learnt
        {'failures': 0}
    """

    __slots__ = ()

    @attribute
    def provides(self) -> Collection[str]:
        """The names of the findings that the extractor writes."""
        return ()

    def start(self, context: Context) -> S:
        """Returns the first state, once the first population has its values. The default is None."""
        return cast(S, None)

    @abstractmethod
    def extract(self, state: S, context: Context) -> tuple[Mapping[str, Any], S]:
        """Returns findings by name, built of the same things as a state. One that is left out keeps its last value."""


class StageSwitch(Part, Protocol[S]):
    """Decides when a stage is over.

    Example:
        >>> import ppskit
        >>> class AtTheSecond(ppskit.StageSwitch):
        ...     def decide(self, state, context):
        ...         return context.generation >= 2, state
        >>> algorithm = ppskit.Algorithm(switch=AtTheSecond())
        >>> ppskit.minimize("bnh", algorithm, evaluations=900, seed=1).switch_generation
        2
    """

    __slots__ = ()

    def start(self, context: Context) -> S:
        """Returns the first state, when the stage that this switch can end begins. The default is None."""
        return cast(S, None)

    @abstractmethod
    def decide(self, state: S, context: Context) -> tuple[bool, S]:
        """Returns whether the stage is over. It is called before each generation, until it first returns True."""


class ConstraintHandler(Part, Protocol[S]):
    """Decides how much the constraints count in each generation.

    Example:
        >>> import ppskit
        >>> class Fading(ppskit.ConstraintHandler):
        ...     def rule(self, state, context):
        ...         return ppskit.Rule(epsilon=1 - context.progress), state
        >>> algorithm = ppskit.Algorithm(push=Fading())
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).history["epsilon"][-1].item()
        0.5
    """

    __slots__ = ()

    def start(self, context: Context) -> S:
        """Returns the first state when its stage begins, so a pull handler sees what the push stage has learnt."""
        return cast(S, None)

    @abstractmethod
    def rule(self, state: S, context: Context) -> tuple[Rule, S]:
        """Returns the rule for this generation.

        It may be called again with the same state: after a checkpoint, and several times a generation if it is an
        island's own handler. There it should draw no random numbers, or the rule would change within a generation.
        """


class Schedule(Protocol):
    """Gives ε for one generation. Any function of the context will do.

    Example:
        >>> import ppskit
        >>> def halving(context):
        ...     return context.previous / 2
        >>> algorithm = ppskit.get_algorithm("moead-epsilon", {"pull.schedule": halving, "pull.initial": 8})
        >>> ppskit.minimize("bnh", algorithm, evaluations=1200, seed=1).history["epsilon"][1:]
        array([4., 2., 1.])
    """

    @abstractmethod
    def __call__(self, context: ScheduleContext, /) -> float: ...


class Archive(Part, Protocol[S]):
    """Keeps the feasible solutions that the run returns.

    Example:
        >>> import ppskit
        >>> class LastFeasible(ppskit.Archive):
        ...     def add(self, state, context):
        ...         return context.population[context.population.feasible]
        ...     def front(self, state, context):
        ...         return state[ppskit.selection.non_dominated(state.F)]
        >>> algorithm = ppskit.Algorithm(archive=LastFeasible())
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).feasible
        True
    """

    __slots__ = ()

    @attribute
    def checks_trials(self) -> bool:
        """If True, each solution of a result that an evaluated point dominates is replaced by that point."""
        return False

    def start(self, context: Context) -> S:
        """Returns the first state, once the first population has its values. The default is None."""
        return cast(S, None)

    @abstractmethod
    def add(self, state: S, context: Context) -> S:
        """Takes what it wants from the context. It is called after every generation, the first population included."""

    @abstractmethod
    def front(self, state: S, context: Context) -> Population:
        """Returns feasible, non-dominated solutions. It must not change the state, nor draw random numbers."""
