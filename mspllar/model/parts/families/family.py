"""What every distribution for the counts provides. Its density and its draws are in `core.families`."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from types import ModuleType, SimpleNamespace
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import gammaln

from mspllar.core.arrays import Flags, Floats
from mspllar.core.coefficients import SHAPES, Coefficients
from mspllar.core.observations import Observations
from mspllar.errors import InputError
from mspllar.model.parameters import SHAPE_FIELDS, Parameters
from mspllar.model.parts.part import Blocks, Constraint, Scale, Scales, Term, TermPart


class ShapeParameter(NamedTuple):
    """Its numbers are on the kernels' scale, which for a `reciprocal` is one over the reported value."""

    name: str  # a field of Parameters
    meaning: str
    scale: Scale
    reciprocal: bool
    starts: tuple[float, float]
    bounds: tuple[float, float]
    at_bounds: tuple[str, str]
    from_normal: Callable[[Floats, Scales], Floats]  # its prior

    def converted(self, values: Floats) -> Floats:
        """From either scale to the other."""
        return 1 / values if self.reciprocal else values


class Family(TermPart):
    """In the class methods, `shape` has the shape parameters along its last axis, and the rest broadcasts.

    Their `mean` is the expected count. The predictor gives the intensity, which extra zeros make higher than that.
    """

    title: ClassVar[str]
    kernels: ModuleType | SimpleNamespace  # in core.families
    shape_parameters: ClassVar[tuple[ShapeParameter, ...]] = ()
    nests: ClassVar[str] = ""  # a family that it must never fit worse than
    if_rough: ClassVar[str] = "Try fewer regimes"  # advice for a likelihood that the search struggles with

    def __init__(self, places: Coefficients) -> None:
        super().__init__(places)
        self.terms = tuple(
            Term(each.name, each.name, places.shape[:, k].astype(int), sum(each.starts) / 2, each.scale)
            for k, each in enumerate(self.shape_parameters)
        )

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
        pair, intensity = (shape[..., 0], shape[..., 1]), cls.intensity(mean, shape)
        constant = cls.kernels.count_term(count, pair)[0] - gammaln(count + 1)
        return constant + cls.kernels.mean_term(count, intensity, np.log(np.maximum(intensity, 1e-300)), pair)[0]

    @classmethod
    def draw(cls, generator: np.random.Generator, mean: Floats, shape: Floats) -> Floats:
        return cls.kernels.draw(generator, cls.intensity(mean, shape), (shape[..., 0], shape[..., 1]))

    def _own(self) -> Iterator[tuple[ShapeParameter, Term]]:
        return zip(self.shape_parameters, self.terms, strict=True)

    def reported(self, flat: Floats) -> Floats:
        values = [each.converted(flat[..., term.places]) for each, term in self._own()]
        return np.concatenate([flat[..., :0], *values], axis=-1)

    def from_reported(self, flat: Floats) -> None:
        for each, term in self._own():
            flat[..., term.places] = each.converted(flat[..., term.places])

    def constraints(self, regime: int) -> Iterator[Constraint]:
        for each, term in self._own():
            for sign, bound, words in zip((-1.0, 1.0), each.bounds, each.at_bounds, strict=True):
                words = f"the {each.meaning} ({each.name}){self.in_regime(regime)} is at {words}"
                yield Constraint([term.places[regime]], sign, sign * bound, words)

    def blocks(self, parameters: Parameters) -> Blocks:
        wanted, shape = [each.name for each in self.shape_parameters], np.zeros((self.regimes, SHAPES))
        for name, families in SHAPE_FIELDS.items():
            if (getattr(parameters, name) is None) == (name in wanted):
                raise InputError(f"{name} must be given for {families}, and only then.")
        for k, each in enumerate(self.shape_parameters):
            shape[:, k] = each.converted(getattr(parameters, each.name))
        return {"shape": shape}

    def fields(self, coefficients: Coefficients) -> dict[str, Floats | None]:
        own = {each.name: each.converted(coefficients.shape[:, k]) for k, each in enumerate(self.shape_parameters)}
        return dict.fromkeys(SHAPE_FIELDS) | own

    def is_defined(self, coefficients: Coefficients) -> Flags:
        return np.asarray((coefficients.shape[..., : len(self.terms)] > 0).all(axis=(-2, -1)))

    def from_normals(self, normals: Coefficients, scales: Scales) -> Blocks:
        """Its prior, as a map from standard normals."""
        shape = np.zeros_like(normals.shape)
        for k, each in enumerate(self.shape_parameters):
            shape[..., k] = each.from_normal(normals.shape[..., k], scales).clip(*each.bounds)
        return {"shape": shape}

    def random_start(self, observations: Observations, number: int, generator: np.random.Generator) -> Blocks:
        shape = np.zeros((number, self.regimes, SHAPES))
        for k, each in enumerate(self.shape_parameters):
            shape[..., k] = generator.uniform(*each.starts, (number, self.regimes))
        return {"shape": shape}
