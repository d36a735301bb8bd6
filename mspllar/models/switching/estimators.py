"""The two estimators of this model."""

from typing import Self

import numpy as np
from scipy.special import chdtri

from mspllar.checks import one_of, probability
from mspllar.core import Floats, flatten
from mspllar.errors import InputError
from mspllar.inference import Bayesian, Covariance, Estimate, Estimator, MaximumLikelihood, Posterior, Search
from mspllar.memo import lazy
from mspllar.models.switching.estimation.covariance import covariance_at
from mspllar.models.switching.estimation.objective import Objective, Peak
from mspllar.models.switching.estimation.prior import ModelTarget
from mspllar.models.switching.estimation.profile import profile_limit
from mspllar.models.switching.estimation.search import GlobalSearch, local_search
from mspllar.models.switching.filtering.run import smoothed_in_lanes
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters
from mspllar.models.switching.parts.transitions import each_renumbered

LONGEST_EXPLORED = 2000  # periods; a longer series is sampled around its mode
_STARTS_PER_REGIME, _FEWEST_STARTS, _FULL_EFFORT_PERIODS = 16, 8, 1000
WALD_ASSUMES = (
    "The Wald test assumes that the regimes are real and that no hidden risk moves the counts. Otherwise it rejects "
    "far too often, even on pure noise, so it is no verdict on contagion."
)


class Maximum(MaximumLikelihood):
    """`peak` is the last evaluation of a local search, which need not be made again."""

    dispensable = "regimes or terms"

    def __init__(
        self,
        model: SwitchingModel,
        estimator: Estimator,
        parameters: Parameters,
        estimate: Estimate | None = None,
        peak: Peak | None = None,
    ) -> None:
        self.model, self.parameters, self.remedy, self._peak = model, parameters, model._structure.family.if_rough, peak
        self._coefficients = model._structure.coefficients(parameters)
        super().__init__(estimator, model._structure, flatten(self._coefficients), estimate)

    @classmethod
    def search(cls, model: SwitchingModel, estimator: Estimator, start: Parameters | None) -> Self:
        estimate, peak = (
            (GlobalSearch(estimator.search).run(model), None) if start is None else local_search(model, start)
        )
        return cls(model, estimator, estimate.parameters, estimate, peak)

    def at(self, parameters: Parameters) -> Self:
        """With the regimes renumbered."""
        estimate = self.estimate and self.estimate._replace(parameters=parameters)
        return type(self)(self.model, self.estimator, parameters, estimate)

    @lazy
    def _objective(self) -> Objective:
        return Objective(self.model)

    @lazy
    def converged(self) -> bool:
        if self.estimate is not None:
            return self.estimate.converged
        objective, coefficients = self._objective, self._coefficients
        return objective.admits(coefficients) and objective.is_stationary(objective.theta(coefficients))

    def _find_covariance(self) -> Covariance | None:
        if not (self._objective.admits(self._coefficients) if self.estimate is None else self.converged):
            return None
        peak = self._peak or self._objective.peak(self._objective.theta(self._coefficients)[None])
        return covariance_at(peak, self.estimator.cov_type)

    def profile_limit(self, label: str, side: int, alpha: float) -> float:
        probability("alpha", alpha)
        terms = (*self.model.specification.lag_names, *self.model.data.exog_names)
        one_of("Each name", label, [each for each, name in self.model.terms.items() if name.term in terms])
        if label in self.parametrisation.fixed_labels:
            raise InputError(f"{label} is fixed, so it has no interval.")
        if not self.converged:
            raise InputError("A profile starts from a maximum of the likelihood, and this result is not one.")
        return profile_limit(self._objective, self._coefficients, label, side, float(chdtri(1, alpha)) / 2)


def why_local(model: SwitchingModel) -> str:
    """Why the draws start from the mode and not from the prior, which would take far longer; empty if they do not."""
    if len(model.data.counts) > LONGEST_EXPLORED:
        return f"With over {LONGEST_EXPLORED:,} periods"
    return "With shared seasons" if "seasons" in model.specification.shared else ""


def local_remarks(model: SwitchingModel) -> list[str]:
    reason = why_local(model)
    return [f"{reason} the draws start from the mode, and may miss a distant peak."] if reason else []


def _posterior(model: SwitchingModel, search: Search) -> Posterior[ModelTarget]:
    model, periods = model.with_options(method="ehg"), len(model.data.counts)
    starts = max(int(_STARTS_PER_REGIME * model.k_regimes * min(1, _FULL_EFFORT_PERIODS / periods)), _FEWEST_STARTS)
    key, local = (model.data.fingerprint(), model.specification), bool(why_local(model))
    return Posterior(ModelTarget(model, ordered=not local), search, key, starts, local=local)


class PosteriorMode(Bayesian[ModelTarget]):
    """It keeps to the paper's approximate likelihood, whichever method the model asks for."""

    def __init__(
        self,
        model: SwitchingModel,
        estimator: Estimator,
        parameters: Parameters,
        estimate: Estimate,
        posterior: Posterior[ModelTarget] | None = None,
    ) -> None:
        self._asked, self.model, self.parameters = model, model.with_options(method="ehg"), parameters
        structure = self.model._structure
        point = flatten(structure.coefficients(parameters))
        super().__init__(estimator, structure, point, estimate, posterior or _posterior(model, estimator.search))
        positive = structure.predictor.terms if structure.predictor.identity else ()
        self.remedy = structure.family.if_rough
        self.presumed = frozenset(["extra_zeros", *(each.name for each in positive)])

    @classmethod
    def search(cls, model: SwitchingModel, estimator: Estimator, start: Parameters | None) -> Self:
        posterior = _posterior(model, estimator.search)
        mode, objective = posterior.mode, posterior.target.objective
        parameters = objective.parameters(objective.in_order(posterior.target.thetas(mode.normals)))
        llf = model.with_options(method="ehg").loglike(parameters)
        estimate = Estimate(parameters, llf, mode.converged, mode.starts, mode.starts_at_best)
        return cls(model, estimator, parameters, estimate, posterior)

    def at(self, parameters: Parameters) -> Self:
        """With the regimes renumbered."""
        estimate = self.estimate._replace(parameters=parameters)
        return type(self)(self._asked, self.estimator, parameters, estimate, self.posterior)

    def _rows_of(self, normals: Floats) -> Floats:
        target = self.posterior.target
        return flatten(target.objective.coefficients(target.thetas(normals)))

    def _aligned_rows_of(self, normals: Floats) -> Floats:
        """Sorting by b would make the regimes' b differ by construction, so they are matched by when they hold."""
        objective, structure, regimes = self.posterior.target.objective, self.model._structure, self.model.k_regimes
        stack = objective.space.unpack(self.posterior.target.thetas(normals))
        if regimes > 1:
            pivot = next(smoothed_in_lanes(structure, self.model._observations(), self.point[None]))[..., 0]
            batches = smoothed_in_lanes(structure, objective.observations, flatten(stack))
            overlaps = np.concatenate([np.tensordot(pivot, each, (0, 0)) for each in batches], axis=-1)
            orders = np.array(structure.orders)
            stack = each_renumbered(stack, orders[overlaps[np.arange(regimes), orders].sum(axis=1).argmax(axis=0)])
        return np.ascontiguousarray(flatten(objective.to_users(stack)))

    def remarks(self) -> list[str]:
        found = []
        if (method := self._asked.specification.method) != "ehg":
            found.append(f"The Bayesian estimator uses the paper's likelihood (ehg), not “{method}”.")
        return found + local_remarks(self.model)
