"""Estimates how long the user's function takes, and from that how many points to send to a worker in one task.

A *task* is one message to a worker, with some points to evaluate. Sending it takes time, so quick evaluations should
share one. A slow evaluation gets a task to itself, so that its values come back as soon as it ends. The estimate is a
moving average over the latest tasks.
"""

# An evaluation that takes this long is worth a task, and a write to the disk, of its own. Chosen by judgement.
SLOW_POINT_SECONDS = 0.002
# The time that a task of quick evaluations should take. It is long enough to hide the task's overhead, and short
# enough to share the load. Chosen by judgement.
_TASK_SECONDS = 0.1
# Each finished task multiplies the weight of the earlier ones by this. So the average is over about ten tasks, since
# one quick failure says nothing of the next points. Chosen by judgement.
_DECAY = 0.9
# Stands in for a measured time of 0, so that nothing is divided by 0.
_SHORTEST_SECONDS = 1e-9


class FunctionSpeed:
    """The recent speed of the function. Until a task has finished, the function counts as slow."""

    def __init__(self) -> None:
        self._recent_points = 0.0
        self._recent_seconds = 0.0

    def add_task(self, n_points: int, seconds: float) -> None:
        """Counts a finished task, in which the function took `seconds` for `n_points` points."""
        self._recent_points = _DECAY * self._recent_points + n_points
        self._recent_seconds = _DECAY * self._recent_seconds + seconds

    @property
    def is_slow(self) -> bool:
        return self._recent_seconds >= SLOW_POINT_SECONDS * self._recent_points

    def points_per_task(self) -> int:
        """Returns how many points one task should have."""
        if self.is_slow:
            return 1
        fitting_in_time = _TASK_SECONDS * self._recent_points / max(self._recent_seconds, _SHORTEST_SECONDS)
        return int(min(fitting_in_time, self._recent_points))  # no more points than the estimate rests on
