"""Arithmetic on several parameter sets at once.

One run of the filter is a chain of dependent exponentials and leaves most of a core idle, but runs at different
parameters are independent. So the kernels compute with `Lanes`: one number for each run. Compiled, that is an LLVM
vector, which becomes whatever vector instructions the processor has. In plain Python it is a numpy array, so the same
source can be debugged, and the model can call a density on arrays of any shape.

Lanes cannot branch: write `where(condition, x, y)`. No lane's result may depend on another's.
"""

from mspllar.core.lanes.elementary import exp, exp_in_range, log, log1p
from mspllar.core.lanes.vectors import Lanes, any_lane, first_lane, floor, maximum, minimum, where
from mspllar.core.lanes.views import LaneArray, bundle, gather, lane_arrays, scatter

WIDTH = 8  # one AVX-512 register. Narrower processors gain too: their registers' work overlaps.

__all__ = [
    "WIDTH",
    "LaneArray",
    "Lanes",
    "any_lane",
    "bundle",
    "exp",
    "exp_in_range",
    "first_lane",
    "floor",
    "gather",
    "lane_arrays",
    "log",
    "log1p",
    "maximum",
    "minimum",
    "scatter",
    "where",
]
