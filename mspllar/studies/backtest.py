"""Rolling-origin evaluation of predictions one period ahead."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from mspllar.checks import one_of, whole_number
from mspllar.errors import InputError
from mspllar.model import ESTIMATORS, MSPLLAR, Dataset, Estimator, Mixture, Result, Search, Specification, model_of
from mspllar.sources.frequency import frequency_of, period_label
from mspllar.studies.runner import Runner
from mspllar.studies.scores import proper_scores

ONE_REGIME, HIDDEN_MARKOV, POOL, NAIVE = "One regime", "Hidden Markov", "Equal-weight pool", "Naive"
NAIVE_PERIODS = 12
_TESTED_SHARE, _MOST_TESTED, _MOST_REFITS = 0.4, 1000, 20


@dataclass(frozen=True, eq=False)
class Backtest:
    """What `backtest` returns.

    Attributes
    ----------
    periods : each model's scores, mean and 90% range, with columns (measure, model).
    refits, unconverged : how often the models were refitted, and how many of those fits did not converge.
    """

    periods: pd.DataFrame
    refits: int
    unconverged: int

    @property
    def table(self) -> pd.DataFrame:
        """Mean scores; `gap` is the log score less one regime's, and `gap_se` its standard error."""
        logs = self.periods["log_score"]
        gaps = logs.sub(logs[ONE_REGIME], axis=0)
        means = {name: self.periods[name].mean() for name in ("log_score", "rps", "coverage")}
        return pd.DataFrame(means | {"gap": gaps.mean(), "gap_se": gaps.sem()}).rename_axis("model")


def _contenders(model: MSPLLAR) -> dict[str, MSPLLAR]:
    regimes, specification = max(model.k_regimes, 2), model.specification
    hidden = Specification(regimes, specification.family, lags=(), feedback=False)
    has_memory = bool(specification.lags or model.data.covariate_names)
    return {
        f"{regimes} regimes": model.with_options(k_regimes=regimes),
        ONE_REGIME: model.with_options(k_regimes=1, feedback=specification.feedback and has_memory),
        HIDDEN_MARKOV: model.with_covariates(()).with_options(**vars(hidden)),
    }


def _predict(model: MSPLLAR, estimator: Estimator, origin: int) -> tuple[Mixture, bool]:
    """Fit before `origin`, then filter on without fitting again."""
    past, later = model.data.rows(slice(origin)), model.data.rows(slice(origin, None))
    try:
        result = estimator.fit(model.with_data(past))
    except InputError as error:
        raise InputError(f"Before {period_label(later.index[0])}: {error} Or start the backtest later.") from None
    return result.predict_later(later.counts, later.covariates, exposure=later.exposure), result.converged


def _naive(data: Dataset, origin: int) -> Mixture:
    """A Poisson at the rate of the latest counts, with half an event added so that it is never zero."""
    exposure = np.ones(len(data.counts)) if data.exposure is None else data.exposure
    seen = pd.DataFrame({"events": data.counts, "exposure": exposure}).dropna()
    sums = seen.rolling(NAIVE_PERIODS, min_periods=1).sum().reindex(range(len(exposure))).ffill().shift()
    return Mixture.poisson(((sums.events + 0.5) / sums.exposure * exposure).to_numpy()[origin:])


def _block(model: MSPLLAR, seed: int, kind: str, span: tuple[int, int]) -> tuple[pd.DataFrame, int]:
    origin, known, estimator = span[0], model.data.rows(slice(span[1])), Estimator(Search(seed, workers=1), kind=kind)
    fits = {name: _predict(each, estimator, origin) for name, each in _contenders(model.with_data(known)).items()}
    mixtures = {name: mixture for name, (mixture, _) in fits.items()}
    mixtures |= {POOL: Mixture.pooled(list(mixtures.values())), NAIVE: _naive(known, origin)}
    scores = pd.concat({name: proper_scores(each, known.counts[origin:]) for name, each in mixtures.items()}, axis=1)
    return scores.swaplevel(axis=1).set_axis(known.index[origin:]), sum(not sound for _, sound in fits.values())


def default_start(index: pd.Index) -> pd.Period | int:
    return index[len(index) - max(min(int(_TESTED_SHARE * len(index)), _MOST_TESTED), 1)]


def backtest(
    model: MSPLLAR | Result,
    start: Hashable = None,
    refit_every: int | None = None,
    *,
    estimator: Literal["ml", "bayes"] | None = None,
    seed: int = 0,
    runner: Runner | None = None,
) -> Backtest:
    """Predict each count one period ahead, with estimates from earlier counts alone, and keep score.

    The model (with at least two regimes) meets its one-regime form, a plain hidden Markov model, the
    equal-weight pool of those three, and a naive forecast. A period's covariates are taken as known.

    Parameters
    ----------
    model : a model, or a result of it.
    start : the first period to predict, an entry of the index. By default the last 40% is predicted.
    refit_every : periods between refits; by default a year, and at most 20 refits.
    estimator : by default a result's own, and otherwise "ml". Under "bayes" a prediction averages over the draws.
    seed, runner : for the searches, and where to run them.

    Returns
    -------
    A `Backtest`.

    Examples
    --------
    >>> list(backtest(MSPLLAR(defaults), start="2017-01").table.index[:3])
    ['2 regimes', 'One regime', 'Hidden Markov']
    """
    data, periods = model.data, len(model.data.counts)
    kind = estimator or (model.estimator if isinstance(model, Result) else "ml")
    one_of("estimator", kind, ESTIMATORS)
    try:
        first = data.index.get_loc(default_start(data.index) if start is None else start)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"The backtest cannot start at {start!r}, which is not a period of the sample.") from None
    first = first.start if isinstance(first, slice) else int(first)
    if np.isnan(data.counts[:first]).all() or np.isnan(data.counts[first:]).all():
        raise InputError("The backtest needs counts both before and after its start.")
    if refit_every is None:
        refit_every = max(frequency_of(data.index).per_year, -(-(periods - first) // _MOST_REFITS))
    origins = range(first, periods, whole_number("refit_every", refit_every, 1, np.inf))
    spans = [(origin, min(origin + refit_every, periods)) for origin in origins]
    blocks = (runner or Runner()).map(partial(_block, model_of(model), seed, kind), spans)
    return Backtest(pd.concat([scores for scores, _ in blocks]), len(blocks), sum(count for _, count in blocks))
