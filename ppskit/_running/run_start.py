"""Sets up the search loop of a new run, one that does not resume from a checkpoint.

The population size follows from the budget, or is a default if there is no budget. The first population is made of
the best points that the user has evaluated before, the user's initial points, and as many sampled points as are
still lacking.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppskit._core.loop import Loop
from ppskit._core.trial_table import TrialTable
from ppskit._files.atomic import PathLike
from ppskit._running.growing_budget import initial_budget, initial_costly_budget
from ppskit._running.population_size import best_of, checked_sizes, fitting_size, given_points, population_size
from ppskit._running.user_data.earlier_points import Evaluated, earlier_trials
from ppskit.surrogates import ModelBased

if TYPE_CHECKING:
    from ppskit._running.run import Run

# The population size of a run that has only a time limit. It is the least that `fitting_size` usually chooses, since
# nothing says yet how long an evaluation takes. `Pacer.enlarge_first_population` raises it once that is known.
_SIZE_UNDER_TIME_LIMIT = 8
# The population size of a run without any limit. It is the usual one of NSGA-II, and of `fitting_size`.
_SIZE_WITHOUT_LIMIT = 100


def start_loop(run: "Run", initial_population: ArrayLike | PathLike | None, evaluated: Evaluated) -> Loop:
    """Returns a new loop for the run, with its first batch ready to be handed out."""
    problem = run.problem
    parts = run.parts
    engine = parts.engine
    given = given_points(problem, initial_population)
    inside, outside = earlier_trials(problem, evaluated)
    table = TrialTable(inside, run.keep_trials, outside)
    earlier = problem._from_user(table.earlier.points)
    usable = earlier[~earlier.failed]

    # `first_count` is the size of the first population, which for some engines is more than `size`.
    if run.pacer.budget is not None:
        budget = run.pacer.budget
        size, first_count = population_size(problem, engine, budget, len(given), len(usable))
    elif isinstance(engine, ModelBased):
        budget = initial_costly_budget(problem)
        size, first_count = checked_sizes(problem, engine, fitting_size(problem, engine, budget), len(given))
        budget = max(budget, 2 * first_count)
    else:
        wanted_size = _SIZE_UNDER_TIME_LIMIT if run.pacer.paced_by == "seconds" else _SIZE_WITHOUT_LIMIT
        size, first_count = checked_sizes(problem, engine, wanted_size, len(given))
        budget = max(initial_budget(problem, size), 2 * first_count)  # so that the search gets past its start

    random = np.random.default_rng(run.seed)
    loop = Loop(run.repair_guard.guarded_problem, parts, budget, size, random, table)
    loop.is_budget_firm = run.pacer.budget is not None

    n_new = max(1, len(given))  # one point at least is new, so that every run begins with a batch
    loop.begin(first_count, given, earlier, best_of(usable, first_count - n_new))
    (first_batch,) = loop.state.batches
    if not len(first_batch.X):  # the whole space has been evaluated before
        loop.tell(first_batch)
    return loop
