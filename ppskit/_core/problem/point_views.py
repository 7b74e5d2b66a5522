"""Converts evaluated points between the user's view and the search's view.

A population is one table, with a row for each point: its variables X, objectives F, inequalities G, equalities H, and
its total constraint violation φ. The two views differ in F and φ:

- In the user's view, objectives are as the function gave them, and φ is the plain sum over the constraints.
- In the search's view, every objective is minimised, a failed point has infinite objectives, and φ may be weighted.
"""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population
from ppskit.compiled._functions import CompiledFunction
from ppskit.compiled._rows import Space, prepare_all_for_search, record_violations


class PointViews:
    """The base class of `Problem`, with the methods that build populations in either view."""

    # `Problem` sets both.
    n_variables: int
    search_space: Space

    def _rows(self, X: Floats) -> Floats:
        """Returns the table for a `Population`, in which only X is filled in."""
        table = np.empty((len(X), self.search_space.layout.width))
        table[:, : self.n_variables] = X
        return table

    def _for_search(self, X: Floats, values: Floats | CompiledFunction) -> Population:
        """Returns points in the search's view, from their values or from a compiled function that computes those."""
        table = self._rows(X)
        if isinstance(values, CompiledFunction):
            values.fill(table, self.search_space.layout)
        else:
            table[:, self.n_variables : self.search_space.layout.end] = values
        prepare_all_for_search(table, self.search_space)
        return Population.from_table(table, self.search_space.layout, self.search_space.tolerances)

    def _for_user(self, population: Population) -> Population:
        """Converts to the user's view: maximised objectives get their own sign back, and φ is the plain sum."""
        layout = self.search_space.layout
        table = population.table.copy()
        table[:, layout.f : layout.g] *= self.search_space.signs
        return self._with_violations(table)

    def _from_user(self, points: Population) -> Population:
        """Converts points from the user's view to the search's view."""
        values = points.table[:, points.layout.f : points.layout.end]
        return self._for_search(points.X, values)

    def _with_violations(self, table: Floats) -> Population:
        """Writes φ, without weights, into a table that holds X, F, G and H. Returns the table as a population."""
        space = self.search_space
        record_violations(table, space.layout, space.tolerances, np.ones(len(space.weights)))
        return Population.from_table(table, space.layout, space.tolerances)
