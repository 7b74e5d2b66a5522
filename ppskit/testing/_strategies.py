"""Hypothesis strategies for what parts are given: populations, rules and contexts.

With them you can test a part's formula on many inputs, without running a search. The values of a population come
from a seeded generator, and Hypothesis draws only the seed and the shape. That keeps the examples quick to make.
"""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from hypothesis import strategies as st

from ppskit._basics.errors import UnknownKeywordError, unknown_name
from ppskit._basics.settings import Whole, conform
from ppskit._core.context import Context, ScheduleContext
from ppskit._core.knowledge import Knowledge
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.rule import Rule
from ppskit._registry.names import BUILT_IN, registry
from ppskit.archives import NoArchive

_SEEDS = st.integers(0, 2**32 - 1)
_SHARES = st.floats(0, 1, exclude_max=True)
# Both ends of the range, and the size of the violations that `populations` mostly has.
_LEVELS = st.sampled_from([0.0, math.inf]) | st.floats(0, 3)

# Hypothesis shrinks towards the first entry of each list.
_DECIMALS = [12, 1, 0]  # Rounding to few decimals makes ties.
_SCALES = [1.0, 1e-7, 1e5]
_SHARES_MADE_FEASIBLE = [0.5, 0, 1]

# These are arbitrary.
_N_VARIABLES = 3
_MOST_GENERATIONS = 200
_LARGEST_INITIAL_EPSILON = 1e6


@st.composite
def populations(
    draw: st.DrawFn, *, min_size: int = 4, max_size: int = 20, n_objectives: int | None = None, failures: bool = True
) -> Population:
    """Draws populations as a run holds them. None, some or all points are feasible, and values may be tied.

    Args:
        n_objectives: With None there are two or three.
        failures: Whether some evaluations may have failed. At least one has not.

    Example:
        >>> from hypothesis import given, settings
        >>> @settings(derandomize=True, deadline=None, max_examples=3)
        ... @given(populations())
        ... def test(population):
        ...     assert (population.violation >= 0).all()
        >>> test()
    """
    size = draw(st.integers(min_size, max_size))
    n_objectives = n_objectives or draw(st.integers(2, 3))
    n_inequalities = draw(st.integers(0, 2))
    n_equalities = draw(st.integers(0, 1))
    random = np.random.default_rng(draw(_SEEDS))

    n_values = n_objectives + n_inequalities + n_equalities
    values = random.normal(size=(size, n_values))
    values = values.round(draw(st.sampled_from(_DECIMALS)))
    values *= draw(st.sampled_from(_SCALES))
    is_made_feasible = random.random(size) < draw(st.sampled_from(_SHARES_MADE_FEASIBLE))
    values[is_made_feasible, n_objectives:] = 0
    if failures:
        n_failed = draw(st.integers(0, size - 1))
        failed_rows = random.permutation(size)[:n_failed]
        values[failed_rows, random.integers(n_values, size=n_failed)] = math.nan

    problem = _problem(_N_VARIABLES, n_objectives, n_inequalities, n_equalities)
    return problem._for_search(random.random((size, _N_VARIABLES)), values)


def rules(*, violation_as_objective: bool = False, n_constraints: int | None = None) -> st.SearchStrategy[Rule]:
    """Draws the rules that the built-in handlers give, and mixtures of them.

    Args:
        violation_as_objective: Whether all rules have φ as an objective. By default none has.
        n_constraints: If given, rules may also have `constraints` and `epsilons` for so many constraints.
            For a drawn population that is `len(population.tolerances)`.

    Example:
        >>> from hypothesis import given, settings
        >>> @settings(derandomize=True, deadline=None, max_examples=3)
        ... @given(rules())
        ... def test(rule):
        ...     assert rule.epsilon >= 0
        >>> test()
    """
    per_constraint: dict[str, st.SearchStrategy[Any]] = {}
    if n_constraints is not None:
        count = conform("n_constraints", Whole, n_constraints)
        are_counted = st.lists(st.booleans(), min_size=count, max_size=count)
        per_constraint["constraints"] = st.none() | are_counted.map(_true_indices)
        per_constraint["epsilons"] = st.none() | st.lists(_LEVELS, min_size=count, max_size=count)
    return st.builds(
        Rule,
        epsilon=_LEVELS,
        skip_probability=st.just(0.0) | st.floats(0, 1),
        penalty=st.just(0.0) | _LEVELS,
        count_violated=st.booleans(),
        violation_as_objective=st.just(violation_as_objective),
        verdict=st.none(),
        **per_constraint,
    )


def _true_indices(flags: list[bool]) -> list[int]:
    return [index for index, flag in enumerate(flags) if flag]


@st.composite
def contexts(draw: st.DrawFn, /, **fixed: Any) -> Context:
    """Draws contexts from the middle of a run, with the knowledge of all built-in extractors.

    Args:
        fixed: Any field, as a value or a strategy. `knowledge` is added to the built-in extractors'.

    Example:
        >>> from hypothesis import given, settings
        >>> @settings(derandomize=True, deadline=None, max_examples=3)
        ... @given(contexts(stage="pull"))
        ... def test(context):
        ...     assert 0 <= context.progress <= 1
        >>> test()
    """
    fields = _drawn(draw, fixed, Context)
    if "population" not in fields:
        fields["population"] = draw(populations())
    population = fields["population"]
    size = len(population)

    # A field that the caller has not fixed is drawn to fit the others.
    generation = fields.setdefault("generation", draw(st.integers(1, _MOST_GENERATIONS)))
    most_evaluations = fields.get("budget", math.inf) - 1
    evaluations = fields.setdefault("evaluations", min(generation * size, most_evaluations))
    stage = fields.setdefault("stage", draw(st.sampled_from(["push", "pull"])))
    generations_left = draw(st.integers(1, _MOST_GENERATIONS))
    fields.setdefault("budget", evaluations + generations_left * size)
    switch_generation = None
    if stage == "pull":
        switch_generation = draw(st.integers(1, max(1, generation)))
    fields.setdefault("switch_generation", switch_generation)
    fields.setdefault("random", np.random.default_rng(draw(_SEEDS)))
    fields.setdefault("offspring", population)
    widths = [block.shape[1] for block in (population.X, population.F, population.G, population.H)]
    fields.setdefault("problem", _problem(*widths))
    fields.setdefault("front", lambda: NoArchive().front(None, in_push_stage))

    given_knowledge = fields.get("knowledge", {})
    findings: dict[str, Any] = {}
    fields["knowledge"] = Knowledge(findings)
    # Some extractors write only in the push stage.
    in_push_stage: Context = attrs.evolve(Context(**fields), stage="push")
    _run_built_in_extractors(in_push_stage, findings)
    findings.update(given_knowledge)
    return Context(**fields)


@st.composite
def schedule_contexts(draw: st.DrawFn, /, **fixed: Any) -> ScheduleContext:
    """Draws contexts of an ε schedule from before T_c, where ε must be 0. As in `contexts`, any field can be fixed.

    Example:
        >>> from hypothesis import given, settings
        >>> @settings(derandomize=True, deadline=None, max_examples=3)
        ... @given(schedule_contexts(initial=1.0))
        ... def test(context):
        ...     assert 0 <= context.initial * (1 - context.pulled) <= 1
        >>> test()
    """
    fields = _drawn(draw, fixed, ScheduleContext)
    initial = fields.pop("initial", draw(st.floats(0, _LARGEST_INITIAL_EPSILON)))
    elapsed = fields.pop("elapsed", draw(_SHARES))
    previous = fields.pop("previous", initial * draw(_SHARES))
    pulled = fields.pop("pulled", elapsed * draw(_SHARES))
    fields.setdefault("stage", "pull")
    context = draw(contexts(**fields))
    return ScheduleContext.derive(context, initial=initial, previous=previous, elapsed=elapsed, pulled=pulled)


def _drawn(draw: st.DrawFn, fixed: Mapping[str, Any], cls: Any) -> dict[str, Any]:
    """Returns the fixed fields, with a value drawn from each strategy. A name that `cls` lacks is refused."""
    valid = [field.name for field in attrs.fields(cls) if not field.name.startswith("_")]
    for name in fixed:
        if name not in valid:
            raise UnknownKeywordError(unknown_name(f"{cls.__name__} field", name, valid))
    fields = {}
    for name, value in fixed.items():
        fields[name] = draw(value) if isinstance(value, st.SearchStrategy) else value
    return fields


def _run_built_in_extractors(context: Context, findings: dict[str, Any]) -> None:
    """Adds to `findings`. The context's knowledge is a view of them, so an extractor sees those of earlier ones."""
    for entry in registry().of_kind("extractor"):
        if entry.package == BUILT_IN:
            extractor = entry.factory()
            new_findings, _ = extractor.extract(extractor.start(context), context)
            findings.update(new_findings)


def _problem(n_variables: int, n_objectives: int, n_inequalities: int, n_equalities: int) -> Problem:
    """Returns a problem on the unit cube that has no function."""
    return Problem(
        None,
        lower=0,
        upper=[1] * n_variables,
        n_objectives=n_objectives,
        n_inequalities=n_inequalities,
        n_equalities=n_equalities,
    )
