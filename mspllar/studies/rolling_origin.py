"""One round of a backtest: a refit, and the forecasts until the next, from what was known at the time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mspllar.checks import one_of, whole_number
from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.forecasting.mixture import Mixture
from mspllar.inference.estimator import Estimator, Search
from mspllar.models.fit import Predicting
from mspllar.models.model import NAIVE, Benchmarks, Model
from mspllar.samples.dataset import Dataset
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.sources.frequency import period_label
from mspllar.studies.evidence import weigh_evidence
from mspllar.studies.scores import proper_scores, sample_scores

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

    @property
    def tested(self) -> str:
        return AVERAGE if self.estimator == "average" else Benchmarks.of(self.model).tested

    def _fitted(self, past: Any) -> tuple[dict[str, Predicting], int]:
        """With how many did not converge."""
        kind = "bayes" if self.estimator == "average" else self.estimator
        estimator = Estimator(Search(self.seed, workers=1), kind=kind)
        fits = {name: estimator.fit(each) for name, each in Benchmarks.of(past).models.items()}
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
