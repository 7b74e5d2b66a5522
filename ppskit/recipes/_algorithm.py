"""An algorithm is a choice of parts."""

from ppskit import Archive, ConstraintHandler, InputError, KnowledgeExtractor, SearchEngine, StageSwitch
from ppskit.archives import Crowding
from ppskit.engines import MOEAD
from ppskit.extractors import FeasibleRatio, FrontRelation, IdealNadir, MaxViolation
from ppskit.handlers import Epsilon, Ignore
from ppskit.parts import part
from ppskit.switches import RateOfChange


@part
class Algorithm:
    """A frozen description of a search, reusable across runs. The defaults are the paper's PPS-MOEA/D.

    Args:
        engine: The backbone.
        switch: Decides when the push stage is over.
        push: The handler before the switch.
        pull: The handler from the switch on.
        extractors: They run in this order, and must provide all that the other parts need.
        archive: Keeps what the run returns.
        name: A label for results. It does not change the search.

    Example:
        >>> from ppskit import engines, handlers, schedules
        >>> algorithm = Algorithm(engine=engines.NSGA2(100), pull=handlers.Epsilon(schedules.Linear()))
    """

    engine: SearchEngine = MOEAD()
    switch: StageSwitch = RateOfChange()
    push: ConstraintHandler = Ignore()
    pull: ConstraintHandler = Epsilon()
    extractors: tuple[KnowledgeExtractor, ...] = (
        IdealNadir(),
        FeasibleRatio(),
        MaxViolation(),
        FrontRelation(),
    )
    archive: Archive = Crowding()
    name: str = "custom"

    def __attrs_post_init__(self) -> None:
        if not hasattr(self.engine, "population_size"):
            raise InputError(f"the engine {type(self.engine).__name__} has no population_size")
