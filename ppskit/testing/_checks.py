"""The conformance checks of all parts but engines.

`extractors` is for knowledge that the part needs and that no registered extractor provides.
"""

import copy
import functools
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.errors import InputError
from ppskit._core.context import Context
from ppskit._core.knowledge import provides
from ppskit._core.population import Population
from ppskit._core.protocols import (
    Archive,
    ConstraintHandler,
    KnowledgeExtractor,
    Sampling,
    Schedule,
    StageSwitch,
    Step,
    Variation,
)
from ppskit._core.rule import Rule
from ppskit._files.container import round_trip
from ppskit.handlers import Epsilon
from ppskit.testing._trials import BUDGET, Trial, checking
from ppskit.testing._watching import BreachError, Call, as_plain, require

Extractors = Sequence[KnowledgeExtractor]


def check_switch(switch: StageSwitch, *, extractors: Extractors = ()) -> None:
    """`decide` answers True or False.

    Example:
        >>> import ppskit
        >>> check_switch(ppskit.switches.BudgetShare(0.3))
    """
    with checking(switch, StageSwitch):
        Trial(switch, lambda watched: {"switch": watched}, _inspect_switch, extractors).run()


def check_handler(handler: ConstraintHandler, *, extractors: Extractors = ()) -> None:
    """`rule` gives a Rule, whose verdict function, if it has one, swaps its answer with its arguments.

    Example:
        >>> import ppskit
        >>> check_handler(ppskit.handlers.CDP())
    """
    with checking(handler, ConstraintHandler):
        Trial(handler, lambda watched: {"switch": "immediate", "pull": watched}, _inspect_handler, extractors).run()


def check_extractor(extractor: KnowledgeExtractor, *, extractors: Extractors = ()) -> None:
    """`extract` writes just what `provides` lists, in a form that a checkpoint can hold.

    Example:
        >>> import ppskit
        >>> check_extractor(ppskit.extractors.FeasibleRatio())
    """
    with checking(extractor, KnowledgeExtractor):
        require(provides(extractor), "must list the names that it writes in `provides`")
        inspect, last = functools.partial(_inspect_extractor, set(provides(extractor))), f"extractors.{len(extractors)}"
        # The host's own parts read nothing, so that they cannot trip over a fault before it is named.
        Trial(extractor, lambda watched: {last: watched, "pull": "cdp"}, inspect, extractors).run()


def check_schedule(schedule: Schedule, *, extractors: Extractors = ()) -> None:
    """ε is a number ≥ 0, and depends on nothing but the context.

    Example:
        >>> check_schedule(lambda context: context.previous / 2)
    """
    with checking(schedule, Schedule):
        trial = Trial(schedule, lambda each: {"switch": "immediate", "pull": Epsilon(each)}, _inspect_level, extractors)
        trial.run()


def check_variation(variation: Variation, *, extractors: Extractors = ()) -> None:
    """`vary`, or an informed operator's `breed`, gives one finite child for each set of parents.

    Example:
        >>> import ppskit
        >>> check_variation(ppskit.variation.SBX())
    """
    with checking(variation, Variation):
        count = variation.n_parents
        require(isinstance(count, numbers.Integral) and count >= 1, f"must have n_parents ≥ 1, not {count!r}")
        Trial(variation, lambda watched: {"engine.variation": watched}, _inspect_variation, extractors).run()


def check_archive(archive: Archive, *, extractors: Extractors = ()) -> None:
    """`front` is feasible and non-dominated, is empty only if it must be, and changes nothing.

    Example:
        >>> import ppskit
        >>> check_archive(ppskit.archives.Crowding())
    """
    with checking(archive, Archive):
        inspect = functools.partial(_inspect_archive, copy.deepcopy(archive))
        Trial(archive, lambda watched: {"archive": watched}, inspect, extractors).run()


def check_sampling(sampling: Sampling, *, extractors: Extractors = ()) -> None:
    """`sample` gives as many points as are asked for, all in the box.

    Example:
        >>> import ppskit
        >>> check_sampling(ppskit.samplings.Uniform())
    """
    with checking(sampling, Sampling):
        Trial(sampling, lambda watched: {"sampling": watched}, _inspect_sampling, extractors).run()


def check_step(step: Step, *, extractors: Extractors = ()) -> None:
    """`mend` keeps the shape, `ask` keeps to the budget, and `tell` hands on only points that were evaluated so.

    Example:
        >>> class Coarse:
        ...     def mend(self, state, X, context):
        ...         return X.round(2), state
        >>> check_step(Coarse())
    """
    with checking(step, Step):
        inspect = functools.partial(_inspect_step, set())
        Trial(step, lambda watched: {"steps": [watched]}, inspect, extractors, 3 * BUDGET).run()


def _inspect_sampling(call: Call) -> None:
    X, problem = np.asarray(call.answer, dtype=float), call.arguments[-1].problem
    if X.shape[1:] == (problem.n_variables,):  # the loop names a wrong shape
        require(((problem.lower <= X) & (problem.upper >= X)).all(), "samples a point outside the box")


def _inspect_step(evaluated: set[bytes], call: Call) -> None:
    if call.method == "ask":
        context = call.arguments[2]
        evaluated.update(row.tobytes() for row in Population.join(context.members, context.offspring).table)
    elif call.method == "tell":
        require(isinstance(call.answer, Population), f"must return a Population from tell, not {call.answer!r}")
        evaluated.update(row.tobytes() for row in call.arguments[-1].table)
        is_genuine = all(row.tobytes() in evaluated for row in call.answer.table)
        require(is_genuine, "finds points that were not evaluated so: select rows, change none")


def _inspect_switch(call: Call) -> None:
    if call.method == "decide":
        require(isinstance(call.answer, bool | np.bool_), f"must decide True or False, not {call.answer!r}")


def _inspect_handler(call: Call) -> None:
    if call.method != "rule":
        return
    rule, context = call.answer, call.arguments[-1]
    require(isinstance(rule, Rule), f"must return a Rule from rule, not {rule!r}")
    if rule.verdict is None:
        return
    candidates = Population.join(context.population, context.offspring)
    first, second = np.triu_indices(len(candidates))
    forth, back = (_verdicts(rule, candidates, *pairs, context) for pairs in ((first, second), (second, first)))
    for k in np.flatnonzero(forth != -back):
        raise BreachError(
            f"has a verdict function that says {forth[k]} for rows ({first[k]}, {second[k]}) and {back[k]} for "
            f"({second[k]}, {first[k]}): swapping the two must swap the answer, and a tie is 0"
        )


def _verdicts(rule: Rule, candidates: Population, first: Any, second: Any, context: Context) -> Any:
    """The generator is put back, so that a verdict function that draws gets the same numbers both ways."""
    before = context.random.bit_generator.state
    verdicts = rule.compare(candidates, first, second, context.random)
    context.random.bit_generator.state = before
    return verdicts


def _inspect_extractor(declared: set[str], call: Call) -> None:
    if call.method != "extract":
        return
    findings, context = call.answer, call.arguments[-1]
    require(isinstance(findings, Mapping), f"must return its findings as a dict, not {findings!r}")
    require(set(findings) <= declared, f"writes {sorted(set(findings) - declared)}: list that in `provides`")
    missing = sorted(declared - set(findings))
    require(context.generation > 1 or not missing, f"lists {missing} in `provides`: write that in generation 1")
    try:
        round_trip(findings)
    except InputError as error:
        raise BreachError(f"has a finding that no checkpoint can hold: {error}") from None


def _inspect_level(call: Call) -> None:
    is_level = isinstance(call.answer, numbers.Real) and float(call.answer) >= 0
    require(is_level, f"must return a number ≥ 0, not {call.answer!r}")


def _inspect_variation(call: Call) -> None:
    if call.method not in ("vary", "breed"):
        return
    children = np.asarray(call.answer, dtype=float)
    expected = len(call.arguments[-2]), call.arguments[-1].problem.n_variables
    require(children.shape == expected, f"must return shape (children, variables), {expected}, not {children.shape}")
    require(np.isfinite(children).all(), "makes a child with NaN or an infinity; parents can be equal")


def _inspect_archive(archive: Archive, call: Call) -> None:
    if call.method != "add":
        return
    state, context = copy.deepcopy(call.state), call.arguments[-1]
    before = as_plain([state, context.random.bit_generator.state])
    front = archive.front(state, context)
    is_unchanged = as_plain([state, context.random.bit_generator.state]) == before
    require(is_unchanged, "must neither change its state nor draw numbers in front, or looking would change the run")
    require(isinstance(front, Population), f"must return a Population from front, not {front!r}")
    require(front.feasible.all(), "returns infeasible or failed points from front: keep `population.feasible` only")
    rows, rivals = front.F[:, None], front.F[None]
    require(not ((rows <= rivals).all(axis=2) & (rows < rivals).any(axis=2)).any(), "returns dominated points")
    require(len(front) or not context.population.feasible.any(), "returns nothing, though a member is feasible")
