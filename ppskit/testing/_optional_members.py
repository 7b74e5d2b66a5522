"""Checking the optional members of an engine.

The loop calls some of them in every search, and `AnswerInspector` checks what they return. The others serve steps,
islands and asynchronous workers. They are called in replays of one generation (see _replay.py).
"""

import copy
from collections.abc import Mapping
from typing import Any

import attrs

from ppskit._core.population import Population
from ppskit._core.protocols import SearchEngine
from ppskit.testing._census import Census, rows_of
from ppskit.testing._faults import ProtocolError, require, require_count, require_valid, through_checkpoint
from ppskit.testing._problems import excellent_points
from ppskit.testing._replay import Moment, Replay
from ppskit.testing._snapshots import snapshot
from ppskit.testing._watcher import Call

# Fewer foreign points than any population has members.
_FEW = 3


@attrs.define
class AnswerInspector:
    """Checks the answers of the optional members that the loop calls. `engine` has every member of its protocol."""

    engine: SearchEngine
    census: Census

    def inspect(self, call: Call) -> None:
        if call.method in ("choose_size", "count_first", "count_children"):
            require_count(call.answer, call.method)
        elif call.method == "begin_generation":
            require_count(call.answer, call.method)
            require(call.state is not None, "must return its state from begin_generation")
        elif call.method == "named_populations":
            self._inspect_populations(call.answer, self.engine.population(call.arguments[0]))
        elif call.method == "ask" and self.engine.batch_size is not None:
            limit = self.engine.batch_size
            count = len(call.answer)
            require(count <= limit, f"returns {count} children from ask, though its batch_size is {limit}")

    def _inspect_populations(self, named: Any, members: Population) -> None:
        expectation = "must return a dict of Populations by name from named_populations"
        require_valid(isinstance(named, Mapping), named, expectation)
        for name, points in named.items():
            require_valid(isinstance(name, str) and isinstance(points, Population), named, expectation)
            require(self.census.knows(points), f"has points in {name!r} that were not evaluated so: change no row")
        if named:
            first = next(iter(named.values()))
            require(rows_of(first) == rows_of(members), "must list its main population first in named_populations")


def check_foreign_points(engine: SearchEngine, moment: Moment, census: Census) -> None:
    """Requires that the engine selects among points that it did not ask for, whether they are few or many.

    Args:
        census: It knows all points of the search that the moment is from.
    """
    for count in (_FEW, moment.context.population_size + _FEW):
        replay = Replay(engine, moment)
        replay.tell(replay.ask())
        before = Population.join(*replay.populations)
        foreign = excellent_points(count)
        replay.select_among(foreign)
        _check_members(replay, Population.join(before, foreign), census, "select_among")
        if count > _FEW:  # An engine may wait with its selection until it has a whole generation of points.
            kept = rows_of(Population.join(*replay.populations)) & rows_of(foreign)
            require(kept, "keeps none of the points given to select_among, though they beat its members")

    if engine.takes_any_offspring:
        replay = Replay(engine, moment)
        children = replay.ask()
        foreign = excellent_points(2 * _FEW)
        replay.tell_between(foreign[:_FEW], children, foreign[_FEW:])
        _check_members(replay, Population.join(children, foreign), census, "tell, with takes_any_offspring")


def _check_members(replay: Replay, new_points: Population, census: Census, method: str) -> None:
    """Checks the members after a method was given foreign points. The census of the search stays as it is."""
    census = copy.copy(census)
    census.add(new_points)
    try:
        census.check(replay.members, "population")
    except ProtocolError as error:
        error.add_note(f"This was after points that it did not ask for were given to {method}.")
        raise


def check_saved_batches(engine: SearchEngine, moment: Moment) -> None:
    """Requires that a batch which is saved and restored has the same effect as one that is told at once."""
    replay = Replay(engine, moment)
    children = replay.ask()
    saved = replay.save_batch()
    if saved is None:
        return
    is_restored = replay.restore_batch(through_checkpoint(saved, "returns something from save_batch"))
    require(is_restored, "must return its state from restore_batch, if the batch is the one that it has just saved")
    replay.tell(children)

    in_turn = Replay(engine, moment)
    in_turn.tell(in_turn.ask())
    require(
        snapshot([replay.members, replay.ask()]) == snapshot([in_turn.members, in_turn.ask()]),
        "gives another search with save_batch and restore_batch than with ask and tell in turn",
    )

    # A second `ask` may rightly move an engine's own stream of random numbers on. So the result is not compared with
    # that of `in_turn`, but with the result after another second batch.
    require(
        _members_after_overlap(engine, moment, seed=1) == _members_after_overlap(engine, moment, seed=2),
        "lets a later ask change how a restored batch is told: "
        "save_batch must return a copy of all that ask leaves for tell, and restore_batch must put it back",
    )


def _members_after_overlap(engine: SearchEngine, moment: Moment, seed: int) -> Any:
    """Asks for two batches, and tells the first. Returns a snapshot of all populations. `seed` is for the second."""
    replay = Replay(engine, moment)
    children = replay.ask()
    saved = replay.save_batch()
    replay.reseed(seed)
    replay.ask()
    replay.reseed(0)
    if not replay.restore_batch(saved):
        return None
    replay.tell(children)
    return snapshot(replay.populations)
