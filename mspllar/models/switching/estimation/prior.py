"""The model on standard normals, one for each free parameter: its prior, and its target for the sampler."""

import math
from functools import partial

import numpy as np

from mspllar.core import Coefficients, Flags, Floats, Observations, flatten
from mspllar.core.objective import GRADIENT, INFORMATION, VALUE, Points
from mspllar.inference.target import Target
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.filter_run import smoothed_in_lanes
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parts.part import Scales, Spectra
from mspllar.models.switching.parts.predictor_prior import PredictorPrior
from mspllar.models.switching.parts.transitions import each_renumbered
from mspllar.models.switching.structure import Structure

_STEP = 1e-5  # for the derivatives of the prior's map


def scales_of(observations: Observations) -> Scales:
    counts = observations.counts[0, observations.seen]
    exposure = observations.exposure[observations.seen]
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
        self.structure = structure
        self.scales = scales_of(observations)
        self.size = structure.space.size
        positive = positive or structure.predictor.identity
        self._predictor = PredictorPrior(
            structure.predictor, structure.shared, self.scales, structure.fixed_coefficients, positive, immune
        )
        matrix = structure.space.expansion.matrix
        self._normal_at = matrix.argmax(axis=1)
        self._is_free = matrix.max(axis=1) > 0
        levels = self.places_of("d")
        self._ordered = [] if immune or len(structure.orders) < math.factorial(structure.sizes.regimes) else levels
        self.log_copies = math.lgamma(len(self._ordered) + 1)

    def places_of(self, term: str) -> list[int]:
        return [k for k, name in enumerate(self.structure.space.names) if name.term == term]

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


class ModelTarget(Target):
    """A model's likelihood, on the normals of its prior. Around one mode the regimes need not be `ordered`."""

    has_formulas = True

    def __init__(self, model: SwitchingModel, ordered: bool = True) -> None:
        self._model = model
        self.objective = Objective(model)
        self.prior = Prior(self.objective.structure, self.objective.observations)
        self.size = self.prior.size
        self.log_copies = self.prior.log_copies
        self.noise = self.objective.noise
        self._ordered = ordered

    def thetas(self, normals: Floats) -> Floats:
        return flatten(self.prior.coefficients(normals))[..., self.objective.space.own_places]

    def loglike(self, normals: Floats) -> Floats:
        return self.objective.evaluate(self.thetas(normals), VALUE).values

    def draw(self, generator: np.random.Generator, number: int) -> Floats:
        return self.prior.draw(generator, number, self.size)

    def in_order(self, normals: Floats) -> Flags:
        return self.prior.in_order(normals) if self._ordered else super().in_order(normals)

    def rows(self, normals: Floats) -> Floats:
        return flatten(self.objective.coefficients(self.thetas(normals)))

    def point(self, normals: Floats) -> Floats:
        return flatten(self.objective.coefficients(self.objective.in_order(self.thetas(normals))))

    def rows_like(self, point: Floats, normals: Floats) -> Floats:
        """Sorting by b would make the regimes' b differ by construction, so they are matched by when they hold."""
        objective = self.objective
        structure = self._model._structure
        regimes = self._model.k_regimes
        stack = objective.space.unpack(self.thetas(normals))
        if regimes > 1:
            pivot = next(smoothed_in_lanes(structure, self._model._observations(), point[None]))[..., 0]
            batches = smoothed_in_lanes(structure, objective.observations, flatten(stack))
            overlaps = np.concatenate([np.tensordot(pivot, each, (0, 0)) for each in batches], axis=-1)
            orders = np.array(structure.orders)
            stack = each_renumbered(stack, orders[overlaps[np.arange(regimes), orders].sum(axis=1).argmax(axis=0)])
        return np.ascontiguousarray(flatten(objective.to_users(stack)))

    def _evaluated(self, normals: Floats, wanted: int) -> tuple[Points, Floats]:
        """With the derivatives of the prior's map."""
        moves = _STEP * np.eye(self.size)
        thetas = self.thetas(normals[:, None] + np.vstack([np.zeros(self.size), moves, -moves]))
        jacobians = (thetas[:, 1 : 1 + self.size] - thetas[:, 1 + self.size :]) / (2 * _STEP)
        return self.objective.evaluate(thetas[:, 0], wanted), jacobians

    def gradients(self, normals: Floats, axes: Floats) -> tuple[Floats, Floats]:
        points, jacobians = self._evaluated(normals, GRADIENT)
        sound = np.isfinite(points.values) & (abs(points.gradients) < 1e100).all(axis=1)
        gradients = np.einsum("nij,nj->ni", jacobians, np.where(sound[:, None], points.gradients, 0.0))
        return np.where(sound, points.values, -np.inf), gradients

    def rough_curvatures(self, normals: Floats, axes: Floats) -> Floats:
        points, jacobians = self._evaluated(normals, INFORMATION)
        return jacobians @ np.nan_to_num(points.informations, nan=0.0).clip(-1e100, 1e100) @ jacobians.mT
