"""The dict states of the built-in engines, of the ε handler and of the archive.

The generational engines need no conversion, since they still accept a dict.
"""

from typing import Any

from ppskit.archives._spread import Store
from ppskit.engines._island import IslandState
from ppskit.engines._island_engine import CoevolutionState
from ppskit.engines._moead import MOEADState
from ppskit.engines._switching import SwitchingState
from ppskit.handlers._epsilon import EpsilonState

_MOEAD = {"members", "layout", "ideal", "unit", "waiting", "parents", "is_local", "stream"}
_TANDEM_V1 = {"explorer", "keeper", "explored", "owed"}
_COEVOLUTION = {"engines", "handlers", "next_handlers", "generation", "bred", "owed"}
_EPSILON = {"initial", "previous", "began"}
_SPREAD = {"stored", "recent"}
_RELAY_SETTINGS = {"first", "then", "reserve", "most_objectives", "most_equalities"}

_THE_REST = 2**31  # more children than any batch has


def convert(fields: dict[str, Any]) -> Any:
    """Returns the typed state that the dict stands for, or None if it is none of these."""
    keys = set(fields)
    if keys - {"breeding"} == _MOEAD:
        return MOEADState.of(fields)
    if keys == _TANDEM_V1:
        explorer = IslandState(0, fields["explorer"], n_asked=fields["explored"])
        keeper = IslandState(1, fields["keeper"], n_asked=_THE_REST, owed=fields["owed"])
        return CoevolutionState([explorer, keeper])
    if keys - {"reach"} == _COEVOLUTION:
        return _coevolution(fields)
    if keys == _EPSILON:
        return EpsilonState.of(fields)
    if keys - {"n_recent"} == _SPREAD:
        return Store(fields["stored"], fields["recent"], n_recent=sum(map(len, fields["recent"])))
    return None


def has_relay(settings: Any) -> bool:
    """Returns whether the description of an algorithm holds a relay, or a subclass of one."""
    if isinstance(settings, dict):
        return settings.keys() >= _RELAY_SETTINGS or has_relay(list(settings.values()))
    return isinstance(settings, list) and any(map(has_relay, settings))


def convert_relay(pair: tuple[Any, ...]) -> SwitchingState | None:
    """Returns a relay's state, which was a pair: whether it has handed over, and the state of the engine in charge."""
    if len(pair) != 2 or type(pair[0]) is not bool:
        return None
    return SwitchingState("then" if pair[0] else "first", pair[1])


def _coevolution(fields: dict[str, Any]) -> CoevolutionState:
    islands = []
    for place, engine in enumerate(fields["engines"]):
        island = IslandState(
            place=place,
            engine=engine,
            handler=fields["handlers"][place],
            next_handler=fields["next_handlers"][place],
            n_asked=fields["bred"][place],
            owed=fields["owed"][place],
        )
        islands.append(island)
    return CoevolutionState(islands, allocation=fields.get("reach"), generation=fields["generation"])
