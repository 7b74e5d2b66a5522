"""The outputs of evaluated points as one matrix, for local searches that model objectives and constraints alike.

A population keeps the objectives F, the inequalities G and the equalities H next to each other in one table. Its
`layout` says in which column each of them starts. The functions here return views of the table, so nothing is copied.
"""

from ppskit import Population
from ppskit.parts import Floats


def outputs_of(points: Population) -> Floats:
    """Returns the columns of F, G and H, with a row for each point."""
    return points.table[:, points.layout.f : points.layout.end]


def constraints_of(points: Population) -> Floats:
    """Returns the columns of G and H, with a row for each point."""
    return points.table[:, points.layout.g : points.layout.end]
