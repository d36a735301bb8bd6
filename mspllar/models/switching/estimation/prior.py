"""A model's prior. Each free parameter has one standard normal, and the parts turn those into coefficients."""

import math
from functools import partial

import numpy as np

from mspllar.core.arrays import Flags, Floats
from mspllar.core.coefficients import Coefficients
from mspllar.core.observations import Observations
from mspllar.models.switching.parts.part import Scales, Spectra
from mspllar.models.switching.parts.predictor_prior import PredictorPrior
from mspllar.models.switching.structure import Structure


def scales_of(observations: Observations) -> Scales:
    counts, exposure = observations.counts[0, observations.seen], observations.exposure[observations.seen]
    count = float(counts.mean())
    # Adding a half, and the last term, keep the spread of rare events from looking small.
    log_rates = np.log(counts / exposure + 0.5 / exposure.mean())
    log_rate_sd = float(np.sqrt(log_rates.var() + 1 / (1 + count)))
    return Scales(
        count, float(exposure.mean()), log_rate_sd, observations.covariate_means, Spectra.of(observations.covariates)
    )


class Prior:
    """`positive` and `immune` are as for `PredictorPrior`."""

    def __init__(
        self, structure: Structure, observations: Observations, positive: bool = False, immune: int = 0
    ) -> None:
        self.structure, self.scales, self.size = structure, scales_of(observations), structure.space.size
        positive = positive or structure.predictor.identity
        self._predictor = PredictorPrior(
            structure.predictor, structure.shared, self.scales, structure.fixed_coefficients, positive, immune
        )
        matrix = structure.space.expansion.matrix
        self._normal_at, self._is_free = matrix.argmax(axis=1), matrix.max(axis=1) > 0
        levels = [k for k, name in enumerate(structure.space.names) if name.term == "d"]
        self._ordered = [] if immune or len(structure.orders) < math.factorial(structure.sizes.regimes) else levels
        self.log_copies = math.lgamma(len(self._ordered) + 1)

    def coefficients(self, normals: Floats) -> Coefficients:
        """In the units of the observations, for one set of normals or a stack. Of the fixed values, it heeds those
        that limit the others.
        """
        structure = self.structure
        spread = structure.sizes.unflatten(normals[..., self._normal_at] * self._is_free)
        blocks = structure.shapes.from_normals(spread, self.scales) | structure.transitions.from_normals(
            spread, structure.fixed_coefficients
        )
        variance = partial(structure.family.variance, shape=blocks["shape"])
        mean_share = structure.family.mean_share(blocks["shape"])
        return Coefficients(**blocks, **self._predictor.from_normals(spread, variance, mean_share))

    def draw(self, generator: np.random.Generator, number: int, size: int) -> Floats:
        """`size` normals each, the model's own first, and all `in_order`."""
        normals = generator.standard_normal((number, size))
        normals[:, self._ordered] = np.sort(normals[:, self._ordered], axis=1)
        return normals

    def in_order(self, normals: Floats) -> Flags:
        """Whether the regimes' levels ascend. Interchangeable regimes repeat every mode, and one copy is enough."""
        return np.asarray((np.diff(normals[..., self._ordered], axis=-1) >= 0).all(axis=-1))
