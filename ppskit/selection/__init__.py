"""What engines and archives are built from: sorting, spacing, weights and mates. All objectives are minimised."""

from ppskit.selection._advance import mean_lead
from ppskit.selection._crowding import best_by_crowding, crowded_order
from ppskit.selection._directions import (
    associate,
    direction_survivors,
    hyperplane_scale,
    nearest_directions,
    niching,
    reference_directions,
    unit_vectors,
)
from ppskit.selection._neighbours import with_nearby_mates
from ppskit.selection._ordering import lexicographic_order
from ppskit.selection._pareto import feasible_front, gather, non_dominated
from ppskit.selection._placeholders import placeholder_rows
from ppskit.selection._regions import convergence_survivors, diversity_survivors
from ppskit.selection._scalarizing import PBI, Scalarizing, form_and_coefficients, scalarize
from ppskit.selection._sorting import by_front, ranks
from ppskit.selection._spacing import farthest_points, nearest_others, nearest_rows, scaled
from ppskit.selection._strength import compare_with_all, raw_fitness, strength_survivors
from ppskit.selection._thinning import least_crowded
from ppskit.selection._truncation import neighbour_distances, truncate
from ppskit.selection._weights import neighbourhoods, simplex_lattice, weight_vectors

__all__ = [
    "PBI",
    "Scalarizing",
    "associate",
    "best_by_crowding",
    "by_front",
    "compare_with_all",
    "convergence_survivors",
    "crowded_order",
    "direction_survivors",
    "diversity_survivors",
    "farthest_points",
    "feasible_front",
    "form_and_coefficients",
    "gather",
    "hyperplane_scale",
    "least_crowded",
    "lexicographic_order",
    "mean_lead",
    "nearest_directions",
    "nearest_others",
    "nearest_rows",
    "neighbour_distances",
    "neighbourhoods",
    "niching",
    "non_dominated",
    "placeholder_rows",
    "ranks",
    "raw_fitness",
    "reference_directions",
    "scalarize",
    "scaled",
    "simplex_lattice",
    "strength_survivors",
    "truncate",
    "unit_vectors",
    "weight_vectors",
    "with_nearby_mates",
]
