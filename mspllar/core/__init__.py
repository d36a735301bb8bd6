"""numba kernels: arrays in, arrays out. `lanes` is the arithmetic that the filter is written in."""

from mspllar.core.arrays import Flags, Floats, Integers
from mspllar.core.cache import CACHE_FOLDER
from mspllar.core.coefficients import SHAPES, Coefficients, Sizes, flatten
from mspllar.core.observations import Form, Observations
