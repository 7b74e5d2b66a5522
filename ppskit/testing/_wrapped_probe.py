"""A probe inside a wrapper, ready for the checks of single members.

The wrapper runs one short search. That shows what the loop's usual calls bring to the probe, and it gives the state
from which the checks replay a generation.
"""

from collections.abc import Callable

import attrs

from ppskit._core.protocols import SearchEngine
from ppskit._registry.lookup import get_algorithm
from ppskit.recipes._algorithm import Algorithm
from ppskit.recipes._stage_engines import engine_for_stages
from ppskit.testing._faults import ProtocolError, require
from ppskit.testing._probe import Probe
from ppskit.testing._problems import CUT_FRONT
from ppskit.testing._replay import Moment, Recorder, Replay
from ppskit.testing._searches import SIZE, Extractors, host_with, search
from ppskit.testing._watcher import Watcher

Wrap = Callable[[SearchEngine], SearchEngine | Algorithm]

# The budget is this many times N, so that an engine which takes over late still gets its turn.
_GENERATIONS = 30
# The search stops once the probe has bred in this many generations: a first, and two that follow on another.
_PROBED_GENERATIONS = 3
# A check changes the probe's answers by this much. It is large enough to show even in a small island's share.
_EXTRA = 1000


@attrs.frozen
class WrappedProbe:
    """A wrapper with a probe inside, after one search.

    Attributes:
        given: What `wrap` has returned.
        wrapper: The engine that the loop runs, with every member of the protocol.
        moment: The first generation in which the probe bred.
        search_faults: What the probe has noted during the search.
        series: The names in the history of that search.
    """

    wrap: Wrap
    extractors: Extractors
    probe: Probe
    given: SearchEngine | Algorithm
    wrapper: SearchEngine
    moment: Moment
    search_faults: dict[str, str]
    series: list[str]

    @classmethod
    def of(cls, wrap: Wrap, extractors: Extractors, probe: Probe) -> "WrappedProbe":
        given = wrap(probe)
        algorithm = algorithm_of(given, extractors)
        wrapper = algorithm._parts.engine
        recorder = Recorder()
        # Stages with engines become one engine only in `_parts`, so the stand-in must be put in there.
        unadapted = engine_for_stages(algorithm.engine, algorithm._parts.route)
        stand_in = Watcher(unadapted, SearchEngine, recorder.inspect).stand_in()
        object.__setattr__(algorithm, "_parts", attrs.evolve(algorithm._parts, engine=stand_in))
        budget = _GENERATIONS * (wrapper.population_size or SIZE)
        result = search(CUT_FRONT, algorithm, budget, [lambda context: len(probe.generations) >= _PROBED_GENERATIONS])
        search_faults = probe.faults
        require("start" in probe.called, "does not pass on `start`: the engine inside was never started")
        moment = _first_moment_of(probe, wrapper, recorder.moments)
        return cls(wrap, extractors, probe, given, wrapper, moment, search_faults, list(result.history))

    def replay(self) -> Replay:
        """Returns the wrapper at the beginning of the probe's first generation."""
        self.probe.forget()
        return Replay(self.wrapper, self.moment)

    def depends_on_probe(self, answer: Callable[[], int]) -> bool:
        """Returns whether an answer of the wrapper grows when the probe asks for more."""
        usual = answer()
        self.probe.extra = _EXTRA
        return answer() > usual


def algorithm_of(given: SearchEngine | Algorithm, extractors: Extractors) -> Algorithm:
    """Returns a new algorithm that runs what `wrap` has returned."""
    if not isinstance(given, Algorithm):
        return host_with({"engine": given}, extractors)
    algorithm = get_algorithm(given, {"extractors": [*given.extractors, *extractors]})
    return get_algorithm(algorithm, {"name": given.name})  # Any other override adds the extractors that are needed.


def _first_moment_of(probe: Probe, wrapper: SearchEngine, moments: list[Moment]) -> Moment:
    for moment in moments:
        probe.forget()
        Replay(wrapper, moment).ask()
        if "ask" in probe.called:
            return moment
    raise ProtocolError("does not pass on `ask`: the engine inside was never asked for children")
