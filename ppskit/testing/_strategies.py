"""Hypothesis strategies for what parts are given."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from hypothesis import strategies as st

from ppskit._basics.errors import UnknownKeywordError, unknown_name
from ppskit._core.context import Context, ScheduleContext
from ppskit._core.knowledge import Knowledge
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.rule import Rule
from ppskit._registry.names import BUILT_IN, registry
from ppskit.archives import NoArchive

_SEEDS = st.integers(0, 2**32 - 1)
_SHARES = st.floats(0, 1, exclude_max=True)


@st.composite
def populations(
    draw: st.DrawFn, *, min_size: int = 4, max_size: int = 20, n_objectives: int | None = None, failures: bool = True
) -> Population:
    """Populations as a run holds them: none, some or all feasible, with ties, and never wholly failed.

    Example:
        >>> from hypothesis import given, settings
        >>> @settings(derandomize=True, deadline=None, max_examples=3)
        ... @given(populations())
        ... def test(population):
        ...     assert (population.violation >= 0).all()
        >>> test()
    """
    size, m = draw(st.integers(min_size, max_size)), n_objectives or draw(st.integers(2, 3))
    problem = _problem(3, m, draw(st.integers(0, 2)), draw(st.integers(0, 1)))
    random = np.random.default_rng(draw(_SEEDS))
    values = random.normal(size=(size, m + problem.n_inequalities + problem.n_equalities))
    values = values.round(draw(st.sampled_from([12, 1, 0]))) * draw(st.sampled_from([1.0, 1e-7, 1e5]))
    values[random.random(size) < draw(st.sampled_from([0.5, 0, 1])), m:] = 0
    if failures:
        failed = random.permutation(size)[: draw(st.integers(0, size - 1))]
        values[failed, random.integers(values.shape[1], size=len(failed))] = math.nan
    return problem._for_search(random.random((size, 3)), values)


def rules(*, violation_as_objective: bool = False) -> st.SearchStrategy[Rule]:
    """The rules that the built-in handlers give, and their mixtures; all with φ as an objective, or none.

    Example:
        >>> from hypothesis import given, settings
        >>> @settings(derandomize=True, deadline=None, max_examples=3)
        ... @given(rules())
        ... def test(rule):
        ...     assert rule.epsilon >= 0
        >>> test()
    """
    levels = st.sampled_from([0.0, math.inf]) | st.floats(0, 3)
    return st.builds(
        Rule,
        epsilon=levels,
        skip_probability=st.just(0.0) | st.floats(0, 1),
        penalty=st.just(0.0) | levels,
        count_violated=st.booleans(),
        violation_as_objective=st.just(violation_as_objective),
        verdict=st.none(),
    )


@st.composite
def contexts(draw: st.DrawFn, /, **fixed: Any) -> Context:
    """Contexts in the course of a run, with the knowledge of all built-in extractors.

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
    population = fields["population"] if "population" in fields else draw(populations())
    size, layout = len(population), (population.X, population.F, population.G, population.H)
    fields.setdefault("generation", draw(st.integers(1, 200)))
    fields.setdefault("evaluations", min(fields["generation"] * size, fields.get("budget", math.inf) - 1))
    fields.setdefault("stage", draw(st.sampled_from(["push", "pull"])))
    facts: dict[str, Any] = {}
    usual: dict[str, Any] = {
        "problem": _problem(*(block.shape[1] for block in layout)),
        "budget": fields["evaluations"] + draw(st.integers(1, 200)) * size,
        "switch_generation": draw(st.integers(1, max(1, fields["generation"]))) if fields["stage"] == "pull" else None,
        "population": population,
        "offspring": population,
        "random": np.random.default_rng(draw(_SEEDS)),
        "front": lambda: NoArchive().front(None, pushing),
    }
    fields, given = usual | fields | {"knowledge": Knowledge(facts)}, fields.get("knowledge", {})
    pushing: Context = attrs.evolve(Context(**fields), stage="push")  # some extractors write in that stage only
    _extract(pushing, facts)
    facts.update(given)
    return Context(**fields)


@st.composite
def schedule_contexts(draw: st.DrawFn, /, **fixed: Any) -> ScheduleContext:
    """Contexts of an ε schedule before T_c. As in `contexts`, any field can be fixed.

    Example:
        >>> from hypothesis import given, settings
        >>> @settings(derandomize=True, deadline=None, max_examples=3)
        ... @given(schedule_contexts(initial=1.0))
        ... def test(context):
        ...     assert 0 <= context.initial * (1 - context.pulled) <= 1
        >>> test()
    """
    fields = _drawn(draw, fixed, ScheduleContext)
    initial, elapsed = fields.pop("initial", draw(st.floats(0, 1e6))), fields.pop("elapsed", draw(_SHARES))
    previous, pulled = fields.pop("previous", initial * draw(_SHARES)), fields.pop("pulled", elapsed * draw(_SHARES))
    context = draw(contexts(**{"stage": "pull"} | fields))
    return ScheduleContext.derive(context, initial=initial, previous=previous, elapsed=elapsed, pulled=pulled)


def _drawn(draw: st.DrawFn, fixed: Mapping[str, Any], cls: Any) -> dict[str, Any]:
    valid = [field.name for field in attrs.fields(cls) if not field.name.startswith("_")]
    for name in fixed:
        if name not in valid:
            raise UnknownKeywordError(unknown_name(f"{cls.__name__} field", name, valid))
    return {name: draw(value) if isinstance(value, st.SearchStrategy) else value for name, value in fixed.items()}


def _extract(context: Context, facts: dict[str, Any]) -> None:
    for entry in registry().of_kind("extractor"):
        if entry.package == BUILT_IN:
            extractor = entry.factory()
            facts.update(extractor.extract(extractor.start(context), context)[0])


def _problem(n: int, m: int, inequalities: int, equalities: int) -> Problem:
    return Problem(None, lower=0, upper=[1] * n, n_objectives=m, n_inequalities=inequalities, n_equalities=equalities)
