"""The checks of the parts that propose points but keep no population: samplings, steps and other proposers.

A sampling draws the first population of a small search, and a step runs beside its engine. `check_proposer` runs
any proposer as an island of a coevolution.
"""

import functools
from typing import Any

import numpy as np

from ppskit._core.population import Population
from ppskit._core.protocols import Proposer, Sampling, Step
from ppskit.engines import Coevolution, Island
from ppskit.parts import kind_of
from ppskit.recipes._algorithm import Algorithm
from ppskit.testing._census import were_evaluated
from ppskit.testing._faults import checking, require, require_valid
from ppskit.testing._searches import LONG_BUDGET, SIZE, Extractors, WatchedSearches
from ppskit.testing._watcher import Call


def check_sampling(sampling: Sampling, *, extractors: Extractors = ()) -> None:
    """Checks that `sample` returns as many points as are asked for, all within the bounds.

    Example:
        >>> import ppskit
        >>> check_sampling(ppskit.samplings.Uniform())
    """

    def overrides(stand_in: Sampling) -> dict[str, Any]:
        return {"sampling": stand_in}

    with checking(sampling, Sampling):
        WatchedSearches(sampling, Sampling, overrides, _inspect_sampling, extractors).run()


def _inspect_sampling(call: Call) -> None:
    if call.method != "sample":
        return
    X = np.asarray(call.answer, dtype=float)
    problem = call.context.problem
    if X.shape[1:] == (problem.n_variables,):  # The loop itself reports a wrong shape.
        is_inside = (problem.lower <= X) & (problem.upper >= X)
        require(is_inside.all(), "samples a point outside the box")


def check_step(step: Step, *, extractors: Extractors = ()) -> None:
    """Checks that a repair keeps the shape, `ask` keeps to the budget, and `tell` hands on only evaluated points.

    Example:
        >>> class Coarse:
        ...     def repair_points(self, state, X, context):
        ...         return X.round(2), state
        >>> check_step(Coarse())
    """

    def overrides(stand_in: Step) -> dict[str, Any]:
        return {"steps": [stand_in]}

    with checking(step, Step):
        Algorithm(steps=(step,))  # It refuses a step that has only one of `ask` and `tell`.
        WatchedSearches(step, Step, overrides, _inspect_step, extractors, LONG_BUDGET).run()


def _inspect_step(call: Call) -> None:
    """The loop itself checks the points from `ask` and `repair_points`."""
    if call.method == "tell":
        _inspect_found_points(call)


def check_proposer(proposer: Proposer, *, extractors: Extractors = ()) -> None:
    """Checks that a proposer works as an island: `ask` keeps to `count`, and it offers only evaluated points.

    It takes any proposer, so also a sampling, an engine, or a step that asks for points. The first island of the
    coevolution is named "main".

    Example:
        >>> import ppskit
        >>> class NearTheMembers(ppskit.Proposer):
        ...     def ask(self, state, rule, context, count):
        ...         return context.random.normal(context.population.X[:count], 0.01), state
        >>> check_proposer(NearTheMembers())
    """
    protocol = kind_of(proposer)

    def overrides(stand_in: Proposer) -> dict[str, Any]:
        return {"engine": Coevolution(SIZE, (Island("main"), Island("proposer", stand_in)))}

    with checking(proposer, protocol):
        inspector = functools.partial(_inspect_proposer, protocol)
        WatchedSearches(proposer, protocol, overrides, inspector, extractors).run()


def _inspect_proposer(protocol: Any, call: Call) -> None:
    if call.method == "ask":
        _inspect_proposal(call)
    elif call.method == "receive_values" and call.answer is not None:
        _inspect_found_points(call)
    elif protocol is Step:
        _inspect_step(call)


def _inspect_proposal(call: Call) -> None:
    X = np.asarray(call.answer, dtype=float)
    if not X.size:
        return
    count = call.arguments[-1]
    n_variables = call.context.problem.n_variables
    require(
        X.shape[1:] == (n_variables,) and len(X) <= count,
        f"must return at most {count} rows of {n_variables} variables from ask, not shape {X.shape}",
    )
    require(not np.isnan(X).any(), "asks for a point with NaN")


def _inspect_found_points(call: Call) -> None:
    found = call.answer
    require_valid(isinstance(found, Population), found, f"must return a Population from {call.method}")
    require(were_evaluated(found, call.context), "finds points that were not evaluated so: select rows, change none")
