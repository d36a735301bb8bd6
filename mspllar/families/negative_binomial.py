"""The negative binomial distribution: the variance is mean + mean**2 / phi. The kernels take 1 / phi."""

import numpy as np
from scipy.special import betainc

from mspllar.core import Floats
from mspllar.core.families import negative_binomial
from mspllar.families.family import Family, ShapeParameter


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
