"""The model: data and a specification, ready to fit or evaluate."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from mspllar.errors import ConvergenceWarning, InputError
from mspllar.model.binning import fitting_bins
from mspllar.model.dataset import Dataset, read_dataset
from mspllar.model.identification import check_estimable
from mspllar.model.inference import COV_TYPES
from mspllar.model.layout import layout_of
from mspllar.model.likelihood import Likelihood
from mspllar.model.parameters import Parameters
from mspllar.model.results import Result
from mspllar.model.search import Estimate, Search, local_search
from mspllar.model.specification import Specification, one_of, whole_number


class MSPLLAR:
    """A Markov-switching autoregression for counts.

    In regime j the log of the mean is  d[j] + a[j] * (its last value) + b[j] * log(1 + last count) + beta[j] @ x.

    endog: the counts; NaN where missing.
    exog: covariates, matched to the counts by date if both are dated, otherwise row by row.
    family: "poisson" or "negbin".
    link: "log" or "identity".
    lags, feedback: the b terms and the a term; () and False give a plain hidden Markov model.
    exposure: units at risk in each period; the recursion then runs on the rate per unit.
    shared: names of coefficients that do not switch: "d", "a", "b", "phi", "beta" or a covariate's.
    method: "ehg" (the paper's equations), "exact", or "transposed" (reproduces the paper's tables).
    init: the start of the recursion: "paper", "marginal" or "first".
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        k_regimes: int = 2,
        family: str = "poisson",
        link: str = "log",
        lags: Iterable[int] = (1,),
        feedback: bool = True,
        exposure: Any = None,
        shared: Iterable[str] = (),
        method: str = "ehg",
        init: str = "paper",
    ) -> None:
        options: Any = (k_regimes, family, link, lags, feedback, shared, method, init)
        self.specification = Specification(*options)
        self.data = read_dataset(endog, exog, exposure, link)
        self.specification.shared_columns(self.data.covariate_names)

    @property
    def k_regimes(self) -> int:
        return self.specification.k_regimes

    @property
    def k_params(self) -> int:
        return layout_of(self.specification, self.data.covariate_names).size

    def fit(
        self,
        seed: int = 0,
        *,
        start: Parameters | None = None,
        starts: int | None = None,
        workers: int | None = None,
        cov_type: str = "hessian",
    ) -> Result:
        """Maximise the likelihood by a global search, or by one local search from `start`.

        `starts` is the number of random starts; the result does not depend on `workers`, the number of
        threads. `cov_type` is "hessian" or "sandwich".
        """
        one_of("cov_type", cov_type, COV_TYPES)
        search = Search(
            whole_number("seed", seed, 0, np.inf),
            None if starts is None else whole_number("starts", starts, 1, 100_000),
            None if workers is None else whole_number("workers", workers, 1, 1024),
        )
        if start is None:
            result = searched(self.data, self.specification, search, cov_type)
        else:
            check_estimable(self.data, self.specification, self.k_params)
            likelihood = Likelihood(self.data, self.specification, fitting_bins(self.data, self.specification))
            estimate = local_search(likelihood, start)
            result = Result(self.data, self.specification, estimate.parameters, estimate, cov_type, likelihood)
        if not result.converged:
            warnings.warn(result.notes[0], ConvergenceWarning, stacklevel=2)
        return result

    def evaluate(self, parameters: Parameters, *, cov_type: str = "hessian") -> Result:
        """The result at given parameters, with regimes in the order given and no constraint imposed."""
        one_of("cov_type", cov_type, COV_TYPES)
        return evaluated(self.data, self.specification, parameters, None, cov_type)


Model = MSPLLAR | Result  # either has the data and the specification


def searched(data: Dataset, specification: Specification, search: Search, cov_type: str = "hessian") -> Result:
    check_estimable(data, specification, layout_of(specification, data.covariate_names).size)
    estimate = search.run(data, specification)
    return Result(data, specification, estimate.parameters, estimate, cov_type)


def evaluated(
    data: Dataset,
    specification: Specification,
    parameters: Parameters,
    estimate: Estimate | None = None,
    cov_type: str = "hessian",
) -> Result:
    rows = specification.coefficients(parameters, len(data.covariate_names))
    specification.check_defined(rows)
    shared = sorted(specification.shared_columns(data.covariate_names))
    if not np.allclose(rows[:, shared], rows[0, shared], rtol=1e-9, atol=1e-12):
        raise InputError(f"Shared coefficients ({', '.join(specification.shared)}) must be equal in every regime.")
    _ = parameters.delta  # refuses a chain with no single stationary distribution
    result = Result(data, specification, parameters, estimate, cov_type)
    if not np.isfinite(result.llf):
        raise InputError("These parameters make the mean overflow, so the counts have zero likelihood under them.")
    return result
