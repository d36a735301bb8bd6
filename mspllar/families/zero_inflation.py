"""A family with extra zeros: with the chance extra_zeros, the count is zero whatever its intensity."""

from typing import ClassVar

from scipy.special import expit

from mspllar.core import Flags, Floats, families
from mspllar.families.family import Family, ShapeParameter
from mspllar.families.negative_binomial import NegativeBinomial
from mspllar.families.poisson import Poisson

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
