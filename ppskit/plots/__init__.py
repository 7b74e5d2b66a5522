"""Pictures of runs and of comparisons. Each function returns a matplotlib `Figure`, and none uses pyplot."""

from ppskit.plots._comparisons import boxes, convergence, effects, sweep
from ppskit.plots._figures import save
from ppskit.plots._fronts import front, overlay, overview, parallel
from ppskit.plots._ranks import critical_difference
from ppskit.plots._snapshots import animate, snapshots
from ppskit.plots._stages import stages

__all__ = [
    "animate",
    "boxes",
    "convergence",
    "critical_difference",
    "effects",
    "front",
    "overlay",
    "overview",
    "parallel",
    "save",
    "snapshots",
    "stages",
    "sweep",
]
