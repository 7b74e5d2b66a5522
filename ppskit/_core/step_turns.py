"""Running an algorithm's steps: their repairs of points, and their turns at the end of a generation.

A *step* is a part beside the search engine: a local search, a repair, or the removal of repeated points.
Every point passes through the steps that repair, before it is evaluated. After each generation's selection, each
step that proposes points gets a *turn*, if its account allows (see step_accounts.py). In its turn it repeatedly
proposes points and receives their values, until it proposes none. What it has found goes into `state.unasked`, the
queue of evaluated points that the engine did not ask for, and the engine selects among those.
"""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.calls import checked_pair, checked_points
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.engine_batches import offer_unasked
from ppskit._core.loop_state import LoopState, Turn, joined
from ppskit._core.population import Population
from ppskit._core.rule import Rule
from ppskit._core.step_accounts import StepAccounts, StepDebts

# With asynchronous workers a turn may last for many generations. The step's next turn sees the children of at most
# this many of them, which bounds the memory.
_MOST_MISSED_GENERATIONS = 20


class Steps:
    """Runs an algorithm's steps on the loop's state. A step is known by its index.

    Attributes:
        exhausted: True once a step has found that every point of a finite search space has been proposed.
    """

    def __init__(self, parts: Composition) -> None:
        self.exhausted = False
        self._steps = parts.steps
        self._parts = parts
        self._accounts: StepAccounts | None = None
        self._engine = parts.engine
        self._proposes = [step.proposes_points for step in parts.steps]
        self._repairing = [index for index, step in enumerate(parts.steps) if step.repairs_points]
        self._cached_context: Context | None = None

    @property
    def any_repairs(self) -> bool:
        """Whether one of the steps changes points before they are evaluated."""
        return bool(self._repairing)

    def restore(self, state: LoopState) -> None:
        """Works out `exhausted` from the state of a checkpoint."""
        self.exhausted = any(self._steps[index].is_exhausted(state.steps[index]) for index in self._repairing)

    def repaired(self, state: LoopState, X: Floats, context: Context, after: int = -1) -> Floats:
        """Returns the points as they are evaluated.

        They are first made *legal*: clipped to the bounds, rounded, and passed through the problem's own repair.
        Then each step whose index is above `after` may repair them.
        """
        X = context.problem.legal(X)
        for index in self._repairing:
            if index > after:
                X = self._repaired_by(index, state, X, context)
        return X

    def take_turns(self, state: LoopState, rule: Rule, context: Context) -> bool:
        """Gives the next steps their turn, until one of them asks for points. Returns True if one does."""
        assert state.children is not None
        accounts, debts = self._accounts_and_debts(state, context)
        if state.step == 0:
            accounts.pay(debts, rule, context, state.children)
        while state.step < len(self._steps) and not self.exhausted:
            index = state.step
            if state.turns[index] is not None:
                # The step's previous turn has not ended, so these children are kept for its next turn.
                state.missed[index] = [*state.missed[index], state.children][-_MOST_MISSED_GENERATIONS:]
            elif self._proposes[index] and accounts.is_due(debts, index):
                state.turns[index] = Turn(context.generation, joined([*state.missed[index], state.children]))
                state.missed[index] = []
                if self.ask(state, index, rule, context):
                    return True
            state.step += 1
        return False

    def ask(self, state: LoopState, index: int, rule: Rule, context: Context) -> bool:
        """Asks a step for its next batch. If it wants none, its turn ends and the answer is False."""
        step = self._steps[index]
        room = context.budget - state.committed
        if room > 0 and not self.exhausted:
            returned = step.ask(state.steps[index], rule, self._context(state, index, context), room)
            X, state.steps[index] = checked_pair(step, "ask", returned)
            if np.size(X):
                X = checked_points(step, "ask", X, 0, room, context)
                state.add_batch(index, self.repaired(state, X, context, after=index), context.problem)
                return True
        turn = _turn(state, index)
        if turn.n_evaluations:
            accounts, debts = self._accounts_and_debts(state, context)
            accounts.charge(debts, index, rule, context, joined(turn.found or [turn.children[:0]]), turn.n_evaluations)
        self.end_turn(state, index)
        offer_unasked(self._engine, state, rule, context)
        return False

    def tell(self, state: LoopState, index: int, rule: Rule, context: Context, points: Population) -> None:
        """Gives a step the values of its batch, and keeps what it has found."""
        context = self._context(state, index, context)
        found, state.steps[index] = self._steps[index].receive_values(state.steps[index], rule, context, points)
        _turn(state, index).n_evaluations += len(points)
        if found is not None and len(found):
            _turn(state, index).found.append(found)

    def end_turn(self, state: LoopState, index: int) -> None:
        """Ends a step's turn, and queues what it has found for the engine."""
        found = _turn(state, index).found
        if found:
            state.unasked += found
            self.forget_context()
        state.turns[index] = None

    def forget_context(self) -> None:
        """Drops the context that the steps share. It must be called when the engine's population changes."""
        self._cached_context = None

    def _accounts_and_debts(self, state: LoopState, context: Context) -> tuple[StepAccounts, StepDebts]:
        """Both are made at their first use, since the checkpoints of earlier releases have no debts."""
        if self._accounts is None:
            self._accounts = StepAccounts(self._parts, context)
        if state.step_debts is None:
            state.step_debts = self._accounts.start(context)
        return self._accounts, state.step_debts

    def _repaired_by(self, index: int, state: LoopState, X: Floats, context: Context) -> Floats:
        step = self._steps[index]
        keeps_legal = step.keeps_legal
        given = X if keeps_legal else X.copy()  # The original shows which rows have changed.
        # Error messages use the name that the step's author wrote, which is `mend` in older steps.
        method = getattr(step.repair_points, "__name__", "repair_points")
        repaired, state.steps[index] = checked_pair(
            step, method, step.repair_points(state.steps[index], given, context)
        )
        if step.is_exhausted(state.steps[index]):
            self.exhausted = True
        if keeps_legal:  # Such a step is trusted, which saves the time of all checks.
            return np.asarray(repaired)
        fewest_rows = 1 if self.exhausted else len(X)
        checked = checked_points(step, method, repaired, fewest_rows, len(X), context)
        changed = (checked != X[: len(checked)]).any(axis=1)
        checked[changed] = context.problem.legal(checked[changed])
        return checked

    def _context(self, state: LoopState, index: int, context: Context) -> Context:
        """Returns a step's context. It has the present population, but the generation in which the turn began."""
        turn = _turn(state, index)
        if self._cached_context is None:
            self._cached_context = Context.derive(
                context,
                population=self._engine.population(state.engine),
                populations=self._engine.named_populations(state.engine),
                offspring=state.children,
            )
        if self._cached_context.offspring is turn.children:  # The turn began in this generation, as it usually has.
            return self._cached_context
        return Context.derive(self._cached_context, generation=turn.generation, offspring=turn.children)


def _turn(state: LoopState, index: int) -> Turn:
    turn = state.turns[index]
    assert turn is not None
    return turn
