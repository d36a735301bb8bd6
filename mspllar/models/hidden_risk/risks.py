"""The kinds of hidden risk: their parameters, priors and motion.

Values are rows of a risk's parameters, in the order of its `names`.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit

from mspllar.core import Flags, Floats
from mspllar.core.hidden.arma import arma_dynamics
from mspllar.core.hidden.jumps import jump_dynamics
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.switching.parts.predictor import STABILITY_BOUND

_SD = ParameterName("risk_sd", scale="log")
_MEMORY = ParameterName("risk_rho", scale="logit")


def _sd(normal: Floats, log_rate_sd: float) -> Floats:
    return 0.5 * log_rate_sd * np.exp(normal)


def _root(normal: Floats, centre: float = 2.0) -> Floats:
    return STABILITY_BOUND * expit(centre + 1.75 * normal)


class Risk(ABC):
    title: str  # in a sentence
    names: tuple[ParameterName, ...]
    jumps = False

    @abstractmethod
    def from_normals(self, normals: Floats, log_rate_sd: float) -> Floats:
        """The prior: values from standard normals, on the scale of counts whose logs have this standard deviation."""

    @abstractmethod
    def dynamics(self, values: Floats) -> Floats:
        """As the kernels take them."""

    def is_defined(self, values: Floats) -> Flags:
        """Whether the risk is stationary, and no standard deviation or chance is out of its range."""
        return np.asarray((values[..., 0] >= 0) & (abs(values[..., 1:]) < 1).all(axis=-1))


class Autoregressive(Risk):
    title = "an AR(1) hidden risk"
    names = (_SD, _MEMORY)

    def from_normals(self, normals: Floats, log_rate_sd: float) -> Floats:
        return np.column_stack([_sd(normals[:, 0], log_rate_sd), _root(normals[:, 1])])

    def dynamics(self, values: Floats) -> Floats:
        sd, rho = values.T
        return arma_dynamics(rho, 0 * sd, 0 * sd, sd)


class Smooth(Risk):
    """An AR(2) with two positive roots, of which the larger comes first."""

    title = "a smooth hidden risk"
    names = (_SD, _MEMORY, ParameterName("risk_rho2", scale="logit"))

    def from_normals(self, normals: Floats, log_rate_sd: float) -> Floats:
        return np.column_stack([_sd(normals[:, 0], log_rate_sd), -np.sort(-_root(normals[:, 1:]), axis=1)])

    def dynamics(self, values: Floats) -> Floats:
        sd, one, two = values.T
        return arma_dynamics((one + two) / (1 + one * two), -one * two, 0 * sd, sd)


class Waves(Risk):
    """An ARMA(2, 1), by the two partial autocorrelations of its autoregression and its moving average."""

    title = "a hidden risk in waves"
    names = (_SD, *map(ParameterName, ("risk_pacf1", "risk_pacf2", "risk_ma")))

    def from_normals(self, normals: Floats, log_rate_sd: float) -> Floats:
        motion = (1 - 1e-6) * np.tanh(np.array([2.5, -0.75, 0.0]) + np.array([1.25, 1.25, 1.0]) * normals[:, 1:])
        return np.column_stack([_sd(normals[:, 0], log_rate_sd), motion])

    def dynamics(self, values: Floats) -> Floats:
        sd, first, second, moving_average = values.T
        return arma_dynamics(first, second, moving_average, sd)


class Jumps(Risk):
    """Shifts of level have a long memory and go either way. Outside shocks fade sooner, and go up."""

    title = "a hidden risk that jumps"
    jumps = True
    names = (
        _SD,
        _MEMORY,
        ParameterName("jump_sd", scale="log"),
        ParameterName("jump_mean"),
        ParameterName("jump_chance", scale="logit"),
        ParameterName("outlier_chance", scale="logit"),
    )

    def from_normals(self, normals: Floats, log_rate_sd: float) -> Floats:
        drift, memory, size, rise, lasting, passing = normals.T
        sizes = 0.25 * np.exp(1.5 * drift), np.exp(0.75 * size), 0.5 + rise
        sd, jump_sd, jump_mean = (log_rate_sd * each for each in sizes)
        chances = 0.5 * expit(-3.3 + 1.25 * lasting), 0.5 * expit(-4.3 + 1.25 * passing)
        return np.column_stack([sd, _root(memory, 3.0), jump_sd, jump_mean, *chances])

    def dynamics(self, values: Floats) -> Floats:
        sd, rho, *others = values.T
        return jump_dynamics(rho, sd, *others)

    def is_defined(self, values: Floats) -> Flags:
        sizes_and_chances = np.delete(values, [1, 3], axis=-1)
        within = (abs(values[..., 1]) < 1) & (values[..., 4:].sum(axis=-1) <= 1)
        return np.asarray(within & (sizes_and_chances >= 0).all(axis=-1))


RISKS: dict[str, Risk] = {"ar1": Autoregressive(), "smooth": Smooth(), "waves": Waves(), "jumps": Jumps()}
