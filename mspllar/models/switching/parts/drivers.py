"""Transitions that covariates drive: the log odds of a move, against staying, are linear in the period's drivers."""

from collections.abc import Collection, Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from mspllar.core import Coefficients, Flags, Floats, Observations
from mspllar.errors import InputError
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.switching.parameters import Parameters
from mspllar.models.switching.parts.part import Blocks, Constraint, Free
from mspllar.models.switching.parts.transitions import LOG_ODDS_OF_LEAVING, SMALLEST_PROBABILITY, Transitions

_TERM = "tvtp"
# At the drivers' means, and per standard deviation. Without limits, a driver that sorts a few moves perfectly would
# take the likelihood's maximum to infinity.
_LARGEST_LOG_ODDS = 25.0
_STEEPEST = 10.0
_SLOPE_SPREAD = 1.25  # of all that the drivers add to the log odds


def driven_matrices(coefficients: Coefficients, drivers: Floats) -> Floats:
    """Periods x regimes x regimes, after the axes of any stack."""
    added = np.einsum("...ijk,tk->...tij", coefficients.tvtp, drivers)
    return softmax(coefficients.gamma[..., None, :, :] + added, axis=-1)


class DriverUnits(NamedTuple):
    """The optimiser's, in which the drivers are standardised."""

    centres: Floats
    scales: Floats

    def drivers(self, values: Floats) -> Floats:
        return (values - self.centres) / self.scales

    def to_users(self, coefficients: Coefficients) -> Coefficients:
        tvtp = coefficients.tvtp / self.scales
        return coefficients._replace(gamma=coefficients.gamma - tvtp @ self.centres, tvtp=tvtp)

    def from_users(self, coefficients: Coefficients) -> Coefficients:
        gamma = coefficients.gamma + coefficients.tvtp @ self.centres
        return coefficients._replace(gamma=gamma, tvtp=coefficients.tvtp * self.scales)


def _log_odds(gamma: Floats) -> Floats:
    logs = np.log(np.maximum(gamma, SMALLEST_PROBABILITY))
    return logs - logs.diagonal(axis1=-2, axis2=-1)[..., None]


class DrivenTransitions(Transitions):
    """The block gamma holds the intercepts. The chain starts from the stationary distribution of its first period."""

    def __init__(self, places: Coefficients, drivers: tuple[str, ...]) -> None:
        super().__init__(places)
        self.drivers = drivers
        self._moves = 1 - np.eye(self.regimes)
        terms = {_TERM: places.gamma} | {f"{_TERM}.{name}": places.tvtp[..., k] for k, name in enumerate(drivers)}
        self._places = {
            ParameterName(term, (i + 1, j + 1)): int(block[i, j])
            for term, block in terms.items()
            for i, j in permutations(range(self.regimes), 2)
        }

    def names(self) -> dict[ParameterName, int | None]:
        return dict(self._places)

    def reported(self, flat: Floats) -> Floats:
        return flat[..., list(self._places.values())]

    def free_parameters(self, shared: Collection[str]) -> Iterator[Free]:
        return (Free(name, {place: 1.0}, 0.0) for name, place in self._places.items())

    def offsets(self) -> dict[int, float]:
        return {}

    def constraints(self, regime: int) -> Iterator[Constraint]:
        for k in np.flatnonzero(self._moves[regime]).tolist():
            move = f"moving from regime {regime + 1} to {k + 1}"
            for sign, chance in ((-1.0, "zero"), (1.0, "one")):
                words = f"the chance of {move}, at the covariates' means, is {chance}"
                yield Constraint([self._place(regime, k)], sign, _LARGEST_LOG_ODDS, words)
                for name, place in zip(self.drivers, self.places.tvtp[regime, k].tolist(), strict=True):
                    words = f"the effect of {name!r} on {move} is as steep as it may be"
                    yield Constraint([place], sign, _STEEPEST, words)

    def blocks(self, parameters: Parameters) -> Blocks:
        if parameters.tvtp is None or parameters.tvtp.shape[2] != 1 + len(self.drivers):
            raise InputError(
                f"In place of gamma this model takes tvtp: intercepts, then slopes for {', '.join(self.drivers)}."
            )
        return {"gamma": parameters.tvtp[..., 0], "tvtp": parameters.tvtp[..., 1:]}

    def fields(self, coefficients: Coefficients) -> dict[str, Floats | None]:
        return {
            "gamma": softmax(coefficients.gamma, axis=1),
            "tvtp": np.dstack([coefficients.gamma, coefficients.tvtp]),
        }

    def is_defined(self, coefficients: Coefficients) -> Flags:
        return np.ones(coefficients.d.shape[:-1], bool)

    def random_start(self, observations: Observations, number: int, generator: np.random.Generator) -> Blocks:
        gamma = super().random_start(observations, number, generator)["gamma"]
        slopes = generator.normal(0, len(self.drivers) ** -0.5, (*gamma.shape, len(self.drivers)))
        return {"gamma": _log_odds(gamma), "tvtp": slopes * self._moves[..., None]}

    def from_normals(self, normals: Coefficients, fixed: Coefficients) -> Blocks:
        centre, spread = LOG_ODDS_OF_LEAVING
        intercepts = (centre + spread * normals.gamma - np.log(self.regimes - 1)) * self._moves
        return {"gamma": intercepts, "tvtp": _SLOPE_SPREAD / len(self.drivers) ** 0.5 * normals.tvtp}

    def matrices(self, coefficients: Coefficients, drivers: Floats) -> Floats:
        return driven_matrices(coefficients, drivers)

    def restated(self, smaller: Coefficients) -> Coefficients:
        has = smaller.tvtp.shape[-1]
        tvtp = np.pad(smaller.tvtp, ((0, 0), (0, 0), (0, len(self.drivers) - has)))
        return smaller._replace(gamma=smaller.gamma if has else _log_odds(smaller.gamma), tvtp=tvtp)
