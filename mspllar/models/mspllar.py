"""The model that users build."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np

from mspllar.errors import ConvergenceWarning, InputError, whole_number
from mspllar.inference.bayesian import Bayesian
from mspllar.inference.estimator import Estimate, Estimator, Search
from mspllar.inference.inference import Inference
from mspllar.inference.posterior import Posterior
from mspllar.models.hidden_risk.model import HiddenRiskModel
from mspllar.models.model import Benchmarks
from mspllar.models.switching import GlobalSearch
from mspllar.models.switching.estimation.identification import check_estimable
from mspllar.models.switching.estimation.prior import ModelTarget
from mspllar.models.switching.estimation.search import local_search
from mspllar.models.switching.filtered import FilteredSample
from mspllar.models.switching.maximum import Maximum
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters, in_order_of
from mspllar.models.switching.result import BayesResult, Result
from mspllar.models.switching.specification import Specification
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import Data
from mspllar.samples.reading import read_dataset

CovType = Literal["hessian", "sandwich"]
Distribution = Literal["poisson", "negbin", "zip", "zinb"]
Link = Literal["log", "identity"]
Method = Literal["ehg", "exact", "transposed"]
Init = Literal["paper", "marginal", "first"]
Frailty = Literal["none", "ar1", "smooth", "waves", "jumps"]

_ONE_REGIME = "One regime"
_STARTS_PER_REGIME = 16
_FEWEST_STARTS = 8
_FULL_EFFORT_PERIODS = 1000


class MSPLLAR(SwitchingModel):
    """A Markov-switching autoregression for counts.

    In regime j the log of the mean is::

        d[j] + a[j] * (its last value) + b[j] * log(1 + last count) + beta[j] @ x

    Parameters
    ----------
    endog : array_like
        The counts; NaN where missing.
    exog : array_like, optional
        Covariates, matched to the counts by date if both are dated, otherwise row by row.
    k_regimes : int, default 2
        The number of regimes, from 1 to 5.
    family : {"poisson", "negbin", "zip", "zinb"}, default "poisson"
        The distribution of a count. "negbin" has more variance than "poisson", and "zip" and "zinb" add extra zeros.
    link : {"log", "identity"}, default "log"
        With "identity", the recursion runs on the mean itself, and not on its log.
    lags : list of int, default (1,)
        Which earlier counts enter, each with a coefficient b.
    feedback : bool, default True
        Whether the term a enters. False, with `lags=()`, gives a plain hidden Markov model.
    exposure : array_like, optional
        Units at risk in each period; the recursion then runs on the rate per unit.
    shared : list of str, optional
        Names of coefficients that do not switch: "d", "a", "b", "phi", "extra_zeros", "beta", "seasons" or a
        covariate's.
    method : {"ehg", "exact", "transposed"}, default "ehg"
        How the likelihood is computed. "ehg" is the paper's approximation, the extended Hamilton-Gray filter, and
        "transposed" reproduces the paper's tables.
    init : {"paper", "marginal", "first"}, default "paper"
        How the recursion is started, before the first count.
    exog_tvtp : array_like, optional
        Covariates that drive the transitions. The log odds of moving from regime i into j in a period, against staying,
        are tvtp[i,j] plus that period's values times their slopes. The intercept needs no column of ones.
    fixed : dict, optional
        As for `fit`.
    frailty : {"none", "ar1", "smooth", "waves", "jumps"}, optional
        A hidden risk that is added to the log mean of a model with one regime. With `lags=()` it is the rival of
        contagion, and otherwise its companion.

    Raises
    ------
    InputError
        If the data or the options cannot be used. The message gives the cause.

    Examples
    --------
    `help(mspllar)` shows how to load `defaults` and `spread`, the data of all the examples.

    >>> model = MSPLLAR(defaults, k_regimes=2)
    >>> model.param_names
    ['a[1]', 'a[2]', 'b[1]', 'b[2]', 'd[1]', 'd[2]', 'gamma[1,2]', 'gamma[2,1]']
    """

    _sample_type = FilteredSample

    def __init__(
        self,
        endog: Data,
        exog: Data | None = None,
        k_regimes: int = 2,
        family: Distribution = "poisson",
        link: Link = "log",
        lags: Iterable[int] = (1,),
        feedback: bool = True,
        exposure: Data | None = None,
        shared: Iterable[str] = (),
        method: Method = "ehg",
        init: Init = "paper",
        *,
        exog_tvtp: Data | None = None,
        fixed: Mapping[str, float] | None = None,
        frailty: Frailty | None = None,
    ) -> None:
        specification = Specification(k_regimes, family, link, lags, feedback, shared, method, init, fixed, frailty)  # type: ignore[arg-type]
        super().__init__(read_dataset(endog, exog, exog_tvtp, exposure, link), specification)

    def fit(
        self,
        seed: int = 0,
        *,
        estimator: Literal["ml", "bayes"] = "ml",
        start: Parameters | None = None,
        starts: int | None = None,
        workers: int | None = None,
        cov_type: CovType = "hessian",
        fixed: Mapping[str, float] | None = None,
    ) -> Result[MSPLLAR]:
        """Estimate the parameters. A fit that does not converge gives a `ConvergenceWarning`.

        Parameters
        ----------
        seed : int, default 0
            Seeds the random starts of the global search, and the draws.
        estimator : {"ml", "bayes"}, default "ml"
            "ml" maximises the likelihood, as the paper does. "bayes" adds weak priors and finds the posterior mode; its
            draws are made when first needed.
        start : Parameters, optional
            Under "ml", make one local search from here instead.
        starts : int, optional
            The number of random starts; by default it depends on the regimes and the length of the series.
        workers : int, optional
            Threads; by default, one per core. The result does not depend on it.
        cov_type : {"hessian", "sandwich"}, default "hessian"
            Under "ml", "sandwich" gives standard errors that allow for a misspecified distribution.
        fixed : dict, optional
            Parameters to hold at given values, by their labels in `params`. They add to any that the model has.
            `k_params` leaves them out, and the result's `model` keeps them.

        Returns
        -------
        Result or BayesResult
            Its regimes are ordered from the smallest b to the largest. A regime with a fixed
            value keeps its number.

        Examples
        --------
        >>> round(MSPLLAR(defaults, k_regimes=2).fit().llf, 2)
        -716.46
        >>> MSPLLAR(defaults, k_regimes=2).fit(fixed={"b[1]": 0}).missing_errors["b[1]"]
        'fixed'
        """
        search = Search(
            whole_number("seed", seed, 0, np.inf),
            None if starts is None else whole_number("starts", starts, 1, 100_000),
            None if workers is None else whole_number("workers", workers, 1, 1024),
        )
        added = () if fixed is None else self.with_options(fixed=fixed).specification.fixed
        model = self.with_options(fixed=self.specification.fixed + added) if added else self
        result = model._fit(Estimator(search, cov_type, estimator, warn=True), start)
        if result.estimate and not result.estimate.converged:
            warnings.warn(result.search_warnings[0], ConvergenceWarning, stacklevel=2)
        return result

    def evaluate(self, parameters: Parameters, *, cov_type: CovType = "hessian") -> Result[MSPLLAR]:
        """The result at given parameters, with no search.

        Parameters
        ----------
        parameters : Parameters
            Their regimes keep their order, named covariates are matched by name, and no constraint is imposed.
        cov_type : {"hessian", "sandwich"}, default "hessian"
            As for `fit`.

        Returns
        -------
        Result
            The model at those parameters. `loglike` is faster if the log-likelihood is all that is wanted.

        Examples
        --------
        >>> MSPLLAR([2, 0, 3], k_regimes=1).evaluate(Parameters(d=[0.0])).predict().tolist()
        [1.0, 1.0, 1.0]
        """
        parameters = in_order_of(self.data.exog_names, self.data.drivers, parameters)
        self._row(parameters)  # refuses those that are not this model's
        return self._result(parameters, self._infer(Estimator(cov_type=cov_type), parameters, None))._possible()

    def _assign(self, data: Dataset, specification: Specification) -> None:
        """The options say which model this is, as a path's system says which kind of `Path` it is."""
        self.__class__ = HiddenRiskMSPLLAR if specification.has_hidden_risk else MSPLLAR
        super()._assign(data, specification)

    def _as_fitted(self, estimator: Estimator) -> Self:
        """The Bayesian estimator keeps to the paper's approximate likelihood."""
        return self.with_options(method="ehg") if estimator.kind == "bayes" else self

    def _posterior(self, search: Search) -> Posterior:
        effort = min(1, _FULL_EFFORT_PERIODS / len(self.data.counts))
        starts = max(int(_STARTS_PER_REGIME * self.k_regimes * effort), _FEWEST_STARTS)
        key = self.data.fingerprint(), self.specification
        return Posterior(ModelTarget(self, ordered=not self._why_local()), search, key, starts, self._why_local())

    def _search(self, estimator: Estimator, start: Parameters | None = None) -> Estimate:
        if estimator.kind == "bayes":
            return super()._search(estimator)
        return GlobalSearch(estimator.search).run(self) if start is None else local_search(self, start)

    def _infer(self, estimator: Estimator, parameters: Parameters, estimate: Estimate | None) -> Inference:
        if estimator.kind == "bayes":
            return super()._infer(estimator, parameters, estimate)
        return Maximum(self, estimator, parameters, estimate)

    def _result(self, parameters: Parameters, inference: Inference) -> Result[MSPLLAR]:
        return (BayesResult if isinstance(inference, Bayesian) else Result)(self, parameters, inference)

    def _fit(self, estimator: Estimator, start: Parameters | None = None) -> Result[MSPLLAR]:
        check_estimable(model := self._as_fitted(estimator))
        if start is not None and estimator.kind == "bayes":
            raise InputError('The Bayesian estimator draws its own starts. Leave out start, or use estimator="ml".')
        return self._fit_at(estimator, model._search(estimator, start))

    def _fit_at(self, estimator: Estimator, estimate: Estimate) -> Result[MSPLLAR]:
        model = self._as_fitted(estimator)
        method = self.specification.method
        inference = model._infer(estimator, estimate.parameters, estimate)
        if model.specification.method != method:
            inference.notes += (f"This fit uses the paper's likelihood (ehg), not “{method}”.",)
        return model._result(estimate.parameters, inference)

    def _saved_parameters(self, saved: dict[str, Any]) -> Parameters:
        self._as_fitted(Estimator())._row(parameters := Parameters(**saved))  # refuses those that are not this model's
        return parameters

    def _benchmarks(self) -> Benchmarks:
        regimes = max(self.k_regimes, 2)
        specification = self.specification
        hidden = Specification(regimes, specification.family, lags=(), feedback=False)
        has_memory = bool(specification.lags or self.data.exog_names)
        models = {
            f"{regimes} regimes": self.with_options(k_regimes=regimes),
            _ONE_REGIME: self.with_options(k_regimes=1, feedback=specification.feedback and has_memory),
            "Hidden Markov": self.with_data(self.data.with_covariates(())).with_options(**vars(hidden)),
        }
        described = "The hidden Markov model has regimes but no dynamics or covariates. The pool averages the models."
        tested = _ONE_REGIME if self.k_regimes == 1 else f"{regimes} regimes"
        return Benchmarks(models, tested, _ONE_REGIME, described)


class HiddenRiskMSPLLAR(HiddenRiskModel, MSPLLAR):
    """What `MSPLLAR` gives with `frailty`."""


def model_for(data: Dataset, specification: Specification) -> MSPLLAR:
    """Of data that have already been read."""
    model = MSPLLAR.__new__(MSPLLAR)
    SwitchingModel.__init__(model, data, specification)
    return model
