"""A family's own parameters, such as phi, in each regime."""

from collections.abc import Iterator

import numpy as np

from mspllar.core import SHAPES, Coefficients, Flags, Floats, Observations
from mspllar.errors import InputError
from mspllar.families import Family, ShapeParameter
from mspllar.models.switching.parameters import SHAPE_FIELDS, Parameters
from mspllar.models.switching.parts.part import Blocks, Constraint, Scales, Term, TermPart


class Shapes(TermPart):
    def __init__(self, places: Coefficients, family: type[Family]) -> None:
        super().__init__(places)
        self.family = family
        self._shapes = family.shape_parameters
        self.terms = tuple(
            Term(each.name, each.name, places.shape[:, k].astype(int), sum(each.starts) / 2, each.scale)
            for k, each in enumerate(self._shapes)
        )

    def _own(self) -> Iterator[tuple[ShapeParameter, Term]]:
        return zip(self._shapes, self.terms, strict=True)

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
        wanted = [each.name for each in self._shapes]
        shape = np.zeros((self.regimes, SHAPES))
        for name, families in SHAPE_FIELDS.items():
            if (getattr(parameters, name) is None) == (name in wanted):
                raise InputError(f"{name} must be given for {families}, and only then.")
        for k, each in enumerate(self._shapes):
            shape[:, k] = each.converted(getattr(parameters, each.name))
        return {"shape": shape}

    def fields(self, coefficients: Coefficients) -> dict[str, Floats | None]:
        own = {each.name: each.converted(coefficients.shape[:, k]) for k, each in enumerate(self._shapes)}
        return dict.fromkeys(SHAPE_FIELDS) | own

    def is_defined(self, coefficients: Coefficients) -> Flags:
        return np.asarray(self.family.is_defined(coefficients.shape).all(axis=-1))

    def from_normals(self, normals: Coefficients, scales: Scales) -> Blocks:
        """Its prior, as a map from standard normals."""
        shape = np.zeros_like(normals.shape)
        for k, each in enumerate(self._shapes):
            shape[..., k] = each.from_normal(normals.shape[..., k], scales.mean_count).clip(*each.bounds)
        return {"shape": shape}

    def random_start(self, observations: Observations, number: int, generator: np.random.Generator) -> Blocks:
        shape = np.zeros((number, self.regimes, SHAPES))
        for k, each in enumerate(self._shapes):
            shape[..., k] = generator.uniform(*each.starts, (number, self.regimes))
        return {"shape": shape}
