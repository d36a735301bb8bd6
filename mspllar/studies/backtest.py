"""Rolling-origin evaluation of predictions one period ahead."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.model.binning import MIXTURE_BUDGET, filtered_tape, method_bins
from mspllar.model.dataset import Dataset
from mspllar.model.model import Model, searched
from mspllar.model.posterior import one_step_mixture
from mspllar.model.predictive import Mixture
from mspllar.model.search import Search
from mspllar.model.specification import Specification, whole_number
from mspllar.sources.frequency import frequency_of, period_label
from mspllar.studies.runner import Runner
from mspllar.studies.scores import score

ONE_REGIME, HIDDEN_MARKOV, POOL, NAIVE = "One regime", "Hidden Markov", "Equal-weight pool", "Naive"
NAIVE_PERIODS = 12
_TESTED_SHARE, _MOST_TESTED, _MOST_REFITS = 0.4, 1000, 20


@dataclass(frozen=True, eq=False)
class Backtest:
    """`periods` has each model's scores, mean and 90% range, with columns (measure, model)."""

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


def _contenders(data: Dataset, specification: Specification) -> dict[str, tuple[Dataset, Specification]]:
    regimes = max(specification.k_regimes, 2)
    hidden = Specification(regimes, specification.family, lags=(), feedback=False)
    single = replace(specification, k_regimes=1)
    if not (single.lags or data.covariate_names):
        single = replace(single, feedback=False).sharing_only(())
    return {
        f"{regimes} regimes": (data, replace(specification, k_regimes=regimes)),
        ONE_REGIME: (data, single),
        HIDDEN_MARKOV: (data.with_covariates(()), hidden),
    }


def _predict(data: Dataset, specification: Specification, search: Search, origin: int) -> tuple[Mixture, bool]:
    """Fit before `origin`, then filter on with the parameters and the start values fixed."""
    past = data.head(origin)
    try:
        result = searched(past, specification, search)
    except InputError as error:
        raise InputError(f"Before {period_label(data.index[origin])}: {error} Or start the backtest later.") from None
    frame = data.observations(specification)._replace(covariate_means=past.observations(specification).covariate_means)
    variant = specification.variant(method_bins(MIXTURE_BUDGET, origin, specification))
    rows = specification.coefficients(result.parameters, len(data.covariate_names))
    tape = filtered_tape(frame, variant, rows, result.parameters.gamma)[0]
    return one_step_mixture(frame, variant, tape, slice(origin, None)), result.converged


def _naive(data: Dataset, origin: int) -> Mixture:
    """A Poisson at the rate of the latest counts, with half an event added so that it is never zero."""
    exposure = np.ones(len(data.counts)) if data.exposure is None else data.exposure
    seen = pd.DataFrame({"events": data.counts, "exposure": exposure}).dropna()
    sums = seen.rolling(NAIVE_PERIODS, min_periods=1).sum().reindex(range(len(exposure))).ffill().shift()
    means = ((sums.events + 0.5) / sums.exposure * exposure).to_numpy()[origin:, None]
    return Mixture(np.ones_like(means), means, np.zeros(1))


def _pooled(mixtures: list[Mixture]) -> Mixture:
    return Mixture(
        np.hstack([mixture.weights for mixture in mixtures]) / len(mixtures),
        np.hstack([mixture.means for mixture in mixtures]),
        np.concatenate([mixture.alphas for mixture in mixtures]),
    )


def _block(data: Dataset, specification: Specification, seed: int, span: tuple[int, int]) -> tuple[pd.DataFrame, int]:
    origin, known, search = span[0], data.head(span[1]), Search(seed, workers=1)
    fits = {name: _predict(*each, search, origin) for name, each in _contenders(known, specification).items()}
    mixtures = {name: mixture for name, (mixture, _) in fits.items()}
    mixtures |= {POOL: _pooled(list(mixtures.values())), NAIVE: _naive(known, origin)}
    scores = pd.concat({name: score(mixture, known.counts[origin:]) for name, mixture in mixtures.items()}, axis=1)
    return scores.swaplevel(axis=1).set_axis(known.index[origin:]), sum(not sound for _, sound in fits.values())


def default_start(index: pd.Index) -> Any:
    return index[len(index) - max(min(int(_TESTED_SHARE * len(index)), _MOST_TESTED), 1)]


def backtest(
    model: Model, start: Any = None, refit_every: int | None = None, *, seed: int = 0, runner: Runner | None = None
) -> Backtest:
    """Predict each count from `start`, an entry of the index, with estimates from earlier counts alone.

    The model (with at least two regimes) meets its one-regime form, a plain hidden Markov model, the
    equal-weight pool of those three, and a naive forecast. A period's covariates are taken as known.
    By default the last 40% is predicted, with a refit every year and at most 20 refits.
    """
    data, periods = model.data, len(model.data.counts)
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
    blocks = (runner or Runner()).map(partial(_block, data, model.specification, seed), spans)
    return Backtest(pd.concat([scores for scores, _ in blocks]), len(blocks), sum(count for _, count in blocks))
