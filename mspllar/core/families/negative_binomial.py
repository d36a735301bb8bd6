"""The negative binomial distribution. Its shape is alpha = 1 / phi, which is zero at the Poisson limit."""

import numpy as np

from mspllar.core.coefficients import Shape
from mspllar.core.compilation import inlined
from mspllar.core.lanes import Lanes, log, log1p

_SHIFT = 10  # from here on, Stirling's series is exact to rounding


@inlined
def _stirling(x: Lanes) -> tuple[Lanes, Lanes]:
    """The remainder of Stirling's formula for log Gamma(x), and its derivative."""
    inverse = 1.0 / x
    r = inverse * inverse
    value = 1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - r * (691 / 360360)))))
    slope = 1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r * (1 / 132 - r * (691 / 32760)))))
    return inverse * value, -r * slope


@inlined
def _rising_product(first: Lanes, alpha: Lanes) -> tuple[Lanes, Lanes]:
    """The product of 1 + k alpha over _SHIFT values of k from `first`, and the slope of its log in alpha."""
    product = 1.0 + first * alpha
    slope = first
    for k in range(1, _SHIFT):
        factor = 1.0 + (first + k) * alpha
        slope = slope * factor + product * (first + k)
        product = product * factor
    return product, slope / product


@inlined
def count_term(count: Lanes, shape: Shape) -> tuple[Lanes, Shape]:
    """log Gamma(phi + count) - log Gamma(phi) - count log phi, in a form that holds near the Poisson limit."""
    alpha = shape[0]
    phi = 1.0 / alpha
    x = phi + _SHIFT
    growth = log1p(count / x)
    low, low_slope = _rising_product(0.0 * count, alpha)
    high, high_slope = _rising_product(count, alpha)
    upper, upper_slope = _stirling(x + count)
    lower, lower_slope = _stirling(x)
    value = (x + count - 0.5) * growth + count * (log1p(_SHIFT * alpha) - 1.0) + (upper - lower) + log(low / high)
    in_phi = growth - count * alpha + 0.5 * count / (x * (x + count)) + (upper_slope - lower_slope)
    return value, (low_slope - high_slope - phi * phi * in_phi, 0.0)


@inlined
def mean_term(count: Lanes, mean: Lanes, log_mean: Lanes, shape: Shape) -> tuple[Lanes, Lanes, Shape]:
    alpha = shape[0]
    phi = 1.0 / alpha
    spread = log1p(alpha * mean)
    damping = 1.0 / (1.0 + alpha * mean)
    in_alpha = spread * phi * phi - (count + phi) * mean * damping
    return count * log_mean - (count + phi) * spread, (count - mean) * damping, (in_alpha, 0.0)


@inlined
def curvature(count: Lanes, mean: Lanes, shape: Shape) -> Lanes:
    damping = 1.0 / (1.0 + shape[0] * mean)
    return (1.0 + shape[0] * count) * mean * damping * damping


@inlined
def log_generating(drop: float, mean: Lanes, shape: Shape) -> tuple[Lanes, Lanes, Shape]:
    """Thinning keeps the shape, so this is the log-density of a zero at the thinned mean."""
    return mean_term(0.0 * mean, drop * mean, 0.0 * mean, shape)


@inlined
def mean_share(shape: Shape) -> tuple[Lanes, Shape]:
    return 1.0, (0.0, 0.0)


@inlined
def information(mean: Lanes, shape: Shape) -> tuple[Lanes, Shape]:
    damped = mean / (1.0 + shape[0] * mean)
    return damped, (0.5 * damped * damped, 0.0)


@inlined
def draw(generator: np.random.Generator, mean: Lanes, shape: Shape) -> Lanes:
    alpha = shape[0] + 0.0 * mean  # in plain Python, each of many means needs its own gamma draw
    return generator.poisson(mean * generator.gamma(1.0 / alpha, alpha)) * 1.0  # type: ignore[return-value]
