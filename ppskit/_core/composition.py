"""What the loop takes from an algorithm."""

import attrs

from ppskit._core.protocols import Allocation, Archive, KnowledgeExtractor, Sampling, SearchEngine, Step
from ppskit._core.stages import Route


@attrs.frozen(kw_only=True)
class Composition:
    """An algorithm's parts, each with every member of its protocol. `Algorithm` describes the fields."""

    engine: SearchEngine
    route: Route
    extractors: tuple[KnowledgeExtractor, ...]
    archive: Archive
    sampling: Sampling
    steps: tuple[Step, ...]
    allocation: Allocation
    scale_constraints: bool
    binary_integers: bool
