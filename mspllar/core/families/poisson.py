"""The Poisson distribution, which has no shape."""

import numpy as np

from mspllar.core.coefficients import Shape
from mspllar.core.compilation import inlined
from mspllar.core.lanes import Lanes


@inlined
def count_term(count: Lanes, shape: Shape) -> tuple[Lanes, Shape]:
    return 0.0, (0.0, 0.0)


@inlined
def mean_term(count: Lanes, mean: Lanes, log_mean: Lanes, shape: Shape) -> tuple[Lanes, Lanes, Shape]:
    return count * log_mean - mean, count - mean, (0.0, 0.0)


@inlined
def curvature(count: Lanes, mean: Lanes, shape: Shape) -> Lanes:
    return mean


@inlined
def log_generating(drop: float, mean: Lanes, shape: Shape) -> tuple[Lanes, Lanes, Shape]:
    return -drop * mean, -drop * mean, (0.0, 0.0)


@inlined
def mean_share(shape: Shape) -> tuple[Lanes, Shape]:
    return 1.0, (0.0, 0.0)


@inlined
def information(mean: Lanes, shape: Shape) -> tuple[Lanes, Shape]:
    return mean, (0.0, 0.0)


@inlined
def draw(generator: np.random.Generator, mean: Lanes, shape: Shape) -> Lanes:
    return generator.poisson(mean) * 1.0  # type: ignore[return-value]
