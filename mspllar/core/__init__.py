"""numba kernels: arrays in, arrays out. `lanes` is the arithmetic that the filter is written in."""
