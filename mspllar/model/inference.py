"""Standard errors: the delta method on the likelihood's curvature, with a reason for each that is missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from mspllar.core.arrays import Floats, Integers, Problem
from mspllar.core.directions import ON_BOUND
from mspllar.model.curvature import curvature, scores
from mspllar.model.likelihood import Likelihood
from mspllar.model.parameters import Parameters, balance_inverse, stationary_distribution
from mspllar.model.specification import Specification

COV_TYPES = ("hessian", "sandwich")
_FLAT, _BINNED_FLAT = 1e-4, 5e-3  # curvature relative to the rough information

HELD = "on a bound"
UNIDENTIFIED = "not identified"
NOT_A_MAXIMUM = "not at a maximum"
_REASONS = ("", HELD, UNIDENTIFIED, NOT_A_MAXIMUM)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariance: Floats  # of the reported parameters; NaN exactly where `reasons` says why
    reasons: dict[int, str]
    bounds: tuple[str, ...]  # the constraints that bind, in words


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


def stacked_values(specification: Specification, covariates: tuple[str, ...], rows: Floats, gamma: Floats) -> Floats:
    """The reported parameters of a stack of fits, from their coefficients in the user's units."""
    if specification.family == "negbin":
        rows = np.concatenate([rows[..., :-1], 1 / rows[..., -1:]], axis=-1)
    parts = (rows, gamma, stationary_distribution(gamma))
    return np.hstack([part.reshape(len(rows), -1) for part in parts])[:, reported(specification, covariates)[1]]


def reported_values(specification: Specification, covariates: tuple[str, ...], parameters: Parameters) -> Floats:
    rows = specification.coefficients(parameters, len(covariates))
    return stacked_values(specification, covariates, rows[None], parameters.gamma[None])[0]


def _derivatives(likelihood: Likelihood, thetas: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """How (coefficients in the user's units, gamma, delta) change along each direction, and delta itself."""
    rows, gamma = likelihood.layout.unpack(np.concatenate([thetas[:, None] + directions, thetas[:, None]], axis=1))
    rows, inverse = likelihood.in_user_units(rows), balance_inverse(gamma[:, -1])
    delta = inverse[:, -1:]
    in_rows, in_gamma = rows[:, :-1] - rows[:, -1:], gamma[:, :-1] - gamma[:, -1:]
    if likelihood.specification.family == "negbin":
        in_rows[..., -1] /= -(rows[:, -1:, :, -1] ** 2)
    in_delta = -(delta[:, None] @ in_gamma)[:, :, 0, :-1] @ inverse[:, :-1]
    parts = [part.reshape(*directions.shape[:2], -1) for part in (in_rows, in_gamma, in_delta)]
    return np.concatenate(parts, axis=2), delta[:, 0]


def covariances(
    likelihood: Likelihood, problems: Sequence[Problem], thetas: Floats, cov_type: str = "hessian"
) -> tuple[Floats, Integers]:
    """For a stack of fits: the covariance of the reported parameters, and for each its place in `_REASONS`."""
    places = reported(likelihood.specification, likelihood.data.covariate_names)[1]
    free, directions, matrix = curvature(likelihood, problems, thetas)
    finite, flat = np.isfinite(matrix).all(axis=(1, 2)), _BINNED_FLAT if likelihood.bins > 1 else _FLAT
    values, vectors = np.linalg.eigh(np.where(np.reshape(finite, (-1, 1, 1)), matrix, 0.0))
    axes, curved = vectors.mT @ directions, values[..., None] > flat
    loadings, delta = _derivatives(likelihood, thetas, axes)
    loadings, inverse = loadings[..., places], curved / np.maximum(values[..., None], flat)
    root = loadings * np.sqrt(inverse)
    unidentified = (loadings**2 * ~curved).sum(axis=1) / flat > 0.05 * (root**2).sum(axis=1)
    if cov_type == "sandwich":
        root = (scores(likelihood, thetas[0]).T @ vectors[0] @ (loadings[0] * inverse[0]))[None]
    covariance = root.mT @ root

    unmoved = abs(free @ likelihood.layout.space.expand.T).max(axis=1) < 1e-9
    held = np.hstack([unmoved, delta * (1 - delta) < 1e-6])[:, places]
    held |= (covariance.diagonal(axis1=1, axis2=2) == 0) & ~unidentified
    reasons = np.where(held, _REASONS.index(HELD), unidentified * _REASONS.index(UNIDENTIFIED))
    reasons[~finite | (values[:, 0] < -10 * flat)] = _REASONS.index(NOT_A_MAXIMUM)
    covariance[(reasons[:, None] + reasons[..., None]) > 0] = np.nan
    return covariance, reasons


def no_uncertainty(size: int) -> Uncertainty:
    return Uncertainty(np.full((size, size), np.nan), dict.fromkeys(range(size), NOT_A_MAXIMUM), ())


def uncertainty(likelihood: Likelihood, parameters: Parameters, cov_type: str = "hessian") -> Uncertainty:
    layout, theta = likelihood.layout, likelihood.theta(parameters)
    covariance, reasons = covariances(likelihood, [likelihood.problem], theta[None], cov_type)
    bounds = tuple(layout.bounds[k] for k in np.flatnonzero(layout.slack(theta) <= ON_BOUND))
    return Uncertainty(covariance[0], {k: _REASONS[code] for k, code in enumerate(reasons[0].tolist()) if code}, bounds)
