"""The model as the search for a mode and the sampler see it."""

import numpy as np

from mspllar.core.arrays import Flags, Floats
from mspllar.core.coefficients import flatten
from mspllar.core.objective import GRADIENT, INFORMATION, VALUE
from mspllar.inference import Target
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.estimation.prior import Prior
from mspllar.models.switching.model import SwitchingModel

_STEP = 1e-5  # for the derivatives of the prior's map


class ModelTarget(Target):
    """A model's likelihood, on the normals of its prior. Around one mode the regimes need not be `ordered`."""

    def __init__(self, model: SwitchingModel, ordered: bool = True) -> None:
        self.objective = Objective(model)
        self.prior = Prior(self.objective.structure, self.objective.observations)
        self.size, self.log_copies = self.prior.size, self.prior.log_copies
        self.noise, self._ordered = self.objective.noise, ordered

    def thetas(self, normals: Floats) -> Floats:
        return flatten(self.prior.coefficients(normals))[..., self.objective.space.own_places]

    def loglike(self, normals: Floats) -> Floats:
        return self.objective.evaluate(self.thetas(normals), VALUE).values

    def draw(self, generator: np.random.Generator, number: int) -> Floats:
        return self.prior.draw(generator, number, self.size)

    def in_order(self, normals: Floats) -> Flags:
        return self.prior.in_order(normals) if self._ordered else super().in_order(normals)

    def slopes(self, normals: Floats, curved: bool = False) -> tuple[Floats, Floats, Floats]:
        moves = _STEP * np.eye(self.size)
        thetas = self.thetas(normals[:, None] + np.vstack([np.zeros(self.size), moves, -moves]))
        jacobians = (thetas[:, 1 : 1 + self.size] - thetas[:, 1 + self.size :]) / (2 * _STEP)
        points = self.objective.evaluate(thetas[:, 0], INFORMATION if curved else GRADIENT)
        sound = np.isfinite(points.values) & (abs(points.gradients) < 1e100).all(axis=1)
        gradients = np.einsum("nij,nj->ni", jacobians, np.where(sound[:, None], points.gradients, 0.0)) - normals
        values = np.where(sound, points.values - 0.5 * (normals**2).sum(axis=1), -np.inf)
        if not curved:
            return values, gradients, points.informations
        informations = np.nan_to_num(points.informations, nan=0.0).clip(-1e100, 1e100)
        return values, gradients, jacobians @ informations @ jacobians.mT + np.eye(self.size)
