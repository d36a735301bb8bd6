"""How a model is to be fitted, as one value that studies and the dashboard pass around."""

from dataclasses import dataclass, field

from mspllar.checks import one_of
from mspllar.errors import InputError
from mspllar.model.bayes.posterior import Posterior
from mspllar.model.estimation.covariance import COV_TYPES
from mspllar.model.estimation.identification import check_estimable
from mspllar.model.estimation.search import Estimate, Search, local_search
from mspllar.model.parameters import Parameters
from mspllar.model.results.bayesian import BayesResult
from mspllar.model.results.result import AnyModel, Result

ESTIMATORS = ("ml", "bayes")


@dataclass(frozen=True)
class Estimator:
    """Unlike `MSPLLAR.fit`, it leaves a failure to converge to the result's notes, and issues no warning.

    Parameters
    ----------
    search : the seed, the threads and the memo of earlier searches.
    cov_type : "hessian" or "sandwich", for maximum likelihood.
    kind : one of ESTIMATORS.
    """

    search: Search = field(default_factory=Search)
    cov_type: str = "hessian"
    kind: str = "ml"

    def __post_init__(self) -> None:
        one_of("cov_type", self.cov_type, COV_TYPES)
        one_of("estimator", self.kind, ESTIMATORS)

    def fit(self, model: AnyModel, start: Parameters | None = None) -> Result[AnyModel]:
        """Fit `model` by a global search, or by one local search from `start`."""
        check_estimable(model)
        if self.kind == "bayes":
            if start is not None:
                raise InputError('The Bayesian estimator draws its own starts. Leave out start, or use estimator="ml".')
            estimate = Posterior(model, self.search).estimate()
            return self._bayesian(model, estimate.parameters, estimate)
        if start is None:
            estimate = self.search.run(model)
            return Result(model, estimate.parameters, estimate, self.cov_type)
        estimate, peak = local_search(model, start)
        return Result(model, estimate.parameters, estimate, self.cov_type, peak)

    def restore(self, model: AnyModel, parameters: Parameters, estimate: Estimate | None = None) -> Result[AnyModel]:
        """The result at given `parameters`, which an earlier search may have found as its `estimate`."""
        model._checked(parameters)
        if self.kind == "bayes":
            return self._bayesian(model, parameters, estimate)._possible()
        return Result(model, parameters, estimate, self.cov_type)._possible()

    def _bayesian(self, model: AnyModel, parameters: Parameters, estimate: Estimate | None) -> BayesResult[AnyModel]:
        result: BayesResult[AnyModel] = BayesResult(model.with_options(method="ehg"), parameters, estimate)
        result._posterior = Posterior(model, self.search)
        return result
