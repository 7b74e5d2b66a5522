"""Warns the user when a run that goes batch by batch makes poor use of its workers.

There are two causes. The engine (the evolutionary algorithm, such as MOEA/D) may breed one child at a time, which is
known before the run begins. Or evaluations may take very different times, so that most workers wait for the slowest
point of each batch. A run gives at most one of the two warnings.
"""

from ppskit._basics.errors import warn
from ppskit._core.protocols import SearchEngine
from ppskit._running.evaluation.backends import Backend
from ppskit._running.evaluation.dispatcher import Dispatcher
from ppskit.surrogates import ModelBased

# The user is warned once the average worker has had no task for this share of the time. Chosen by judgement.
_IDLE_SHARE = 0.3
# The idle time must also add up to this much, so that a short run does not warn. Chosen by judgement.
_IDLE_SECONDS = 0.25


class IdleWorkersMonitor:
    """Watches how busy the workers are, and warns at most once."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._has_warned = False

    def check_engine(self, engine: SearchEngine) -> None:
        """Warns if the engine's batches have one point each."""
        if engine.batch_size == 1 and isinstance(engine, ModelBased):
            self._has_warned = True
            advice = "set asynchronous=True, or give the problem costly=True. With costly=False, no models are used"
            warn(f"the search on models proposes one point at a time, which keeps one worker busy; {advice}")
        elif engine.batch_size == 1:
            self._has_warned = True
            advice = "set asynchronous=True, or engine.batch_size (30 does as well as 1), or use the recipe 'auto'"
            warn(f"{type(engine).__name__} breeds one child at a time, which keeps one worker busy; {advice}")

    def check_idle_time(self) -> None:
        """Warns if the workers have been idle for much of the time so far. It is called after each batch."""
        backend = self._backend
        if self._has_warned or not isinstance(backend, Dispatcher):
            return
        if backend.idle_seconds >= max(_IDLE_SECONDS, _IDLE_SHARE * backend.waited_seconds):
            self._has_warned = True
            idle_share = backend.idle_seconds / backend.waited_seconds
            warn(
                f"the workers have been idle for {idle_share:.0%} of the time, as each batch waits for its slowest "
                "point; asynchronous=True keeps them busy, but the run is then not repeatable"
            )
