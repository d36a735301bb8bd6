"""Inference from the curvature of the likelihood: Wald intervals and the delta method."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from scipy.special import chdtrc, expit, logit, ndtr, ndtri

from mspllar.core import Floats
from mspllar.errors import InputError, probability
from mspllar.inference.estimator import Estimate, Estimator
from mspllar.inference.inference import FIXED, Inference, Quantities
from mspllar.inference.parametrisation import ParameterName, Parametrisation
from mspllar.inference.search import FLAT, TRACE_OF_PRIOR, Climb
from mspllar.inference.target import Target
from mspllar.memo import lazy
from mspllar.text import capitalised, listed

ON_A_BOUND = "on a bound"
UNIDENTIFIED = "not identified"
NOT_A_MAXIMUM = "not at a maximum"
FAR_OUT = 3.0  # a normal beyond this, along which the likelihood is flat, has reached a bound


class Covariance(NamedTuple):
    matrix: Floats  # of the reported parameters; NaN exactly where `reasons` says why
    reasons: dict[int, str]
    bounds: tuple[str, ...] = ()  # the constraints that bind, in words


def wald_limits(names: Sequence[ParameterName], estimates: Floats, margins: Floats) -> tuple[Floats, Floats]:
    """The lower and upper ends of intervals that are symmetric on each parameter's own scale.

    Parameters
    ----------
    names : list
        Those of the last axis of the others.
    estimates, margins : ndarray
        For one fit or a stack. A margin is a standard error times a normal quantile.
    """
    scales = np.array([name.scale for name in names])
    sides = np.array([-margins, margins])
    chance = estimates.clip(1e-12, 1 - 1e-12)
    positive = estimates.clip(1e-300)
    with np.errstate(over="ignore"):
        on_logit = expit(logit(chance) + sides / (chance * (1 - chance)))
        on_log = positive * np.exp((sides / positive).clip(-100, 100))
    lower, upper = np.select([scales == "logit", scales == "log"], [on_logit, on_log], estimates + sides)
    return lower, upper


def _margins(errors: Floats, alpha: float) -> Floats:
    probability("alpha", alpha)
    return ndtri(1 - alpha / 2) * errors


def _table(estimate: Floats, error: Floats, margin: Floats) -> pd.DataFrame:
    columns = {"estimate": estimate, "std_error": error, "lower": estimate - margin, "upper": estimate + margin}
    return pd.DataFrame(columns | {"p_value": 2 * ndtr(-abs(estimate / error))})


class MaximumLikelihood(Inference):
    dispensable = "terms"  # what a simpler model has fewer of

    @abstractmethod
    def _find_covariance(self) -> Covariance | None:
        """None if the point is no maximum."""

    @lazy
    def _covariance(self) -> Covariance:
        size = len(self.parametrisation.names)
        found = self._find_covariance()
        return found or Covariance(np.full((size, size), np.nan), dict.fromkeys(range(size), NOT_A_MAXIMUM))

    @property
    def converged(self) -> bool:
        return self.estimate is not None and self.estimate.converged

    @lazy
    def missing_errors(self) -> dict[str, str]:
        return {self.labels[k]: reason for k, reason in self._covariance.reasons.items()}

    def covariance(self) -> pd.DataFrame:
        return pd.DataFrame(self._covariance.matrix, self.labels, self.labels)

    @lazy
    def errors(self) -> Floats:
        return np.sqrt(self._covariance.matrix.diagonal())

    def intervals(self, alpha: float) -> tuple[Floats, Floats]:
        names = list(self.parametrisation.names.values())
        return wald_limits(names, self.params.to_numpy(), _margins(self.errors, alpha))

    def p_values(self) -> Floats:
        return 2 * ndtr(-abs(self.params.to_numpy() / self.errors))

    def assess(self, quantities: Quantities, alpha: float, most: int | None = None) -> pd.DataFrame:
        labels = self.parametrisation.free_labels
        values = self.params[labels].to_numpy()
        errors = self.errors[self.labels.get_indexer(labels)]
        steps = 1e-3 * np.where(errors > 0, errors, 1e-4 * abs(values) + 1e-12)
        moved = quantities(self.parametrisation.from_free_values(np.vstack([values, values + np.diag(steps)])))
        estimate = moved[0]
        slopes = (moved[1:] - moved[0]) / steps[:, None]
        known = self._known_covariance(labels)
        error = np.sqrt(np.einsum("ik,ij,jk->k", slopes, np.nan_to_num(known), slopes).clip(0))
        error[(error == 0) | (slopes[np.isnan(known.diagonal())] != 0).any(axis=0)] = np.nan
        return _table(estimate, error, _margins(error, alpha))

    def assess_sums(self, weights: pd.DataFrame, alpha: float) -> pd.DataFrame:
        labels = list(weights)
        rows = weights.to_numpy()
        variance = np.einsum("ti,ij,tj->t", rows, self._known_covariance(labels), rows).clip(0)
        estimate = rows @ self.params[labels].to_numpy()
        error = np.where(variance > 1e-18, np.sqrt(variance), np.nan)
        return _table(estimate, error, _margins(np.sqrt(variance), alpha)).assign(p_positive=ndtr(-estimate / error))

    def _known_covariance(self, labels: list[str]) -> Floats:
        """The covariance of `labels`, in which a parameter on a bound counts as fixed."""
        matrix = self._covariance.matrix[np.ix_(*[self.parametrisation.labels.get_indexer(labels)] * 2)]
        fixed = np.array([self.missing_errors.get(label) in (ON_A_BOUND, FIXED) for label in labels], bool)
        if not fixed.all():
            matrix[fixed] = matrix[:, fixed] = 0.0
        return matrix

    def _distance_from(self, weights: Floats, values: Floats, precision: Floats) -> tuple[float, float]:
        gaps = weights @ self.params.to_numpy() - values
        statistic = float(gaps @ precision @ gaps)
        return statistic, float(chdtrc(len(values), statistic))

    def search_warnings(self) -> list[str]:
        found = []
        if not self.converged:
            found.append(
                "These parameters were given, and are not a maximum of the constrained likelihood."
                if self.estimate is None
                else "The search did not converge: the likelihood is too rough here to reach a maximum, so the "
                f"estimates are unreliable and have no standard errors. {self.remedy}."
            )
        elif NOT_A_MAXIMUM in self.missing_errors.values():
            found.append(
                "The likelihood is level here but does not curve down in every direction, so there are no standard "
                f"errors. The data probably support fewer {self.dispensable}."
            )
        if flat := [name for name, reason in self.missing_errors.items() if reason == UNIDENTIFIED]:
            found.append(
                f"The data do not determine {listed(flat)}: the likelihood is flat along them (a singular Hessian), "
                f"so they have no standard errors. A simpler model, with fewer {self.dispensable}, fits as well."
            )
        return found

    def remarks(self) -> list[str]:
        bounds = capitalised(listed(self._covariance.bounds))
        return [f"{bounds}. A value on a bound has no standard error; the others hold it fixed."] if bounds else []


def normals_of(target: Target, names: Parametrisation, row: Floats) -> Floats:
    """Each normal raises or lowers one parameter given the others, so least squares finds them."""
    is_linear = np.array([name.scale == "linear" for name in names.names.values()])

    def stretched(rows: Floats) -> Floats:
        values = names.reported(rows)
        return np.where(is_linear, values, np.log(abs(values) + 1e-300))

    wanted = stretched(row)
    spreads = np.ptp(stretched(target.rows(np.vstack([np.eye(target.size), -np.eye(target.size)]))), axis=0) + 1e-300

    def gaps(normals: Floats) -> Floats:
        return np.nan_to_num((stretched(target.rows(normals[None]))[0] - wanted) / spreads) * (spreads > 1e-200)

    start = np.linspace(0.1, -0.1, target.size)  # two roots that start alike would stay so
    return np.asarray(scipy.optimize.least_squares(gaps, start, xtol=1e-14, ftol=1e-14, gtol=1e-14).x)


class MaximumOnNormals(MaximumLikelihood):
    """The target's normals stand for the free parameters, in their order."""

    def __init__(
        self, estimator: Estimator, names: Parametrisation, point: Floats, estimate: Estimate | None, target: Target
    ) -> None:
        if estimator.cov_type != "hessian":
            raise InputError(
                "A hidden risk has no sandwich errors, since its likelihood is no sum over the periods. Use the "
                "Hessian's, or the Bayesian estimator."
            )
        super().__init__(estimator, names, point, estimate)
        self._target = target

    def _find_covariance(self) -> Covariance | None:
        if not (self.estimate and self.estimate.converged):
            return None
        target = self._target
        names = self.parametrisation
        peak = self.estimate.peak
        if peak is None:
            peak = Climb(target, TRACE_OF_PRIOR).peak(
                normals_of(target, names, self.point), np.eye(target.size) / 10, 0
            )
        (curvature,) = target.curvatures(peak.normals[None], peak.axes[None])
        flat = curvature.diagonal() < FLAT
        bound = flat & (abs(peak.normals) > FAR_OUT)
        values, vectors = np.linalg.eigh(curvature[~flat][:, ~flat])
        if values.min(initial=0) < -FLAT:
            return None
        loose = flat & ~bound
        loose[~flat] = (abs(vectors[:, values < FLAT]) > 0.1).any(axis=1)
        moves = 1e-5 * np.eye(target.size)[~flat]
        changes = names.reported(target.rows(peak.normals + moves)) - names.reported(target.rows(peak.normals - moves))
        slopes = (changes / 2e-5).T @ vectors[:, values >= FLAT]
        matrix = slopes / values[values >= FLAT] @ slopes.T
        free = np.array(names.free_labels)
        reasons = dict.fromkeys(names.fixed_labels, FIXED)
        reasons |= dict.fromkeys(free[loose], UNIDENTIFIED) | dict.fromkeys(free[bound], ON_A_BOUND)
        places = names.labels.get_indexer(list(reasons)).tolist()
        matrix[places] = matrix[:, places] = np.nan
        bounds = (f"the search ended on a bound for {listed(free[bound])}",) if bound.any() else ()
        return Covariance(matrix, dict(zip(places, reasons.values(), strict=True)), bounds)
