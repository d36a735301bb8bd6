"""Any family, with a chance that the count is zero whatever its intensity."""

import math
from types import ModuleType, SimpleNamespace

import numpy as np

from mspllar.core.coefficients import Shape
from mspllar.core.compilation import inlined
from mspllar.core.lanes import Lanes, exp, log, maximum, where
from mspllar.core.linear import weighted

_SMALLEST_ZERO = 0.01  # in the information: keeps a chance of zero free to move


@inlined
def _mixed(is_zero: Lanes, log_density: Lanes, chance: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The log-density with the extra zeros, the plain family's share of it, and its slope in their chance."""
    plain = exp(maximum(log_density, -math.inf))  # an infinite intensity gives NaN, and can still give a zero
    zero = chance + (1.0 - chance) * plain
    mixing = is_zero * zero > 0.0
    value = log(where(mixing, zero, 1.0 - chance)) + where(mixing, 0.0, log_density)
    divisor = where(mixing, zero, 1.0)
    return (
        value,
        where(mixing, (1.0 - chance) * plain / divisor, 1.0),
        where(mixing, (1.0 - plain) / divisor, -1.0 / (1.0 - chance)),
    )


def zero_inflated(plain: ModuleType, place: int) -> SimpleNamespace:
    """The chance of an extra zero is at `place` in the shape, after any parameter of the `plain` family."""

    @inlined
    def in_shape(of_plain: Lanes, of_chance: Lanes) -> Shape:
        return (of_plain, of_chance) if place else (of_chance, of_plain)

    @inlined
    def mixed(is_zero: Lanes, terms: tuple[Lanes, Lanes, Shape], shape: Shape) -> tuple[Lanes, Lanes, Shape]:
        value, share, in_chance = _mixed(is_zero, terms[0], shape[place])
        return value, weighted(share, terms[1]), in_shape(weighted(share, terms[2][0]), in_chance)

    @inlined
    def mean_term(count: Lanes, mean: Lanes, log_mean: Lanes, shape: Shape) -> tuple[Lanes, Lanes, Shape]:
        return mixed(where(count > 0.0, 0.0, 1.0), plain.mean_term(count, mean, log_mean, shape), shape)

    @inlined
    def curvature(count: Lanes, mean: Lanes, shape: Shape) -> Lanes:
        log_zero, slope, _ = plain.log_generating(1.0, mean, shape)
        share = _mixed(where(count > 0.0, 0.0, 1.0), log_zero, shape[place])[1]
        return share * (plain.curvature(count, mean, shape) - (1.0 - share) * slope * slope)

    @inlined
    def log_generating(drop: float, mean: Lanes, shape: Shape) -> tuple[Lanes, Lanes, Shape]:
        return mixed(1.0, plain.log_generating(drop, mean, shape), shape)

    @inlined
    def mean_share(shape: Shape) -> tuple[Lanes, Shape]:
        return 1.0 - shape[place], in_shape(0.0, -1.0)

    @inlined
    def information(mean: Lanes, shape: Shape) -> tuple[Lanes, Shape]:
        (in_log_mean, in_own) = plain.information(mean, shape)
        kept = 1.0 - shape[place]
        positive = 1.0 - exp(plain.log_generating(1.0, mean, shape)[0])
        in_chance = positive / (kept * (1.0 - kept * positive + _SMALLEST_ZERO))
        return kept * in_log_mean, in_shape(kept * in_own[0], in_chance)

    @inlined
    def draw(generator: np.random.Generator, mean: Lanes, shape: Shape) -> Lanes:
        return plain.draw(generator, mean, shape) * (generator.uniform(0.0, 1.0 + 0.0 * mean) >= shape[place])

    own = (mean_term, curvature, log_generating, mean_share, information, draw)
    return SimpleNamespace(count_term=plain.count_term, **{each.__name__: each for each in own})
