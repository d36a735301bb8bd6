"""The Poisson, the negative binomial, and either with extra zeros."""

from typing import ClassVar

import numpy as np
from scipy.special import betainc, expit, gammaincc

from mspllar.core import Flags, Floats, families
from mspllar.core.families import negative_binomial, poisson
from mspllar.families.family import Family, ShapeParameter


class Poisson(Family):
    title = label = "Poisson"
    kernels = poisson
    if_rough = "Counts that vary more than a Poisson allows often cause this: try the negative binomial"

    @classmethod
    def variance(cls, mean: Floats, shape: Floats) -> Floats:
        return mean

    @classmethod
    def excess_kurtosis(cls, mean: Floats, shape: Floats) -> Floats:
        return 1 / mean

    @classmethod
    def cdf(cls, count: Floats, mean: Floats, shape: Floats) -> Floats:
        return gammaincc(count + 1, mean)


def _from_normal(normal: Floats, mean_count: float) -> Floats:
    """Log-normal. Two standard deviations reach from a thousandth more variance than a Poisson's to phi = 1/3."""
    low = np.log(1e-3 / max(mean_count, 1.0))
    high = np.log(3.0)
    return np.exp((low + high) / 2 + (high - low) / 4 * normal)


class NegativeBinomial(Family):
    title = "negative binomial"
    label = "Negative binomial"
    kernels = negative_binomial
    shape_parameters = (
        ShapeParameter(
            "phi",
            "dispersion",
            "log",
            reciprocal=True,
            starts=(0.02, 0.6),
            bounds=(1e-8, 1e4),
            at_bounds=("the Poisson limit", "its limit of 0.0001"),
            from_normal=_from_normal,
        ),
    )

    @classmethod
    def variance(cls, mean: Floats, shape: Floats) -> Floats:
        return mean * (1 + shape[..., 0] * mean)

    @classmethod
    def excess_kurtosis(cls, mean: Floats, shape: Floats) -> Floats:
        return 1 / cls.variance(mean, shape) + 6 * shape[..., 0]

    @classmethod
    def cdf(cls, count: Floats, mean: Floats, shape: Floats) -> Floats:
        return betainc(1 / shape[..., 0], count + 1, 1 / (1 + shape[..., 0] * mean))


_EXTRA_ZEROS = ShapeParameter(
    "extra_zeros",
    "chance of an extra zero",
    "logit",
    reciprocal=False,
    starts=(0.01, 0.5),
    bounds=(1e-9, 0.999),
    at_bounds=("zero", "its limit of 0.999"),
    from_normal=lambda normal, _: expit(-2 + 1.5 * normal),  # 0.7% to 72%, with probability 0.95
)


class ZeroInflated(Family):
    plain: ClassVar[type[Family]]

    @classmethod
    def variance(cls, mean: Floats, shape: Floats) -> Floats:
        intensity = cls.intensity(mean, shape)
        return cls.mean_share(shape) * cls.plain.variance(intensity, shape) + mean * (intensity - mean)

    @classmethod
    def excess_kurtosis(cls, mean: Floats, shape: Floats) -> Floats:
        kept = cls.mean_share(shape)
        intensity = cls.intensity(mean, shape)
        whole = cls.variance(mean, shape)
        variance = cls.plain.variance(intensity, shape)
        gap = intensity - mean
        third = variance * (2 * variance / intensity - 1)  # of both plain families
        fourth = (cls.plain.excess_kurtosis(intensity, shape) + 3) * variance**2
        moment = kept * (fourth + 4 * third * gap + 6 * variance * gap**2 + gap**4) + (1 - kept) * mean**4
        return moment / whole**2 - 3

    @classmethod
    def cdf(cls, count: Floats, mean: Floats, shape: Floats) -> Floats:
        return 1 - cls.mean_share(shape) * (1 - cls.plain.cdf(count, cls.intensity(mean, shape), shape))

    @classmethod
    def is_defined(cls, shape: Floats) -> Flags:
        chance = shape[..., len(cls.plain.shape_parameters)]
        return cls.plain.is_defined(shape) & (chance >= 0) & (chance < 1)


class InflatedPoisson(ZeroInflated):
    title = "zero-inflated Poisson"
    label = "Zero-inflated Poisson"
    plain = Poisson
    nests = "poisson"
    kernels = families.inflated_poisson
    shape_parameters = (_EXTRA_ZEROS,)
    if_rough = "Try the zero-inflated negative binomial, or fewer regimes"


class InflatedNegativeBinomial(ZeroInflated):
    title = "zero-inflated negative binomial"
    label = "Zero-inflated neg. binomial"
    plain = NegativeBinomial
    nests = "negbin"
    kernels = families.inflated_negative_binomial
    shape_parameters = (*NegativeBinomial.shape_parameters, _EXTRA_ZEROS)
