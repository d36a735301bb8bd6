"""The negative binomial distribution: the variance is mean + mean**2 / phi. The kernels take 1 / phi."""

from scipy.special import betainc

from mspllar.core.arrays import Floats
from mspllar.core.families import negative_binomial
from mspllar.model.parts.families.family import Family, ShapeParameter


class NegativeBinomial(Family):
    title = "negative binomial"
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
