"""What engines and archives are built from: sorting, spacing, weights and mates. All objectives are minimised."""

from ppskit.selection._neighbours import with_nearby_mates
from ppskit.selection._pareto import feasible_front, gather, lexicographic_order, non_dominated
from ppskit.selection._scalarizing import PBI, Scalarizing, form_and_coefficients, scalarize
from ppskit.selection._sorting import by_front, crowded_order, ranks
from ppskit.selection._spacing import farthest_points, nearest_others, nearest_rows, scaled, squared_distances
from ppskit.selection._thinning import least_crowded
from ppskit.selection._weights import neighbourhoods, simplex_lattice, weight_vectors

__all__ = [
    "PBI",
    "Scalarizing",
    "by_front",
    "crowded_order",
    "farthest_points",
    "feasible_front",
    "form_and_coefficients",
    "gather",
    "least_crowded",
    "lexicographic_order",
    "nearest_others",
    "nearest_rows",
    "neighbourhoods",
    "non_dominated",
    "ranks",
    "scalarize",
    "scaled",
    "simplex_lattice",
    "squared_distances",
    "weight_vectors",
    "with_nearby_mates",
]
