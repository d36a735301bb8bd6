"""A result's parameters as estimates: standard errors, intervals and tests."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, chdtri, ndtr, ndtri

from mspllar.checks import one_of, probability
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Coefficients, flatten
from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.model.estimation import covariance
from mspllar.model.estimation.objective import Objective, Peak
from mspllar.model.estimation.profile import profile_limit
from mspllar.model.estimation.search import Estimate
from mspllar.model.model import Model
from mspllar.model.parameters import Parameters
from mspllar.model.parts.part import ParameterName
from mspllar.model.results.filtered import FilteredResult
from mspllar.model.results.restrictions import WaldTest, precision_of, read_restrictions

Quantities = Callable[[Coefficients], Floats]  # from a stack of coefficients to a row of values for each


class EstimatedResult(FilteredResult):
    def __init__(
        self,
        model: Model,
        parameters: Parameters,
        estimate: Estimate | None = None,
        cov_type: str = "hessian",
        peak: Peak | None = None,
    ) -> None:
        super().__init__(model, parameters)
        self.estimate, self.cov_type = estimate, cov_type
        self._source: EstimatedResult | None = None  # where the estimates come from, if not from these data
        self._is_estimated = estimate is not None
        if estimate is not None and self.specification.method != "exact":
            self.__dict__["llf"] = estimate.llf
        if peak is not None:
            self.__dict__["_peak"] = peak

    @lazy
    def converged(self) -> bool:
        """Whether the parameters are a stationary point of the constrained likelihood."""
        if self._source is not None:
            return self._source.converged
        if self.estimate is not None:
            return self.estimate.converged
        objective, coefficients = self._objective, self._coefficients
        return objective.admits(coefficients) and objective.is_stationary(objective.theta(coefficients))

    @property
    def params(self) -> pd.Series:
        """The estimates, labelled like a[1], INDPRO[2], gamma[1,2] and delta[1]."""
        return pd.Series(self.model._structure.reported(flatten(self._coefficients)), self._labels)

    @property
    def bse(self) -> pd.Series:
        """Standard errors. Each NaN has its reason in `missing_errors` and a sentence in `notes`."""
        return pd.Series(np.sqrt(self._uncertainty.covariance.diagonal()), self._labels, copy=False)

    @property
    def tvalues(self) -> pd.Series:
        """`params` over `bse`."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values for a value of zero."""
        return 2 * ndtr(-abs(self.tvalues))

    @property
    def missing_errors(self) -> dict[str, str]:
        """For each parameter that has no standard error, why."""
        return {self._labels[k]: reason for k, reason in self._uncertainty.reasons.items()}

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of `params`."""
        return pd.DataFrame(self._uncertainty.covariance, self._labels, self._labels)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals; on the logit scale for probabilities and the log scale for phi.

        Parameters
        ----------
        alpha : one less the coverage.

        Returns
        -------
        The columns lower and upper, indexed like `params`.
        """
        probability("alpha", alpha)
        margins = self.bse.to_numpy() * ndtri(1 - alpha / 2)
        lower, upper = covariance.wald_limits(list(self.model.terms.values()), self.params.to_numpy(), margins)
        return pd.DataFrame({"lower": lower, "upper": upper}, self._labels)

    def wald_test(self, restrictions: str | Sequence[str] | ArrayLike | tuple[ArrayLike, ArrayLike]) -> WaldTest:
        """Test linear restrictions on the parameters, jointly.

        It takes the regimes to be real: where they are in doubt, maximum likelihood rejects too often. A Bayesian
        p-value is twice the share of the draws on the rarer side of one restriction. For several, it is the share that
        lie further from their mean than the restrictions do.

        Parameters
        ----------
        restrictions : equations in the labels of `params`, such as "INDPRO[1] = INDPRO[2]" or "a[2] + b[2] = 1, d[2] =
            0". Also a list of them, or the R or (R, q) of R @ params = q.

        Returns
        -------
        The statistic, df and pvalue. A parameter on a bound raises `InputError`: `studies.restriction_test` takes it.

        Examples
        --------
        >>> round(MSPLLAR(defaults).fit().wald_test("b[1] = b[2]").pvalue, 3)
        0.0
        """
        weights, values = read_restrictions(restrictions, list(self._labels))
        for label in self._labels[weights.any(axis=0)]:
            if self.missing_errors.get(label, covariance.FIXED) != covariance.FIXED:
                raise InputError(
                    f"There is no Wald test, because {label} has no standard error ({self.missing_errors[label]}). "
                    "Fix the values and test them by the likelihood ratio."
                )
        known = np.nan_to_num(self.cov_params().to_numpy()) * np.outer(*[self.bse.notna()] * 2)
        statistic, p_value = self._distance_from(weights, values, precision_of(weights, known))
        return WaldTest(statistic, len(values), p_value)

    def _distance_from(self, weights: Floats, values: Floats, precision: Floats) -> tuple[float, float]:
        gaps = weights @ self.params.to_numpy() - values
        statistic = float(gaps @ precision @ gaps)
        return statistic, float(chdtrc(len(values), statistic))

    def labels_of(self, term: str) -> list[str]:
        """The labels in `params` of a `term` such as "b" or a covariate's name, in the order of the regimes."""
        return [label for label, name in self.model._structure.names.items() if name.term == term]

    def profile_limit(self, name: str, side: int, alpha: float = 0.05) -> float:
        """One end of a profile-likelihood interval. `studies.profile_intervals` finds many at once.

        Parameters
        ----------
        name : the label of a b or of a covariate's effect.
        side : -1 for the lower end and 1 for the upper.
        alpha : one less the coverage.

        Returns
        -------
        The end, which is infinite if the likelihood never falls far enough.
        """
        probability("alpha", alpha)
        terms = (*self.specification.lag_names, *self.data.exog_names)
        one_of("Each name", name, [label for term in terms for label in self.labels_of(term)])
        if name in self.model._structure.fixed_labels:
            raise InputError(f"{name} is fixed, so it has no interval.")
        if self._source is not None:
            return self._source.profile_limit(name, side, alpha)
        if not self.converged:
            raise InputError("A profile starts from a maximum of the likelihood, and this result is not one.")
        return profile_limit(self._objective, self._coefficients, name, side, float(chdtri(1, alpha)) / 2)

    def contagion_test(self, alpha: float = 0.05) -> pd.DataFrame:
        """The paper's one-sided Wald test of b > 0 in each regime. With several lags, b is their sum.

        It assumes that the regimes are real and that no hidden risk moves the counts, and rejects far too often
        otherwise. For a verdict, use `studies.weigh_evidence`.

        Parameters
        ----------
        alpha : the level of the test.

        Returns
        -------
        By regime: b, std_error, z, p_value, p_two_sided, and in contagion whether p_value is below `alpha`.
        """
        probability("alpha", alpha)
        rows = {}
        for regime in range(1, self.k_regimes + 1) if self.specification.lags else ():
            labels = [str(ParameterName(term, (regime,))) for term in self.specification.lag_names]
            b, variance = self.params[labels].sum(), self._known_covariance(labels).sum()
            error = np.sqrt(variance) if variance > 1e-18 else np.nan
            z = b / error
            rows[regime] = (b, error, z, ndtr(-z), 2 * ndtr(-abs(z)), bool(ndtr(-z) < alpha))
        columns = ["b", "std_error", "z", "p_value", "p_two_sided", "contagion"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="regime"), columns)

    def effect_path(self, covariate: str, alpha: float = 0.05) -> pd.DataFrame:
        """beta(t): a covariate's effects, weighted by the smoothing probabilities.

        Parameters
        ----------
        covariate : its name.
        alpha : one less the band's coverage. The band takes the probabilities as known.

        Returns
        -------
        By period: effect, lower, upper and the most probable regime.
        """
        one_of("covariate", covariate, self.data.exog_names)
        probability("alpha", alpha)
        labels, weights = self.labels_of(covariate), self.smoothed_probabilities.to_numpy()
        effect = weights @ self.params[labels].to_numpy()
        variance = np.einsum("ti,ij,tj->t", weights, self._known_covariance(labels), weights)
        margin = ndtri(1 - alpha / 2) * np.sqrt(np.maximum(variance, 0))
        columns = {"effect": effect, "lower": effect - margin, "upper": effect + margin}
        return pd.DataFrame(columns | {"regime": self.regimes.to_numpy()}, self.data.index)

    def _assess(self, quantities: Quantities, alpha: float, costly: bool = False) -> pd.DataFrame:
        """Each quantity's estimate, std_error, lower, upper and two-sided p_value, by the delta method."""
        probability("alpha", alpha)
        structure, names = self.model._structure, self.model.param_names
        values, errors = self.params[names].to_numpy(), self.bse[names].to_numpy()
        steps = 1e-3 * np.where(errors > 0, errors, 1e-4 * abs(values) + 1e-12)
        moved = quantities(
            structure.sizes.unflatten(structure.from_free_values(np.vstack([values, values + np.diag(steps)])))
        )
        estimate, slopes = moved[0], (moved[1:] - moved[0]) / steps[:, None]
        known = self._known_covariance(names)
        error = np.sqrt(np.einsum("ik,ij,jk->k", slopes, np.nan_to_num(known), slopes).clip(0))
        error[(error == 0) | (slopes[np.isnan(known.diagonal())] != 0).any(axis=0)] = np.nan
        margin = ndtri(1 - alpha / 2) * error
        columns = {"estimate": estimate, "std_error": error, "lower": estimate - margin, "upper": estimate + margin}
        return pd.DataFrame(columns | {"p_value": 2 * ndtr(-abs(estimate / error))})

    def _known_covariance(self, labels: list[str]) -> Floats:
        """The covariance of `labels`, in which a parameter held on a bound counts as fixed."""
        matrix = self.cov_params().loc[labels, labels].to_numpy(copy=True)
        held = np.array(
            [self.missing_errors.get(label) in (covariance.HELD, covariance.FIXED) for label in labels], dtype=bool
        )
        if not held.all():
            matrix[held] = matrix[:, held] = 0.0
        return matrix

    @property
    def _labels(self) -> pd.Index:
        return self.model._structure.labels.copy()

    @lazy
    def _objective(self) -> Objective:
        return Objective(self.model)

    @lazy
    def _uncertainty(self) -> covariance.Uncertainty:
        if self._source is not None:
            return self._source._uncertainty
        if not (self._objective.admits(self._coefficients) if self.estimate is None else self.converged):
            return covariance.no_uncertainty(len(self._labels))
        return covariance.uncertainty(self._peak, self.cov_type)

    @lazy
    def _peak(self) -> Peak:
        return self._objective.peak(self._objective.theta(self._coefficients)[None])
