"""What becomes of points on their way to the function, and the steps' turns at the end of a generation."""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.engine_batches import admit_newcomers
from ppskit._core.loop_state import LoopState, Turn, joined
from ppskit._core.population import Population
from ppskit._core.protocols import answer_and_state, checked_points, named_populations
from ppskit._core.rule import Rule

_MOST_MISSED = 20  # generations


class Steps:
    """Runs an algorithm's steps on the loop's state."""

    def __init__(self, parts: Composition) -> None:
        self._steps = parts.steps
        self._engine = parts.engine
        self._asks = [hasattr(step, "ask") for step in parts.steps]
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

    def take_turns(self, state: LoopState, rule: Rule, context: Context) -> bool:
        """Gives the next steps their turn, until one of them asks for points. Returns whether one has."""
        assert state.children is not None
        while state.step < len(self._steps) and not self.exhausted:
            i = state.step
            if state.turns[i] is not None:  # its last turn still goes on, so these children wait for its next
                state.missed[i] = [*state.missed[i][1 - _MOST_MISSED :], state.children]
            elif self._asks[i]:
                state.turns[i] = Turn(context.generation, joined([*state.missed[i], state.children]))
                state.missed[i] = []
                if self.ask(state, i, rule, context):
                    return True
            state.step += 1
        return False

    def ask(self, state: LoopState, i: int, rule: Rule, context: Context) -> bool:
        """Asks step `i` for its next batch. If it wants none, its turn ends and the answer is False."""
        step = self._steps[i]
        room = context.budget - state.committed
        if room > 0 and not self.exhausted:
            view = self._context(state, i, context)
            X, state.steps[i] = answer_and_state(step, "ask", state.steps[i], rule, view, room)
            if np.size(X):
                X = checked_points(step, "ask", X, 0, room, context)
                state.add_batch(i, self.mended(state, X, context, after=i), context.problem)
                return True
        self.end_turn(state, i)
        admit_newcomers(self._engine, state, rule, context)
        return False

    def tell(self, state: LoopState, i: int, rule: Rule, context: Context, trials: Population) -> None:
        step = self._steps[i]
        view = self._context(state, i, context)
        found, state.steps[i] = answer_and_state(step, "tell", state.steps[i], rule, view, trials)
        if not isinstance(found, Population):
            raise InputError(f"{type(step).__name__}.tell must return a Population and its state, not {found!r}")
        if len(found):
            _turn(state, i).found.append(found)

    def end_turn(self, state: LoopState, i: int) -> None:
        """Offers the engine what step `i` has found."""
        if found := _turn(state, i).found:
            state.newcomers += found
            self.forget_view()
        state.turns[i] = None

    def forget_view(self) -> None:
        """Must be called when the engine's population changes."""
        self._view = None

    def _context(self, state: LoopState, i: int, context: Context) -> Context:
        """A step sees the present population, but stays in the generation in which its turn began."""
        turn = _turn(state, i)
        if self._view is None:
            self._view = Context.derive(
                context,
                population=self._engine.population(state.engine),
                populations=named_populations(self._engine, state.engine),
                offspring=state.children,
            )
        if self._view.offspring is turn.children:
            return self._view
        return Context.derive(self._view, generation=turn.generation, offspring=turn.children)

    def _is_exhausted(self, state: LoopState, i: int) -> bool:
        step = self._steps[i]
        return hasattr(step, "is_exhausted") and bool(step.is_exhausted(state.steps[i]))


def _turn(state: LoopState, i: int) -> Turn:
    turn = state.turns[i]
    assert turn is not None
    return turn
