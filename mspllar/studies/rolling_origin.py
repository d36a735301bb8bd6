"""One round of a backtest: a refit, and the forecasts until the next, from what was known at the time."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mspllar.core import Flags, Floats
from mspllar.errors import InputError, one_of, whole_number
from mspllar.forecasting.mixture import Mixture
from mspllar.inference.estimator import Estimator, Search
from mspllar.models.fit import Predicting
from mspllar.models.model import NAIVE, Benchmarks, Model
from mspllar.samples.dataset import Dataset
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.sources.periods import period_label
from mspllar.studies.evidence import weigh_evidence

COVERAGE = 0.9
TAIL_LEVELS = {"passed_95": 0.95, "passed_99": 0.99}
_TAIL = 1e-5
_MOST_TERMS = 400
_MANY_COMPONENTS, _TERMS_IF_MANY = 200, 50  # a mixture over posterior draws is costly, and smooth


def ranked_probability_score(mixture: Mixture, counts: Floats) -> Floats:
    """The sum over k of (P(Y <= k) - [count <= k])**2; by the midpoint rule where it has very many terms."""
    low = mixture.quantile(_TAIL)
    high = mixture.quantile(1 - _TAIL) + 1
    most = _MOST_TERMS if mixture.weights.shape[1] < _MANY_COMPONENTS else _TERMS_IF_MANY
    cut = counts.clip(low, high)
    total = abs(counts - cut)  # each term between the distribution and a count outside it is 1
    for first, last, target in ((low, cut, 0.0), (cut, high, 1.0)):
        terms = int(min((last - first).max(), most))
        # Squared spacing puts the terms where a long right tail has its weight.
        wide = last - first > most
        edges = [
            np.where(wide, np.floor(first + (last - first) * (k / most) ** 2), np.minimum(first + k, last))
            for k in range(terms + 1)
        ]
        for start, stop in pairwise(edges):
            total += (stop - start) * (mixture.cdf((start + stop - 1) / 2) - target) ** 2
    return total


def _table(scores: dict[str, Floats], outcomes: Floats, passed: Flags, **ends: Floats) -> pd.DataFrame:
    """With whether the range held and each tail level was `passed`. A missing outcome has no scores."""
    flags = {"coverage": (ends["lower"] <= outcomes) & (outcomes <= ends["upper"])}
    table = pd.DataFrame(scores | flags | dict(zip(TAIL_LEVELS, passed, strict=True)), dtype=float)
    table[np.isnan(outcomes)] = np.nan
    return table.assign(**ends)


def proper_scores(mixture: Mixture, counts: Floats) -> pd.DataFrame:
    """A row per period."""
    known = np.nan_to_num(counts)
    lower = mixture.quantile((1 - COVERAGE) / 2)
    upper = mixture.quantile((1 + COVERAGE) / 2)
    scores = {"log_score": -mixture.log_pmf(known), "rps": ranked_probability_score(mixture, known)}
    passed = mixture.cdf(known - 1) >= np.array([*TAIL_LEVELS.values()])[:, None]
    return _table(scores, counts, passed, mean=mixture.mean(), lower=lower, upper=upper)


def sample_scores(draws: Floats, outcomes: Floats) -> pd.DataFrame:
    """The same for simulated `draws`, with a column for each outcome. They give no log score."""
    ordered = np.sort(draws, axis=0)
    size = len(draws)
    levels = [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2, *TAIL_LEVELS.values()]
    lower, upper, *tails = np.quantile(ordered, levels, axis=0, method="inverted_cdf")
    half_mean_difference = (2 * np.arange(size) + 1 - size) @ ordered / size**2
    scores = {"rps": abs(ordered - outcomes).mean(axis=0) - half_mean_difference}
    passed = outcomes > np.array(tails)
    return _table(scores, outcomes, passed, mean=ordered.mean(axis=0), lower=lower, upper=upper, observed=outcomes)


AVERAGE = "All explanations"
POOL = "Equal-weight pool"
NO_CONTAGION = "Contagion switched off"
NAIVE_PERIODS = 12
_PATHS = 5000
COVARIATE_RULES = ("known", "actual")


@dataclass(frozen=True)
class InformationSet:
    """For how many periods past the last count each covariate, and the exposure, is known. Then it is held."""

    by_covariate: Mapping[str, int]
    of_exposure: int

    @classmethod
    def of(cls, data: Dataset, rule: str, known_ahead: Mapping[str, int]) -> "InformationSet":
        one_of("covariates", rule, COVARIATE_RULES)
        always = len(data.counts)
        names = data.covariate_names
        for name, periods in known_ahead.items():
            one_of("Each name in known_ahead", name, names)
            whole_number("Each value of known_ahead", periods, 0, np.inf)
        if rule == "actual":
            return cls(dict.fromkeys(names, always), always)
        # The units at risk in a period are known as it begins.
        return cls({name: known_ahead.get(name, always if is_calendar_term(name) else 0) for name in names}, 1)

    def covariates(self, data: Dataset, origins: int | np.ndarray, periods: np.ndarray) -> Floats:
        """The covariates in `periods` as they were taken to be before `origins`; both are positions."""
        ahead = np.array([self.by_covariate[name] for name in data.covariate_names], int)
        rows = np.minimum(periods[:, None], np.reshape(origins, (-1, 1)) - 1 + ahead)
        return np.take_along_axis(data.covariates, rows, axis=0)

    def exposure(self, data: Dataset, origin: int, periods: np.ndarray) -> Floats | None:
        known = np.minimum(periods, origin - 1 + self.of_exposure)
        return None if data.exposure is None else (data.exposure * data.is_active)[known]


class Round(NamedTuple):
    periods: pd.DataFrame
    totals: list[pd.DataFrame]
    steps: list[pd.DataFrame]
    unconverged: int


def _naive_rates(data: Dataset) -> Floats:
    """Before each period: the rate of the latest counts, with half an event added so that it is never zero."""
    seen = pd.DataFrame({"events": data.counts, "exposure": data.sizes}).dropna()
    sums = seen.rolling(NAIVE_PERIODS, min_periods=1).sum().reindex(range(len(data.counts))).ffill().shift()
    return ((sums.events + 0.5) / sums.exposure).to_numpy()


def _side_by_side(scores: dict[str, pd.DataFrame], index: pd.Index) -> pd.DataFrame:
    return pd.concat(scores, axis=1).swaplevel(axis=1).set_axis(index)


@dataclass(frozen=True, eq=False)
class RollingOrigin:
    """Forecasts over the whole `horizon` start at the positions in `origins`."""

    model: Model
    estimator: str
    seed: int
    information: InformationSet
    horizon: int
    origins: range
    alone: bool = False

    @property
    def tested(self) -> str:
        return AVERAGE if self.estimator == "average" else Benchmarks.of(self.model).tested

    def _fitted(self, past: Any) -> tuple[dict[str, Predicting], int]:
        """With how many did not converge."""
        kind = "bayes" if self.estimator == "average" else self.estimator
        estimator = Estimator(Search(self.seed, workers=1), kind=kind)
        rivals = Benchmarks.of(past)
        fits = {
            name: estimator.fit(each) for name, each in rivals.models.items() if name == rivals.tested or not self.alone
        }
        unconverged = sum(not each.converged for each in fits.values())
        if self.estimator != "average":
            return {**fits}, unconverged
        evidence = weigh_evidence(past, self.seed, other_priors=False)
        return {AVERAGE: evidence, **fits}, unconverged + (not evidence.converged)

    def round(self, span: range) -> Round:
        """Fit before `span`, then filter on through it without fitting again."""
        data = self.model.data
        try:
            fits, unconverged = self._fitted(self.model.with_data(data.rows(slice(span.start))))
        except InputError as error:
            before = period_label(data.index[span.start])
            raise InputError(f"Before {before}: {error} Or start the backtest later.") from None
        scored = [self._over_horizon(fits, span.start, origin) for origin in self.origins if origin in span]
        totals, steps = ([each[part] for each in scored] for part in (0, 1))
        return Round(self._one_step(fits, span), totals, steps, unconverged)

    def _data_for(self, result: Predicting) -> Dataset:
        return self.model.data.with_covariates(result.data.covariate_names)

    def _one_step(self, fits: dict[str, Predicting], span: range) -> pd.DataFrame:
        rows = slice(span.start, span.stop)
        periods = np.array(span)
        mixtures = {}
        for name, result in fits.items():
            data = self._data_for(result)
            later = data.rows(rows)
            assumed = self.information.covariates(data, periods, periods)
            mixtures[name] = result.predict_later(
                later.counts, later.covariates, exposure=later.at_risk, assumed=assumed
            )
        later = data.total.rows(rows)
        naive = _naive_rates(data.total)[rows] * later.sizes
        pooled = [each for name, each in mixtures.items() if name != AVERAGE]
        mixtures |= {POOL: Mixture.pooled(pooled)} if len(pooled) > 1 else {}
        mixtures[NAIVE] = Mixture.poisson(naive)
        return _side_by_side({name: proper_scores(each, later.counts) for name, each in mixtures.items()}, later.index)

    def _paths(self, fits: dict[str, Predicting], fitted_to: int, origin: int) -> dict[str, Floats]:
        periods = origin + np.arange(self.horizon)
        forecasts = {}
        seed = self.seed + origin
        exposure = self.information.exposure(self.model.data, origin, periods)
        for name, result in fits.items():
            data = self._data_for(result)
            since = data.rows(slice(fitted_to, origin))
            current = (
                result.append(since.counts, since.covariates, exposure=since.at_risk) if len(since.index) else result
            )
            assumed = self.information.covariates(data, origin, periods)
            forecasts[name] = current.predictive(
                self.horizon, assumed, exposure=exposure, paths=_PATHS, seed=seed, warn=False
            )
        paths = {name: each.paths for name, each in forecasts.items()}
        sizes = self.information.exposure(data.total, origin, periods)
        naive = _naive_rates(data.total)[origin] * (1.0 if sizes is None else sizes)
        pooled = [each for name, each in paths.items() if name != AVERAGE]
        paths |= {POOL: np.vstack(pooled)} if len(pooled) > 1 else {}
        paths[NAIVE] = np.random.default_rng(seed).poisson(naive, (_PATHS, self.horizon)).astype(float)
        if fits[self.tested].has_contagion:
            paths[NO_CONTAGION] = forecasts[self.tested].without_contagion().paths
        return paths

    def _over_horizon(
        self, fits: dict[str, Predicting], fitted_to: int, origin: int
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The scores of the total, which leaves out any missing period, and of each period."""
        later = self.model.data.total.rows(slice(origin, origin + self.horizon))
        paths = self._paths(fits, fitted_to, origin)
        seen = ~np.isnan(later.counts)
        total = np.array([later.observed.sum() if seen.any() else np.nan])
        totals = {name: sample_scores(each[:, seen].sum(axis=1, keepdims=True), total) for name, each in paths.items()}
        steps = {name: sample_scores(each, later.counts) for name, each in paths.items()}
        return _side_by_side(totals, later.index[:1]), _side_by_side(steps, later.index)
