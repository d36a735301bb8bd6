"""The two estimators of a model with a hidden risk. Both search on the normals of its prior, which have no bounds."""

from typing import Self

import numpy as np
from scipy import optimize

from mspllar.core import Floats, flatten
from mspllar.errors import InputError
from mspllar.inference import Bayesian, Covariance, Estimate, Estimator, MaximumLikelihood, Posterior, Search, Target
from mspllar.inference.estimator import SAME_OPTIMUM
from mspllar.inference.inference import FIXED
from mspllar.inference.maximum_likelihood import ON_A_BOUND, UNIDENTIFIED
from mspllar.inference.mode import rough_modes
from mspllar.models.frailty.likelihood import FINE, RiskLikelihood
from mspllar.models.frailty.parametrisation import RiskParametrisation
from mspllar.models.switching.estimation.prior import ModelTarget
from mspllar.models.switching.estimators import LONGEST_EXPLORED, local_remarks, why_local
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters
from mspllar.text import listed

_REMEDY = "Try a simpler hidden risk, or fewer terms"
_STARTS, _FEWEST_STARTS = 8, 4
# Maximum likelihood keeps this much of the prior, so that an estimate on a bound stays finite.
_TRACE_OF_PRIOR = 1e-6
_FAR_OUT = 3.0  # a normal beyond this, along which the likelihood is flat, has reached a bound
_FLAT, _STEP = 0.01, 0.02  # a curvature in the normals; and a step in standard errors, for differences
_STATIONARY = 1e-3


class RiskTarget(Target):
    """The normals are those of the regime's free coefficients, then the risk's."""

    def __init__(self, model: SwitchingModel) -> None:
        self.names, self._plain = RiskParametrisation(model), ModelTarget(model.with_options(frailty="none"))
        objective = self._plain.objective
        self._likelihood = RiskLikelihood(objective.structure, objective.observations, self.names.risk, FINE)
        self.size, self.noise = len(self.names.free_labels), objective.noise + FINE

    def _risk(self, normals: Floats) -> Floats:
        return self.names.risk.from_normals(normals[:, self._plain.size :], self._plain.prior.scales.log_rate_sd)

    def loglike(self, normals: Floats) -> Floats:
        coefficients = self._plain.objective.space.unpack(self._plain.thetas(normals))
        return self._likelihood.loglike(np.hstack([flatten(coefficients), self._risk(normals)]))

    def rows(self, normals: Floats) -> Floats:
        """In the user's units."""
        coefficients = self._plain.objective.coefficients(self._plain.thetas(normals))
        return np.hstack([flatten(coefficients), self._risk(normals)])

    def normals_of(self, row: Floats) -> Floats:
        """Each normal raises or lowers one parameter given the others, so least squares finds them."""
        scales = np.array([name.scale for name in self.names.names.values()])

        def stretched(rows: Floats) -> Floats:
            values = self.names.reported(rows)
            return np.where(scales == "linear", values, np.log(abs(values) + 1e-300))

        wanted, near = stretched(row), stretched(self.rows(np.vstack([np.eye(self.size), -np.eye(self.size)])))
        spreads = np.ptp(near, axis=0) + 1e-300

        def gaps(normals: Floats) -> Floats:
            return np.nan_to_num((stretched(self.rows(normals[None]))[0] - wanted) / spreads) * (spreads > 1e-200)

        start = np.linspace(0.1, -0.1, self.size)  # two roots that start alike would stay so
        return np.asarray(optimize.least_squares(gaps, start, xtol=1e-14, ftol=1e-14, gtol=1e-14).x)


def _posterior(model: SwitchingModel, search: Search) -> Posterior[RiskTarget]:
    is_long = len(model.data.counts) > LONGEST_EXPLORED
    key = model.data.fingerprint(), model.specification
    return Posterior(
        RiskTarget(model), search, key, _FEWEST_STARTS if is_long else _STARTS, local=bool(why_local(model))
    )


def _estimate(model: SwitchingModel, target: RiskTarget, normals: Floats, *search: bool | int) -> Estimate:
    parameters = target.names.parameters(target.rows(normals[None])[0])
    return Estimate(parameters, model.loglike(parameters), *search)  # type: ignore[arg-type]


def _without_prior(target: RiskTarget, normals: Floats) -> tuple[float, Floats, Floats]:
    """Minus the log-likelihood, with its gradient and Hessian."""
    (value,), (gradient,), (curvature,) = target.slopes(normals[None], curved=True)
    removed = 1 - _TRACE_OF_PRIOR
    return (
        -value - removed * normals @ normals / 2,
        -gradient - removed * normals,
        curvature - removed * np.eye(target.size),
    )


def _is_stationary(gradient: Floats, hessian: Floats) -> bool:
    values, vectors = np.linalg.eigh(hessian)
    return bool(((gradient @ vectors) ** 2 / np.maximum(abs(values), _FLAT)).sum() < _STATIONARY)


def _climb(target: RiskTarget, start: Floats) -> tuple[float, Floats, bool]:
    known: dict[bytes, tuple[float, Floats, Floats]] = {}

    def at(normals: Floats) -> tuple[float, Floats, Floats]:
        if (key := normals.tobytes()) not in known:
            known[key] = _without_prior(target, normals)
        return known[key]

    def stop_at_the_top(intermediate_result: optimize.OptimizeResult) -> None:
        if _is_stationary(100 * at(intermediate_result.x)[1], at(intermediate_result.x)[2]):
            raise StopIteration

    found = optimize.minimize(
        lambda normals: at(normals)[:2],
        start,
        method="trust-exact",
        jac=True,
        hess=lambda normals: at(normals)[2],
        callback=stop_at_the_top,
        options={"maxiter": 100, "max_trust_radius": 3.0},
    )
    return -found.fun, found.x, _is_stationary(*at(found.x)[1:])


def _maximum(model: SwitchingModel, search: Search) -> Estimate:
    """Posterior modes from several starts lie near the likelihood's peaks, and are easier to find."""
    posterior = _posterior(model, search)
    target, starts = posterior.target, search.starts or posterior.starts
    normals, values = rough_modes(target, starts, np.random.default_rng(search.seed))
    if not np.isfinite(values).any():
        raise InputError("No start value gives these counts a positive likelihood. Check them for errors.")
    order = np.argsort(-values)[: np.isfinite(values).sum()]
    firsts = np.flatnonzero(np.diff(values[order], prepend=np.inf) < -SAME_OPTIMUM)
    peaks, alike = [_climb(target, normals[order[k]]) for k in firsts], np.diff(firsts, append=len(order))
    best, top, converged = max(peaks, key=lambda peak: peak[0])
    reached = sum(number for number, peak in zip(alike.tolist(), peaks, strict=True) if peak[0] >= best - SAME_OPTIMUM)
    return _estimate(model, target, top, converged, starts, reached)


class RiskMaximum(MaximumLikelihood):
    remedy = _REMEDY

    def __init__(
        self, model: SwitchingModel, estimator: Estimator, parameters: Parameters, estimate: Estimate | None = None
    ) -> None:
        if estimator.cov_type != "hessian":
            raise InputError(
                "A hidden risk has no sandwich errors, since its likelihood is no sum over the periods. Use the "
                "Hessian's, or the Bayesian estimator."
            )
        self.model, self.parameters, names = model, parameters, RiskParametrisation(model)
        super().__init__(estimator, names, names.row(parameters), estimate)

    @classmethod
    def search(cls, model: SwitchingModel, estimator: Estimator, start: Parameters | None) -> Self:
        if start is None:
            key = "maximum", model.data.fingerprint(), model.specification
            estimate = estimator.search.once(key, lambda: _maximum(model, estimator.search))
        else:
            target = RiskTarget(model)
            _, top, converged = _climb(target, target.normals_of(target.names.row(start)).clip(-_FAR_OUT, _FAR_OUT))
            estimate = _estimate(model, target, top, converged, 1, 1)
        return cls(model, estimator, estimate.parameters, estimate)

    def _find_covariance(self) -> Covariance | None:
        if not self.converged:
            return None
        target, labels = RiskTarget(self.model), list(self.labels)
        normals = target.normals_of(self.point)
        curvature = _curvature(target, normals)
        flat = curvature.diagonal() < _FLAT
        bound = flat & (abs(normals) > _FAR_OUT)
        values, vectors = np.linalg.eigh(curvature[~flat][:, ~flat])
        if values.min(initial=0) < -_FLAT:
            return None
        loose = flat & ~bound
        loose[~flat] = (abs(vectors[:, values < _FLAT]) > 0.1).any(axis=1)
        moves = 1e-5 * np.eye(target.size)[~flat]
        ahead, behind = (target.names.reported(target.rows(normals + sign * moves)) for sign in (1, -1))
        slopes = ((ahead - behind) / 2e-5).T @ vectors[:, values >= _FLAT]
        matrix, free = slopes / values[values >= _FLAT] @ slopes.T, np.array(target.names.free_labels)
        reasons = dict.fromkeys(target.names.fixed_labels, FIXED) | dict.fromkeys(free[loose].tolist(), UNIDENTIFIED)
        reasons |= dict.fromkeys(free[bound].tolist(), ON_A_BOUND)
        places = [labels.index(label) for label in reasons]
        matrix[places] = matrix[:, places] = np.nan
        bounds = (f"the search ended on a bound for {listed(free[bound])}",) if bound.any() else ()
        return Covariance(matrix, dict(zip(places, reasons.values(), strict=True)), bounds)


def _curvature(target: RiskTarget, normals: Floats) -> Floats:
    """Minus the log-likelihood's Hessian, by central differences over a small part of each standard error."""
    steps = _STEP / np.sqrt(np.maximum(_without_prior(target, normals)[2].diagonal(), 1.0))
    moves, signs = np.diag(steps), np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    corners = [target.loglike((normals + i * moves[:, None] + j * moves).reshape(-1, target.size)) for i, j in signs]
    return -np.reshape(signs.prod(axis=1) @ corners, (target.size, -1)) / (4 * np.outer(steps, steps))


class RiskPosterior(Bayesian[RiskTarget]):
    remedy = _REMEDY

    def __init__(self, model: SwitchingModel, estimator: Estimator, parameters: Parameters, estimate: Estimate) -> None:
        self.model, self.parameters, posterior = model, parameters, _posterior(model, estimator.search)
        names = posterior.target.names
        super().__init__(estimator, names, names.row(parameters), estimate, posterior)
        self.presumed = frozenset(name.term for name in names.risk.names if name.scale != "linear")

    @classmethod
    def search(cls, model: SwitchingModel, estimator: Estimator, start: Parameters | None) -> Self:
        posterior = _posterior(model, estimator.search)
        estimate = _estimate(model, posterior.target, posterior.mode.normals, *posterior.mode[2:])
        return cls(model, estimator, estimate.parameters, estimate)

    def _rows_of(self, normals: Floats) -> Floats:
        return self.posterior.target.rows(normals)

    def remarks(self) -> list[str]:
        return local_remarks(self.model)
