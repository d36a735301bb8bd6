"""The conditional distribution of one count. `alpha` is 1 / phi, and zero for the Poisson."""

import math

from mspllar.core.compilation import helper

_DIRECT_TERMS = 15
_GRID_STEP = 0.4


@helper
def _stirling(x: float) -> tuple[float, float]:
    """The remainder of Stirling's formula for log Gamma(x), and its derivative."""
    r = 1.0 / (x * x)
    value = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x
    return value, -r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))


@helper
def rising_factorial(count: float, alpha: float) -> tuple[float, float]:
    """Sum of log(1 + k alpha) over k < count, and its derivative in alpha.

    Unlike a difference of log-gammas, this stays accurate as alpha nears the Poisson limit.
    """
    phi = 1.0 / alpha
    if count < _DIRECT_TERMS and count != math.floor(count):  # a plug-in forecast; needs no derivative
        return math.lgamma(phi + count) - math.lgamma(phi) - count * math.log(phi), 0.0
    product, slope = 1.0, 0.0
    for k in range(1, int(min(count, _DIRECT_TERMS))):
        product *= 1.0 + k * alpha
        slope += k / (1.0 + k * alpha)
    value = math.log(product)
    if count > _DIRECT_TERMS:
        rest, x = count - _DIRECT_TERMS, phi + _DIRECT_TERMS
        growth = math.log1p(rest / x)
        upper, upper_slope = _stirling(x + rest)
        lower, lower_slope = _stirling(x)
        value += (x + rest - 0.5) * growth + rest * math.log1p(_DIRECT_TERMS * alpha) - rest + upper - lower
        in_phi = growth - rest * alpha + 0.5 * rest / (x * (x + rest)) + upper_slope - lower_slope
        slope -= phi * phi * in_phi
    return value, slope


@helper
def negbin_terms(count: float, mean: float, alpha: float) -> tuple[float, float, float]:
    """What replaces the Poisson's -mean in the log density, and the slopes in log mean and in alpha."""
    spread, size = math.log1p(alpha * mean), count + 1.0 / alpha
    damping = 1.0 / (1.0 + alpha * mean)
    return -size * spread, (count - mean) * damping, spread / (alpha * alpha) - size * mean * damping


@helper
def expected_log1p(mean: float, alpha: float) -> tuple[float, float, float]:
    """E log(1 + Y), with its derivatives in log mean and in alpha.

    It is the integral of exp(-s) (1 - G(exp(-s))) / s for the generating function G, on a grid in log s.
    """
    mean = min(mean, 1e100)
    value, in_mean, in_alpha = 0.0, 0.0, 0.0
    for node in range(-int((28.0 + math.log1p(mean)) / _GRID_STEP), 10):
        s = math.exp(node * _GRID_STEP)
        weight, z = _GRID_STEP * math.exp(-s), -mean * math.expm1(-s)
        exponent = math.log1p(alpha * z) / alpha if alpha > 0.0 else z
        absent, damped = math.exp(-exponent), z / (1.0 + alpha * z)
        value -= weight * math.expm1(-exponent)
        in_mean += weight * absent * damped
        if alpha > 0.0:
            in_alpha += weight * absent * (damped - exponent) / alpha
    return value, in_mean, in_alpha
