"""MTCMO: a main population, and a helper that tolerates less and less violation.

Both breed N/2 children a generation, and select among all N. The main population puts feasibility first. For the
helper the violation is a further objective, as long as it is below an ε that falls to 0 over the whole run.

Source: Qiao, Yu, Qu, Liang, Song, Yue, Lin & Tan, IEEE Trans. Evol. Comput. 27(3), 2023.
"""

from ppskit import Algorithm
from ppskit.archives import NoArchive
from ppskit.engines import Coevolution, Island, Strength
from ppskit.extractors import MaxViolation
from ppskit.handlers import CDP, Epsilon
from ppskit.schedules import Pinned
from ppskit.switches import Immediate


def mtcmo() -> Algorithm:
    """MTCMO: a helper population for which the violation is an objective within a falling ε (Qiao et al. 2023)."""
    main = Island("main", Strength(None), CDP())
    helper = Island("helper", Strength(None))  # It has no handler, and so follows the algorithm's.
    return Algorithm(
        engine=Coevolution(100, (main, helper), separate_starts=True),
        switch=Immediate(),
        pull=Epsilon(Pinned(), initial="max_violation_ever", until=1, violation_as_objective=True),
        extractors=(MaxViolation(),),
        archive=NoArchive("main"),
    )
