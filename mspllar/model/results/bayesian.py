"""A fit under the Bayesian estimator: the posterior mode, with uncertainty from draws."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from mspllar.checks import one_of, probability
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Coefficients, flatten
from mspllar.errors import ConvergenceWarning, InputError
from mspllar.memo import lazy
from mspllar.model.bayes.posterior import LONGEST_EXPLORED, Draws, Mapper, Posterior
from mspllar.model.estimation.covariance import FIXED
from mspllar.model.filtering.run import smoothed_in_lanes
from mspllar.model.results.estimated import Quantities
from mspllar.model.results.result import AnyModel, Result
from mspllar.model.results.summary import data_remarks, search_warnings
from mspllar.text import chance

# Work that runs the filter for each draw takes this many, or fewer on a long series.
_MOST_FILTERED, _FEWEST_FILTERED, _FILTERED_PERIODS = 256, 40, 1_000_000
_HIGHER = 1.0  # in log posterior


def _spread(values: Floats) -> Floats:
    """NaN for a column that is fixed."""
    return np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.nan)


def _tail_probabilities(values: Floats) -> Floats:
    """Of each column's being at most zero. Half a draw on each side keeps it from 0 and 1."""
    return ((values <= 0).sum(axis=0) + 0.5) / (len(values) + 1) + 0 * _spread(values)


def _two_sided(values: Floats) -> Floats:
    return np.minimum(2 * np.minimum(_tail_probabilities(values), _tail_probabilities(-values)), 1.0)


class BayesResult(Result[AnyModel]):
    """What `MSPLLAR.fit(estimator="bayes")` returns.

    The estimates, predictions and regime probabilities are those at the posterior mode. Errors, intervals, effects and
    forecasts come from posterior draws, which are made when first needed.

    Examples
    --------
    >>> result = MSPLLAR(defaults).fit(estimator="bayes")
    >>> list(result.draws) == list(result.params.index), result.converged
    (True, True)
    >>> bool(result.conf_int().lower["b[2]"] > 0)
    True
    """

    estimator = "bayes"
    _posterior: Posterior
    _warns = False  # whether unconverged draws give a ConvergenceWarning

    def sample(self, mapper: Mapper | None = None) -> Self:
        """Make the draws now, and return this result. `mapper` says where to run, as `Runner.map` does."""
        if self._source is not None:
            self._source.sample(mapper)
        elif not self.is_sampled:
            self.__dict__["_own_draws"] = self._posterior.sample(self._by_period.smoothed, mapper)
            if self._warns and not self._draws.converged:
                warnings.warn(self.sampling_warnings[0], ConvergenceWarning, stacklevel=2)
        return self

    @property
    def is_sampled(self) -> bool:
        """Whether the draws have been made."""
        return "_own_draws" in vars(self._source or self)

    @property
    def draws(self) -> pd.DataFrame:
        """Equally weighted posterior draws, with the columns of `params`. Regimes are numbered as at the mode."""
        return pd.DataFrame(self.model._structure.reported(flatten(self._draws.coefficients)), columns=self._labels)

    @property
    def log_evidence(self) -> float:
        """The log of the likelihood averaged over the prior. Higher is better, among models of the same counts."""
        return self._draws.log_evidence

    @lazy
    def converged(self) -> bool:
        """Whether the mode is a stationary point, and independent runs of the sampler agree."""
        return self._found_mode and self._draws.converged

    @property
    def bse(self) -> pd.Series:
        """Posterior standard deviations."""
        return self.draws.std().mask(self._is_fixed)

    @property
    def pvalues(self) -> pd.Series:
        """Twice the posterior probability of the less probable sign.

        It is NaN for a term that the priors keep positive but that might well be absent: extra zeros, and those of the
        predictor under the identity link.
        """
        structure = self.model._structure
        terms = ["extra_zeros", *(term.name for term in structure.predictor.terms if self._presumes_signs)]
        presumed = [name.term in terms for name in structure.names.values()]
        return pd.Series(_two_sided(self.draws.to_numpy()), self._labels).mask(presumed)

    @property
    def missing_errors(self) -> dict[str, str]:
        """Just the fixed parameters: under a prior, every other has a spread."""
        return dict.fromkeys(self.model._structure.fixed_labels, FIXED)

    def cov_params(self) -> pd.DataFrame:
        """The posterior covariance matrix of `params`."""
        return self.draws.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed credible intervals of probability 1 - `alpha`: the columns lower and upper."""
        probability("alpha", alpha)
        ends = self.draws.quantile([alpha / 2, 1 - alpha / 2]).T.set_axis(["lower", "upper"], axis=1)
        return ends.mask(self._is_fixed, axis=0)

    def profile_limit(self, name: str, side: int, alpha: float = 0.05) -> float:
        """Refused: a profile belongs to maximum likelihood."""
        raise InputError('A profile starts from a maximum of the likelihood. Use conf_int, or fit with estimator="ml".')

    def contagion_test(self, alpha: float = 0.05) -> pd.DataFrame:
        """As for maximum likelihood, with b its posterior median and p_value the posterior probability of b <= 0.

        That holds within this model, which has no hidden risk. For a verdict, use `studies.weigh_evidence`. Under the
        identity link b cannot be negative, so there is no p_value.
        """
        probability("alpha", alpha)
        draws = self._draws.coefficients.b.sum(axis=-1)[:, : self.k_regimes if self.specification.lags else 0]
        b, error, p_value = np.quantile(draws, 0.5, axis=0), _spread(draws), _tail_probabilities(draws)
        columns = {"b": b, "std_error": error, "z": b / error, "p_value": p_value, "p_two_sided": _two_sided(draws)}
        table = self._unless_presumed(pd.DataFrame(columns, pd.RangeIndex(1, len(b) + 1, name="regime")))
        return table.assign(contagion=table.p_value < alpha)

    def effect_path(self, covariate: str, alpha: float = 0.05) -> pd.DataFrame:
        """beta(t) by period: effect (the median), lower, upper and the most probable regime.

        Each draw weighs the `covariate`'s effects by its own smoothing probabilities. The band holds 1 - `alpha`.
        """
        one_of("covariate", covariate, self.data.exog_names)
        probability("alpha", alpha)
        effects = self._plausible_stack.beta[..., self.data.exog_names.index(covariate)]
        paths = np.einsum("tjn,nj->nt", self._smoothed_by_draw, effects)
        columns = dict(
            zip(("effect", "lower", "upper"), np.quantile(paths, [0.5, alpha / 2, 1 - alpha / 2], 0), strict=True)
        )
        return pd.DataFrame(columns | {"regime": self.regimes.to_numpy()}, self.data.index)

    @lazy
    def search_warnings(self) -> tuple[str, ...]:
        """Those of `warnings` that are known without the draws."""
        remedy = self.model._structure.family.if_rough
        lost = f"The search for the posterior mode did not converge, so the estimates are unreliable. {remedy}."
        return (*([] if self._found_mode else [lost]), *search_warnings(self._source or self))

    @property
    def sampling_warnings(self) -> tuple[str, ...]:
        """Those of `warnings` that concern the draws."""
        draws, remedy, found = self._draws, self.model._structure.family.if_rough, []
        if not draws.converged:
            found.append(
                f"The sampler did not converge: its independent runs disagree (R-hat {draws.disagreement:.2f}, and "
                f"an error of {draws.evidence_error:,.1f} in the log evidence). Intervals, bands and forecasts are "
                f"unreliable. {remedy}."
            )
        if draws.excess > _HIGHER:
            found.append("The draws found a higher peak than the mode that is shown. Try another seed.")
        return tuple(found)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the estimates, in words. It makes the draws."""
        return (*self.sampling_warnings, *self.search_warnings)

    @lazy
    def remarks(self) -> tuple[str, ...]:
        """Lesser things to know about the fit, in words."""
        found, posterior = data_remarks(self), self._posterior
        if posterior.asked_method != "ehg":
            found.append(f"The Bayesian estimator uses the paper's likelihood (ehg), not “{posterior.asked_method}”.")
        if len(posterior.model.data.counts) > LONGEST_EXPLORED:
            found.append(
                f"With over {LONGEST_EXPLORED:,} periods the draws start from the mode, and may miss a distant peak."
            )
        return tuple(found)

    def _summary_parts(self) -> tuple[list[str], tuple[str, str], list[str]]:
        draws, tests = self._draws, self.contagion_test().p_value.dropna()
        sampled = (
            f"Bayesian estimator: {len(draws.coefficients.d):,} draws; log evidence {draws.log_evidence:.2f} "
            f"(error {draws.evidence_error:.2f})"
        )
        lines = [f"Probability of b > 0 in regime {regime}: {chance(1 - p_value)}" for regime, p_value in tests.items()]
        caveat = "That holds within this model, which has no hidden risk, so it is no verdict on contagion."
        return [sampled], ("mode", "posterior sd"), [*lines, caveat] if lines else []

    def _assess(self, quantities: Quantities, alpha: float, costly: bool = False) -> pd.DataFrame:
        probability("alpha", alpha)
        values = quantities(self._plausible_stack if costly else self._draws.coefficients)
        estimate, lower, upper = np.quantile(values, [0.5, alpha / 2, 1 - alpha / 2], axis=0)
        columns = {"estimate": estimate, "std_error": _spread(values), "lower": lower, "upper": upper}
        return pd.DataFrame(columns | {"p_value": _two_sided(values)})

    def _like(self, *arguments: Any) -> Self:
        result = super()._like(*arguments)
        result._posterior, result._warns = self._posterior, self._warns
        return result

    @property
    def _is_fixed(self) -> pd.Series:
        return pd.Series(self._labels.isin(self.missing_errors), self._labels)

    def _distance_from(self, weights: Floats, values: Floats, precision: Floats) -> tuple[float, float]:
        """How far the restriction lies from the draws' mean, and the share of them that lie further."""
        allowed = self._posterior.allowed @ weights.T - values
        if not ((allowed < 0).any(axis=0) & (allowed > 0).any(axis=0)).all():
            raise InputError(
                "This restriction lies at or past the edge of what the priors allow, so no draw could support it, "
                "whatever the data. Fix the values and test them by the likelihood ratio."
            )
        gaps = self.draws.to_numpy() @ weights.T - values
        apart = np.vstack([0 * values, gaps]) - gaps.mean(axis=0)
        distances = np.einsum("ni,ij,nj->n", apart, precision, apart)
        if len(values) == 1:  # as for `pvalues`, which a skewed posterior would otherwise contradict
            return float(distances[0]), float(_two_sided(gaps)[0])
        return float(distances[0]), float(((distances[1:] >= distances[0]).sum() + 0.5) / len(distances))

    @property
    def _found_mode(self) -> bool:
        estimate = (self._source or self).estimate
        return estimate is not None and estimate.converged

    @property
    def _draws(self) -> Draws:
        return vars(self.sample()._source or self)["_own_draws"]

    @lazy
    def _plausible_stack(self) -> Coefficients:
        return self._plausible_sets(_MOST_FILTERED)

    def _plausible_sets(self, wanted: int) -> Coefficients:
        stack, affordable = self._draws.coefficients, max(_FILTERED_PERIODS // len(self.data.counts), _FEWEST_FILTERED)
        number = min(affordable, max(wanted, _MOST_FILTERED), len(stack.d))
        chosen: Sequence[int] = np.linspace(0, len(stack.d) - 1, number).astype(int).tolist()
        return Coefficients._make(block[chosen] for block in stack)

    @lazy
    def _smoothed_by_draw(self) -> Floats:
        batches = smoothed_in_lanes(self.model._structure, self._observations, flatten(self._plausible_stack))
        return np.concatenate([each.astype(np.float32) for each in batches], axis=-1)
