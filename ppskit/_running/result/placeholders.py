"""Finds the *placeholders* in a result: huge numbers, such as 1e10, that the function returns to mean "failed".

They are found from the values alone, so the results of earlier releases have them too.
"""

import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit.selection import placeholder_rows


def placeholder_entries(values: Floats, trial_values: Floats) -> Bools:
    """Marks each entry of `values` that is a placeholder.

    An entry counts if it stands out in its column, or among the values of all trials. The first test fails on a front
    of very few points, and the second if poor trials have large values too.
    """
    with_trials = np.vstack([values, trial_values])
    is_marked = np.zeros(values.shape, dtype=bool)
    for column in range(values.shape[1]):
        stands_out_among_trials = placeholder_rows(with_trials[:, [column]])[: len(values)]
        is_marked[:, column] = stands_out_among_trials | placeholder_rows(values[:, [column]])
    return is_marked
