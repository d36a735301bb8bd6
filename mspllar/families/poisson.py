"""The Poisson distribution: the variance equals the mean."""

from scipy.special import gammaincc

from mspllar.core import Floats
from mspllar.core.families import poisson
from mspllar.families.family import Family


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
