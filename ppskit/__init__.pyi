# The names that `ppskit` offers. With its modules' `__all__`, they are the whole public surface.

from . import allocations as allocations
from . import archives as archives
from . import compiled as compiled
from . import engines as engines
from . import extractors as extractors
from . import handlers as handlers
from . import matings as matings
from . import migrations as migrations
from . import parts as parts
from . import plots as plots
from . import samplings as samplings
from . import schedules as schedules
from . import selection as selection
from . import steps as steps
from . import studies as studies
from . import surrogates as surrogates
from . import survivals as survivals
from . import switches as switches
from . import variables as variables
from . import variation as variation
from ._basics.errors import EvaluationError, FileError, InputError, PPSKitError, PPSKitWarning
from ._core.context import Context, ScheduleContext
from ._core.population import Population
from ._core.problem.definition import Problem
from ._core.protocols import (
    Acquisition,
    Allocation,
    Archive,
    ConstraintHandler,
    KnowledgeExtractor,
    Migration,
    Model,
    ParentSelection,
    Proposer,
    Sampling,
    Schedule,
    SearchEngine,
    StageSwitch,
    Step,
    Survival,
    Variation,
)
from ._core.rule import Rule, Verdict
from ._core.stages import Stage
from ._files.reading import read_points
from ._indicators import hypervolume, igd, igd_plus
from ._pymoo import from_pymoo
from ._registry.hooks import hookimpl
from ._registry.lookup import get_algorithm, get_problem
from ._running.minimize import minimize
from ._running.optimizer import Optimizer, Trial
from ._running.result.result import Result
from .recipes._algorithm import Algorithm

__all__ = [
    "Acquisition",
    "Algorithm",
    "Allocation",
    "Archive",
    "ConstraintHandler",
    "Context",
    "EvaluationError",
    "FileError",
    "InputError",
    "KnowledgeExtractor",
    "Migration",
    "Model",
    "Optimizer",
    "PPSKitError",
    "PPSKitWarning",
    "ParentSelection",
    "Population",
    "Problem",
    "Proposer",
    "Result",
    "Rule",
    "Sampling",
    "Schedule",
    "ScheduleContext",
    "SearchEngine",
    "Stage",
    "StageSwitch",
    "Step",
    "Survival",
    "Trial",
    "Variation",
    "Verdict",
    "from_pymoo",
    "get_algorithm",
    "get_problem",
    "hookimpl",
    "hypervolume",
    "igd",
    "igd_plus",
    "minimize",
    "read_points",
]

__version__: str
