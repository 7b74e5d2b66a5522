"""What becomes of points on their way to the function, and the steps' turns at the end of a generation."""

from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.protocols import answer_and_state, named_populations
from ppskit._core.rule import Rule
from ppskit._core.state import LoopState, joined


class Steps:
    """Runs an algorithm's steps on the loop's state."""

    def __init__(self, parts: Composition) -> None:
        self._steps, self._engine = parts.steps, parts.engine
        self._menders = [i for i, step in enumerate(parts.steps) if hasattr(step, "mend")]
        self._view: Context | None = None  # the steps' context, until the engine's state changes
        self.exhausted = False  # True once a step has said that no point is left beyond those asked for

    @property
    def mend(self) -> bool:
        """Whether any of them does."""
        return bool(self._menders)

    def restore(self, state: LoopState) -> None:
        self.exhausted = any(self._is_exhausted(state, i) for i in self._menders)

    def mended(self, state: LoopState, X: Floats, context: Context, after: int = -1) -> Floats:
        """`X` as it is evaluated: made legal, and passed through the steps that come after the one that asks."""
        problem = context.problem
        X = problem.legal(X)
        for i in self._menders:
            if i <= after:
                continue
            step, states = self._steps[i], state.steps
            is_trusted = getattr(step, "keeps_legal", False)
            mended, states[i] = answer_and_state(step, "mend", states[i], X if is_trusted else X.copy(), context)
            self.exhausted |= self._is_exhausted(state, i)
            if not is_trusted:
                mended = checked_points(step, "mend", mended, 1 if self.exhausted else len(X), len(X), context)
                changed = (mended != X[: len(mended)]).any(axis=1)
                mended[changed] = problem.legal(mended[changed])
            X = mended
        return X

    def ask(self, state: LoopState, rule: Rule, context: Context) -> Floats | None:
        """The trials of the next step that wants any. None once all have had their turn."""
        count = context.budget - state.evaluations - state.n_told
        while state.step < len(self._steps) and not self.exhausted:
            i, step = state.step, self._steps[state.step]
            if count > 0 and hasattr(step, "ask"):
                view = self._context(state, context)
                X, state.steps[i] = answer_and_state(step, "ask", state.steps[i], rule, view, count)
                if np.size(X):
                    return self.mended(state, checked_points(step, "ask", X, 0, count, context), context, after=i)
            if state.found:
                self.admit(state, rule, context, joined(state.found))
            state.step, state.found = i + 1, []
        self._view = None
        return None

    def tell(self, state: LoopState, rule: Rule, context: Context, trials: Population) -> None:
        step = self._steps[state.step]
        arguments = state.steps[state.step], rule, self._context(state, context), trials
        found, state.steps[state.step] = answer_and_state(step, "tell", *arguments)
        if not isinstance(found, Population):
            raise InputError(f"{type(step).__name__}.tell must return a Population and its state, not {found!r}")
        state.found += [found] if len(found) else []

    def admit(self, state: LoopState, rule: Rule, context: Context, found: Population) -> None:
        """An engine that takes only what it asks for gets these in the place of some children."""
        engine, self._view = self._engine, None
        if getattr(engine, "takes_any_offspring", False):
            state.engine = engine.tell(state.engine, rule, Context.derive(context, own=slice(0)), found)
            return
        while len(found):
            X, state.engine = engine.ask(state.engine, rule, context, min(len(found), context.population_size))
            count = len(np.asarray(X))
            state.engine, found = engine.tell(state.engine, rule, context, found[:count]), found[count:]

    def _context(self, state: LoopState, context: Context) -> Context:
        if self._view is None:
            main, named = self._engine.population(state.engine), named_populations(self._engine, state.engine)
            self._view = Context.derive(context, population=main, populations=named, offspring=state.children)
        return self._view

    def _is_exhausted(self, state: LoopState, i: int) -> bool:
        step = self._steps[i]
        return hasattr(step, "is_exhausted") and bool(step.is_exhausted(state.steps[i]))


def checked_points(
    part: object, method: str, points: Any, least: int, most: int, context: Context, advice: str = ""
) -> Floats:
    """What a part has returned, as a new array. `advice` follows a complaint about NaN."""
    X, n = np.array(points, dtype=float, order="C"), context.problem.n_variables
    if X.ndim != 2 or X.shape[1] != n or not least <= len(X) <= most:
        fault = f"shape {X.shape}, not {most if least == most else f'{least} to {most}'} rows of {n} variables"
    elif np.count_nonzero(np.isnan(X)):
        fault = f"NaN{advice}"
    else:
        return X
    raise InputError(f"{type(part).__name__}.{method} returned {fault}")
