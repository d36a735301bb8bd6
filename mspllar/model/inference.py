"""Standard errors: the Hessian along the directions the constraints leave free, then the delta method."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from mspllar.core.arrays import Floats, Integers
from mspllar.core.objective import rough_information, values_and_gradients
from mspllar.model.layout import ON_BOUND
from mspllar.model.likelihood import Likelihood
from mspllar.model.parameters import Parameters
from mspllar.model.posterior import log_evidence
from mspllar.model.specification import Specification

COV_TYPES = ("hessian", "sandwich")
# Steps are in rough standard errors, and curvature is relative to the rough information.
_STEP, _BINNED_STEP, _SCORE_STEP = 1e-6, 0.05, 1e-3
_FLAT, _BINNED_FLAT = 1e-4, 5e-3

HELD = "on a bound"
UNIDENTIFIED = "not identified"
NOT_A_MAXIMUM = "not at a maximum"


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariance: Floats  # of the reported parameters; NaN exactly where `reasons` says why
    reasons: dict[int, str]
    bounds: tuple[str, ...]  # the constraints that bind, in words

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


@lru_cache(maxsize=64)
def reported(specification: Specification, covariates: tuple[str, ...]) -> tuple[pd.Index, Integers]:
    """The names of the reported parameters, and their places in (coefficients, gamma, delta) flattened."""
    regimes, width = specification.k_regimes, specification.first_covariate + len(covariates) + 1
    columns = specification.columns(covariates)
    places = {f"{name}[{j + 1}]": j * width + column for name, column in columns.items() for j in range(regimes)}
    if regimes > 1:
        chain = [f"gamma[{i + 1},{j + 1}]" for i in range(regimes) for j in range(regimes)]
        chain += [f"delta[{j + 1}]" for j in range(regimes)]
        places |= {name: regimes * width + k for k, name in enumerate(chain)}
    return pd.Index(list(places)), np.array(list(places.values()))


def reported_values(specification: Specification, covariates: tuple[str, ...], parameters: Parameters) -> Floats:
    rows = specification.coefficients(parameters, len(covariates))
    if parameters.phi is not None:
        rows[:, -1] = parameters.phi
    flat = np.concatenate([rows.ravel(), parameters.gamma.ravel(), parameters.delta])
    return flat[reported(specification, covariates)[1]]


def _derivatives(likelihood: Likelihood, theta: Floats, delta: Floats, directions: Floats) -> Floats:
    """How (coefficients in the user's units, gamma, delta) change along each direction."""
    layout, count = likelihood.layout, len(directions)
    rows, gamma = layout.unpack(np.vstack([theta + directions, theta]))
    rows = likelihood.in_user_units(rows)
    in_rows, in_gamma = rows[:-1] - rows[-1], gamma[:-1] - gamma[-1]
    if likelihood.specification.family == "negbin":
        in_rows[..., -1] /= -(rows[-1, :, -1] ** 2)
    in_delta = delta @ in_gamma @ np.linalg.inv(np.eye(layout.regimes) - gamma[-1] + delta)
    return np.hstack([in_rows.reshape(count, -1), in_gamma.reshape(count, -1), in_delta])


def _steps(likelihood: Likelihood, theta: Floats, directions: Floats, step: float) -> Floats:
    """`step`, shortened where it would cross half the way to a constraint that does not bind."""
    slack = likelihood.layout.slack(theta)
    speeds = abs(directions @ likelihood.layout.space.rows.T) / np.where(slack > ON_BOUND, slack, np.inf)
    return 1 / np.maximum(2 * speeds.max(axis=1, initial=0.0), 1 / step)[:, None]


def _scores(likelihood: Likelihood, theta: Floats, directions: Floats) -> Floats:
    """Each period's score along each direction."""
    tape, scores = likelihood.new_tape(), []
    steps = _steps(likelihood, theta, directions, _BINNED_STEP if likelihood.bins > 1 else _SCORE_STEP)
    for direction, step in zip(directions, steps, strict=True):
        sides = []
        for sign in (1, -1):
            values_and_gradients(likelihood.problem, tape, np.array([theta + sign * step * direction]))
            sides.append(np.diff(log_evidence(tape)))
        scores.append((sides[0] - sides[1]) / (2 * step))
    return np.array(scores)


def _curvature(likelihood: Likelihood, theta: Floats, free: Floats) -> tuple[Floats, Floats]:
    """Directions spanning `free`, about one standard error long, and minus the Hessian along them.

    In these units the Hessian is well conditioned whatever the scale of the data.
    """
    problem, tape = likelihood.problem, likelihood.new_tape()
    centre = values_and_gradients(problem, tape, np.array([theta]))[1]
    factor, failed = lapack.dpotrf(free @ rough_information(problem, tape) @ free.T, lower=True)
    directions = free if failed else lapack.dtrtri(factor, lower=True)[0] @ free
    binned = likelihood.bins > 1
    steps = _steps(likelihood, theta, directions, _BINNED_STEP if binned else _STEP)
    ahead = values_and_gradients(problem, tape, np.ascontiguousarray(theta + steps * directions))[1]
    if binned:  # the long steps that rise above the binning noise need central differences
        centre = values_and_gradients(problem, tape, np.ascontiguousarray(theta - steps * directions))[1]
        steps = 2 * steps
    curvature = (centre - ahead) / steps @ directions.T
    return directions, (curvature + curvature.T) / 2


def no_uncertainty(size: int, reason: str, bounds: tuple[str, ...] = ()) -> Uncertainty:
    return Uncertainty(np.full((size, size), np.nan), dict.fromkeys(range(size), reason), bounds)


def uncertainty(likelihood: Likelihood, parameters: Parameters, cov_type: str = "hessian") -> Uncertainty:
    layout, theta, delta = likelihood.layout, likelihood.theta(parameters), parameters.delta
    places = reported(likelihood.specification, likelihood.data.covariate_names)[1]
    binding = np.flatnonzero(layout.slack(theta) <= ON_BOUND)
    bounds, free = tuple(layout.bounds[k] for k in binding), np.eye(layout.size)
    if len(binding):
        _, sizes, basis = np.linalg.svd(layout.space.rows[binding])
        free = basis[(sizes > 1e-9).sum() :]
    if len(free) == 0:
        return no_uncertainty(len(places), HELD, bounds)
    directions, curvature = _curvature(likelihood, theta, free)
    if not np.isfinite(curvature).all():
        return no_uncertainty(len(places), NOT_A_MAXIMUM, bounds)
    flat = _BINNED_FLAT if likelihood.bins > 1 else _FLAT
    values, vectors = np.linalg.eigh(curvature)
    if values[0] < -10 * flat:
        return no_uncertainty(len(places), NOT_A_MAXIMUM, bounds)

    curved, axes = values > flat, vectors.T @ directions
    loadings = _derivatives(likelihood, theta, delta, axes)[:, places]
    root = loadings[curved] / np.sqrt(values[curved, None])
    unidentified = (loadings[~curved] ** 2).sum(axis=0) / flat > 0.05 * (root**2).sum(axis=0)
    if cov_type == "sandwich" and curved.any():
        root = _scores(likelihood, theta, axes[curved]).T @ (loadings[curved] / values[curved, None])
    covariance = root.T @ root

    held = np.concatenate([abs(layout.space.expand @ free.T).max(axis=1) < 1e-9, delta * (1 - delta) < 1e-6])
    held = held[places] | ((covariance.diagonal() == 0) & ~unidentified)
    reasons = {int(k): HELD if held[k] else UNIDENTIFIED for k in np.flatnonzero(held | unidentified)}
    if reasons:
        covariance[list(reasons)] = covariance[:, list(reasons)] = np.nan
    return Uncertainty(covariance, reasons, bounds)
