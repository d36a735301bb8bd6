"""Maximum likelihood within the paper's constraints."""

from scipy.special import chdtri

from mspllar.core import flatten
from mspllar.errors import InputError, one_of, probability
from mspllar.inference.estimator import Estimate, Estimator
from mspllar.inference.maximum_likelihood import Covariance, MaximumLikelihood
from mspllar.memo import lazy
from mspllar.models.switching.estimation.covariance import covariance_at
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.estimation.profile import profile_limit
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters

WALD_ASSUMES = (
    "The Wald test assumes that the regimes are real and that no hidden risk moves the counts. Otherwise it rejects "
    "far too often, even on pure noise, so it is no verdict on contagion."
)


class Maximum(MaximumLikelihood):
    dispensable = "regimes or terms"

    def __init__(
        self, model: SwitchingModel, estimator: Estimator, parameters: Parameters, estimate: Estimate | None
    ) -> None:
        self.model = model
        self._coefficients = model._structure.coefficients(parameters)
        super().__init__(estimator, model._structure, flatten(self._coefficients), estimate)

    @lazy
    def _objective(self) -> Objective:
        return Objective(self.model)

    @lazy
    def converged(self) -> bool:
        if self.estimate is not None:
            return self.estimate.converged
        objective = self._objective
        coefficients = self._coefficients
        return objective.admits(coefficients) and objective.is_stationary(objective.theta(coefficients))

    def _find_covariance(self) -> Covariance | None:
        if not (self._objective.admits(self._coefficients) if self.estimate is None else self.converged):
            return None
        peak = self.estimate and self.estimate.peak
        peak = peak or self._objective.peak(self._objective.theta(self._coefficients)[None])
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
