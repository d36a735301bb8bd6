"""What every distribution for the counts provides. Its density and its draws are in `core.families`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from types import ModuleType, SimpleNamespace
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import gammaln

from mspllar.core import Flags, Floats
from mspllar.inference.parametrisation import Scale


class ShapeParameter(NamedTuple):
    """Its numbers are on the kernels' scale, which for a `reciprocal` is one over the reported value."""

    name: str
    meaning: str
    scale: Scale
    reciprocal: bool
    starts: tuple[float, float]
    bounds: tuple[float, float]
    at_bounds: tuple[str, str]
    from_normal: Callable[[Floats, float], Floats]  # its prior, given the mean count

    def converted(self, values: Floats) -> Floats:
        """From either scale to the other."""
        return 1 / values if self.reciprocal else values


class Family(ABC):
    """In its methods `shape` has the shape parameters along its last axis, and the rest broadcasts.

    Their `mean` is the expected count. The predictor gives the intensity, which extra zeros make higher than that.
    """

    title: ClassVar[str]  # in a sentence
    label: ClassVar[str]  # in a menu
    kernels: ModuleType | SimpleNamespace  # in core.families
    shape_parameters: ClassVar[tuple[ShapeParameter, ...]] = ()
    nests: ClassVar[str] = ""  # a family that it must never fit worse than
    if_rough: ClassVar[str] = "Try fewer regimes"  # advice for a likelihood that the search struggles with

    @classmethod
    @abstractmethod
    def variance(cls, mean: Floats, shape: Floats) -> Floats: ...

    @classmethod
    @abstractmethod
    def excess_kurtosis(cls, mean: Floats, shape: Floats) -> Floats: ...

    @classmethod
    @abstractmethod
    def cdf(cls, count: Floats, mean: Floats, shape: Floats) -> Floats: ...

    @classmethod
    def mean_share(cls, shape: Floats) -> Floats:
        """The expected count over the intensity."""
        return cls.kernels.mean_share((shape[..., 0], shape[..., 1]))[0] + 0 * shape[..., 0]

    @classmethod
    def intensity(cls, mean: Floats, shape: Floats) -> Floats:
        return mean / cls.mean_share(shape)

    @classmethod
    def log_pmf(cls, count: Floats, mean: Floats, shape: Floats) -> Floats:
        pair = (shape[..., 0], shape[..., 1])
        intensity = cls.intensity(mean, shape)
        constant = cls.kernels.count_term(count, pair)[0] - gammaln(count + 1)
        return constant + cls.kernels.mean_term(count, intensity, np.log(np.maximum(intensity, 1e-300)), pair)[0]

    @classmethod
    def draw(cls, generator: np.random.Generator, mean: Floats, shape: Floats) -> Floats:
        return cls.kernels.draw(generator, cls.intensity(mean, shape), (shape[..., 0], shape[..., 1]))

    @classmethod
    def shapes_from(cls, other: type["Family"], shape: Floats) -> Floats:
        """The shape that gives the distribution of a family that this one holds. What that lacks is at its limit."""
        names = [each.name for each in other.shape_parameters]
        found = np.zeros_like(shape)
        for k, each in enumerate(cls.shape_parameters):
            found[..., k] = shape[..., names.index(each.name)] if each.name in names else each.bounds[0]
        return found

    @classmethod
    def is_defined(cls, shape: Floats) -> Flags:
        return np.asarray((shape[..., : len(cls.shape_parameters)] > 0).all(axis=-1))
