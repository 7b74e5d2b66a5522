"""Every variable of the suite is real. Where a model needs a whole number, it rounds."""

import numpy as np

from ppskit.compiled import kernel


@kernel
def nearest(value: float) -> float:
    """Halves go up, as in MATLAB above −0.5, and not to the even number as in NumPy."""
    whole = np.floor(value)
    return float(whole + 1 if value - whole >= 0.5 else whole)
