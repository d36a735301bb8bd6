"""How a model is to be fitted, as one value that studies and the dashboard pass around."""

from dataclasses import dataclass, field

from mspllar.checks import one_of
from mspllar.model.estimation.covariance import COV_TYPES
from mspllar.model.estimation.identification import check_estimable
from mspllar.model.estimation.search import Estimate, Search, local_search
from mspllar.model.parameters import Parameters
from mspllar.model.results.result import AnyModel, Result


@dataclass(frozen=True)
class Estimator:
    """Unlike `MSPLLAR.fit`, it leaves a failure to converge to the result's notes, and issues no warning.

    Parameters
    ----------
    search : the seed, the threads and the memo of earlier searches.
    cov_type : "hessian" or "sandwich".
    """

    search: Search = field(default_factory=Search)
    cov_type: str = "hessian"

    def __post_init__(self) -> None:
        one_of("cov_type", self.cov_type, COV_TYPES)

    def fit(self, model: AnyModel, start: Parameters | None = None) -> Result[AnyModel]:
        """Fit `model` by a global search, or by one local search from `start`."""
        check_estimable(model)
        if start is None:
            estimate = self.search.run(model)
            return Result(model, estimate.parameters, estimate, self.cov_type)
        estimate, peak = local_search(model, start)
        return Result(model, estimate.parameters, estimate, self.cov_type, peak)

    def restore(self, model: AnyModel, parameters: Parameters, estimate: Estimate | None = None) -> Result[AnyModel]:
        """The result at given `parameters`, which an earlier search may have found as its `estimate`."""
        model._checked(parameters)
        return Result(model, parameters, estimate, self.cov_type)._possible()
