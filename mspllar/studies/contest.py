"""The models that meet in a backtest, and one round of it: a refit, and the forecasts until the next."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.model import MSPLLAR, Dataset, Estimator, Floats, Mixture, Result, Search, Specification
from mspllar.sources.frequency import period_label
from mspllar.studies.foresight import Foresight
from mspllar.studies.scores import proper_scores, sample_scores

ONE_REGIME, HIDDEN_MARKOV, POOL, NAIVE = "One regime", "Hidden Markov", "Equal-weight pool", "Naive"
NO_CONTAGION = "Contagion switched off"
NAIVE_PERIODS = 12
_PATHS = 5000


class Round(NamedTuple):
    periods: pd.DataFrame
    totals: list[pd.DataFrame]
    steps: list[pd.DataFrame]
    unconverged: int


def name_of(regimes: int) -> str:
    return ONE_REGIME if regimes == 1 else f"{regimes} regimes"


def _contenders(model: MSPLLAR) -> dict[str, MSPLLAR]:
    regimes, specification = max(model.k_regimes, 2), model.specification
    hidden = Specification(regimes, specification.family, lags=(), feedback=False)
    has_memory = bool(specification.lags or model.data.exog_names)
    return {
        name_of(regimes): model.with_options(k_regimes=regimes),
        ONE_REGIME: model.with_options(k_regimes=1, feedback=specification.feedback and has_memory),
        HIDDEN_MARKOV: model.with_data(model.data.with_covariates(())).with_options(**vars(hidden)),
    }


def _naive_rates(data: Dataset) -> Floats:
    """Before each period: the rate of the latest counts, with half an event added so that it is never zero."""
    seen = pd.DataFrame({"events": data.counts, "exposure": 1.0 if data.exposure is None else data.exposure}).dropna()
    sums = seen.rolling(NAIVE_PERIODS, min_periods=1).sum().reindex(range(len(data.counts))).ffill().shift()
    return ((sums.events + 0.5) / sums.exposure).to_numpy()


def _side_by_side(scores: dict[str, pd.DataFrame], index: pd.Index) -> pd.DataFrame:
    return pd.concat(scores, axis=1).swaplevel(axis=1).set_axis(index)


@dataclass(frozen=True, eq=False)
class Contest:
    """Forecasts over the whole `horizon` start at the positions in `origins`."""

    model: MSPLLAR
    estimator: str
    seed: int
    foresight: Foresight
    horizon: int
    origins: range

    def round(self, span: range) -> Round:
        """Fit before `span`, then filter on through it without fitting again."""
        data, estimator = self.model.data, Estimator(Search(self.seed, workers=1), kind=self.estimator)
        try:
            past = self.model.with_data(data.rows(slice(span.start)))
            fits = {name: estimator.fit(each) for name, each in _contenders(past).items()}
        except InputError as error:
            before = period_label(data.index[span.start])
            raise InputError(f"Before {before}: {error} Or start the backtest later.") from None
        scored = [self._over_horizon(fits, origin) for origin in self.origins if origin in span]
        totals, steps = ([each[part] for each in scored] for part in (0, 1))
        return Round(self._one_step(fits, span), totals, steps, sum(not each.converged for each in fits.values()))

    def _data_for(self, result: Result) -> Dataset:
        return self.model.data.with_covariates(result.data.covariate_names)

    def _one_step(self, fits: dict[str, Result], span: range) -> pd.DataFrame:
        rows, periods, mixtures = slice(span.start, span.stop), np.array(span), {}
        for name, result in fits.items():
            data = self._data_for(result)
            later, assumed = data.rows(rows), self.foresight.covariates(data, periods, periods)
            mixtures[name] = result.predict_later(
                later.counts, later.covariates, exposure=later.exposure, assumed=assumed
            )
        naive = _naive_rates(data)[rows] * (1.0 if later.exposure is None else later.exposure)
        mixtures |= {POOL: Mixture.pooled(list(mixtures.values())), NAIVE: Mixture.poisson(naive)}
        return _side_by_side({name: proper_scores(each, later.counts) for name, each in mixtures.items()}, later.index)

    def _paths(self, fits: dict[str, Result], origin: int) -> dict[str, Floats]:
        periods, forecasts, seed = origin + np.arange(self.horizon), {}, self.seed + origin
        exposure = self.foresight.exposure(self.model.data, origin, periods)
        for name, result in fits.items():
            data = self._data_for(result)
            since = data.rows(slice(len(result.data.counts), origin))
            current = (
                result.append(since.counts, since.covariates, exposure=since.exposure) if len(since.index) else result
            )
            assumed = self.foresight.covariates(data, origin, periods)
            forecasts[name] = current.predictive(
                self.horizon, assumed, exposure=exposure, paths=_PATHS, seed=seed, warn=False
            )
        paths = {name: each.paths for name, each in forecasts.items()}
        naive = _naive_rates(data)[origin] * (1.0 if exposure is None else exposure)
        paths[POOL] = np.vstack(list(paths.values()))
        paths[NAIVE] = np.random.default_rng(seed).poisson(naive, (_PATHS, self.horizon)).astype(float)
        if self.model.specification.lags:
            paths[NO_CONTAGION] = forecasts[name_of(self.model.k_regimes)].without_contagion().paths
        return paths

    def _over_horizon(self, fits: dict[str, Result], origin: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The scores of the total, which leaves out any missing period, and of each period."""
        later, paths = self.model.data.rows(slice(origin, origin + self.horizon)), self._paths(fits, origin)
        seen = ~np.isnan(later.counts)
        total = np.array([later.observed.sum() if seen.any() else np.nan])
        totals = {name: sample_scores(each[:, seen].sum(axis=1, keepdims=True), total) for name, each in paths.items()}
        steps = {name: sample_scores(each, later.counts) for name, each in paths.items()}
        return _side_by_side(totals, later.index[:1]), _side_by_side(steps, later.index)
