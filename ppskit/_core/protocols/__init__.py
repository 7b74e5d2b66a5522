"""The protocols: everything that the loop, or a part that holds other parts, may call on a part.

Each protocol is also a base class. A part that derives from it inherits a default for every optional member.

A part holds only settings. What changes during a run is its *state*. `start` makes the first state, and each later
call takes the state and returns the next one. The protocols are generic in the type of that state.
"""

from ppskit._core.protocols.generations import ParentSelection, Survival, Survivors
from ppskit._core.protocols.islands import Allocation, Exchange, Migration
from ppskit._core.protocols.models import Acquisition, Candidates, Model, Predictor, TrainingData
from ppskit._core.protocols.part import Part
from ppskit._core.protocols.pps import Archive, ConstraintHandler, KnowledgeExtractor, Schedule, StageSwitch
from ppskit._core.protocols.proposers import Claim, CompiledGeneration, Proposer, Sampling, SearchEngine, Step
from ppskit._core.protocols.variation import Variation

__all__ = [
    "Acquisition",
    "Allocation",
    "Archive",
    "Candidates",
    "Claim",
    "CompiledGeneration",
    "ConstraintHandler",
    "Exchange",
    "KnowledgeExtractor",
    "Migration",
    "Model",
    "ParentSelection",
    "Part",
    "Predictor",
    "Proposer",
    "Sampling",
    "Schedule",
    "SearchEngine",
    "StageSwitch",
    "Step",
    "Survival",
    "Survivors",
    "TrainingData",
    "Variation",
]
