"""The checks of the parts that steer a search: the switch, the handler, the schedule, the extractor and the archive.

Each check puts its part into a few small searches (see _searches.py). The function below it inspects every call.
"""

import copy
import functools
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ppskit._basics.arrays import Ints
from ppskit._core.context import Context
from ppskit._core.knowledge import provides
from ppskit._core.population import Population
from ppskit._core.protocols import Archive, ConstraintHandler, KnowledgeExtractor, Schedule, StageSwitch
from ppskit._core.rule import Rule
from ppskit.handlers import Epsilon
from ppskit.testing._faults import ProtocolError, checking, require, require_valid, through_checkpoint
from ppskit.testing._searches import Extractors, WatchedSearches
from ppskit.testing._snapshots import snapshot
from ppskit.testing._watcher import Call


def check_switch(switch: StageSwitch, *, extractors: Extractors = ()) -> None:
    """Checks that `decide` answers True or False.

    Example:
        >>> import ppskit
        >>> check_switch(ppskit.switches.BudgetShare(0.3))
    """

    def overrides(stand_in: StageSwitch) -> dict[str, Any]:
        return {"switch": stand_in}

    with checking(switch, StageSwitch):
        WatchedSearches(switch, StageSwitch, overrides, _inspect_switch, extractors).run()


def _inspect_switch(call: Call) -> None:
    if call.method == "decide":
        require_valid(isinstance(call.answer, bool | np.bool_), call.answer, "must decide True or False")


def check_handler(handler: ConstraintHandler, *, extractors: Extractors = ()) -> None:
    """Checks that `rule` returns a Rule. If that has a verdict function, swapping two points must swap the verdict.

    Example:
        >>> import ppskit
        >>> check_handler(ppskit.handlers.CDP())
    """

    def overrides(stand_in: ConstraintHandler) -> dict[str, Any]:
        return {"switch": "immediate", "pull": stand_in}

    with checking(handler, ConstraintHandler):
        WatchedSearches(handler, ConstraintHandler, overrides, _inspect_handler, extractors).run()


def _inspect_handler(call: Call) -> None:
    if call.method != "rule":
        return
    rule = call.answer
    require_valid(isinstance(rule, Rule), rule, "must return a Rule from rule")
    if rule.verdict is None:
        return
    context = call.context
    candidates = Population.join(context.population, context.offspring)
    first, second = np.triu_indices(len(candidates))
    forwards = _verdicts(rule, candidates, first, second, context)
    backwards = _verdicts(rule, candidates, second, first, context)
    wrong_pairs = np.flatnonzero(forwards != -backwards)
    if len(wrong_pairs):
        k = wrong_pairs[0]
        raise ProtocolError(
            f"has a verdict function that says {forwards[k]} for rows ({first[k]}, {second[k]}) and {backwards[k]} for "
            f"({second[k]}, {first[k]}): swapping the two must swap the answer, and a tie is 0"
        )


def _verdicts(rule: Rule, candidates: Population, first: Ints, second: Ints, context: Context) -> Ints:
    """Compares the pairs, and then puts the generator back.

    A verdict function that draws random numbers so gets the same numbers for the swapped pairs.
    """
    random_before = context.random.bit_generator.state
    verdicts = rule.compare(candidates, first, second, context.random)
    context.random.bit_generator.state = random_before
    return verdicts


def check_schedule(schedule: Schedule, *, extractors: Extractors = ()) -> None:
    """Checks that ε is a number ≥ 0, and depends on nothing but the context.

    Example:
        >>> check_schedule(lambda context: context.previous / 2)
    """

    def overrides(stand_in: Schedule) -> dict[str, Any]:
        return {"switch": "immediate", "pull": Epsilon(stand_in)}

    with checking(schedule, Schedule):
        WatchedSearches(schedule, Schedule, overrides, _inspect_schedule, extractors).run()


def _inspect_schedule(call: Call) -> None:
    is_valid = isinstance(call.answer, numbers.Real) and float(call.answer) >= 0
    require_valid(is_valid, call.answer, "must return a number ≥ 0")


def check_extractor(extractor: KnowledgeExtractor, *, extractors: Extractors = ()) -> None:
    """Checks that `extract` writes exactly what `provides` lists, in a form that a checkpoint can hold.

    Example:
        >>> import ppskit
        >>> check_extractor(ppskit.extractors.FeasibleRatio())
    """

    def overrides(stand_in: KnowledgeExtractor) -> dict[str, Any]:
        # It comes after the given extractors. CDP reads no knowledge, so it cannot fail on a wrong finding first.
        return {f"extractors.{len(extractors)}": stand_in, "pull": "cdp"}

    with checking(extractor, KnowledgeExtractor):
        declared = set(provides(extractor))
        require(declared, "must list the names that it writes in `provides`")
        inspector = functools.partial(_inspect_extractor, declared)
        WatchedSearches(extractor, KnowledgeExtractor, overrides, inspector, extractors).run()


def _inspect_extractor(declared: set[str], call: Call) -> None:
    if call.method != "extract":
        return
    findings = call.answer
    require_valid(isinstance(findings, Mapping), findings, "must return its findings as a dict")
    undeclared = sorted(set(findings) - declared)
    require(not undeclared, f"writes {undeclared}: list that in `provides`")
    if call.context.generation <= 1:  # Later, a finding that is left out keeps its last value.
        missing = sorted(declared - set(findings))
        require(not missing, f"lists {missing} in `provides`: write that in generation 1")
    through_checkpoint(findings, "has a finding")


def check_archive(archive: Archive, *, extractors: Extractors = ()) -> None:
    """Checks that `front` is feasible and non-dominated, is not empty if a member is feasible, and changes nothing.

    Example:
        >>> import ppskit
        >>> check_archive(ppskit.archives.Crowding())
    """

    def overrides(stand_in: Archive) -> dict[str, Any]:
        return {"archive": stand_in}

    with checking(archive, Archive):
        inspector = functools.partial(_inspect_archive, copy.deepcopy(archive))
        WatchedSearches(archive, Archive, overrides, inspector, extractors).run()


def _inspect_archive(archive: Archive, call: Call) -> None:
    """Asks for the front after each `add`."""
    if call.method != "add":
        return
    context = call.context
    state = copy.deepcopy(call.state)
    before = snapshot([state, context.random.bit_generator.state])
    front = archive.front(state, context)
    after = snapshot([state, context.random.bit_generator.state])
    require(after == before, "must neither change its state nor draw numbers in front, or looking would change the run")
    require_valid(isinstance(front, Population), front, "must return a Population from front")
    require(front.feasible.all(), "returns infeasible or failed points from front: keep `population.feasible` only")
    require(not _has_dominated_point(front), "returns dominated points")
    require(len(front) or not context.population.feasible.any(), "returns nothing, though a member is feasible")


def _has_dominated_point(points: Population) -> bool:
    rows = points.F[:, None]
    rivals = points.F[None]
    dominates = (rows <= rivals).all(axis=2) & (rows < rivals).any(axis=2)
    return bool(dominates.any())
