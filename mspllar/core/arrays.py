"""Names for the kinds of array and number that kernels take."""

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A kernel that passes another a literal makes numba compile a copy for that value.
not_literal = cast(Callable[[int], int], np.int64)
