"""Array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
"""An array of doubles."""
Ints = NDArray[np.int64]
"""An array of 64-bit integers, such as row indices."""
Bools = NDArray[np.bool_]
"""A mask."""
