"""Forecasts: the paper's plug-in recursion, and the predictive distribution by simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mspllar.core.arrays import Floats, Observations, Tape, Variant
from mspllar.core.filter import run_filter
from mspllar.core.simulation import LARGEST_MEAN, draw_paths
from mspllar.errors import InputError
from mspllar.limits import MAX_HORIZON
from mspllar.model.binning import SMOOTHING_BUDGET, filtered_tape, method_bins
from mspllar.model.dataset import Dataset, covariate_name, observations, read_covariates, read_exposure
from mspllar.model.parameters import Parameters
from mspllar.model.posterior import by_regime, conditional_mean, filtered_weights, one_step_mixture
from mspllar.model.simulation import empty_paths
from mspllar.model.specification import Specification, probability, whole_number

_MOST_DRAWS = 2_000_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """Quantiles are those of the whole mixture over regimes. Estimation error is not included."""

    mean: pd.Series
    plug_in: pd.Series
    regime_probabilities: pd.DataFrame
    paths: Floats  # simulated counts, paths x steps

    def quantiles(self, levels: Sequence[float]) -> pd.DataFrame:
        values = np.quantile(self.paths, levels, axis=0, method="inverted_cdf")
        return pd.DataFrame(values.T, self.mean.index, list(levels))

    def total_quantiles(self, levels: Sequence[float]) -> pd.Series:
        """Quantiles of the sum over the horizon."""
        return pd.Series(np.quantile(self.paths.sum(axis=1), levels, method="inverted_cdf"), list(levels))

    def chance_total_reaches(self, threshold: float) -> float:
        return float((self.paths.sum(axis=1) >= threshold).mean())

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        probability("alpha", alpha)
        bands = self.quantiles([alpha / 2, 1 - alpha / 2, 0.5]).set_axis(["lower", "upper", "median"], axis=1)
        return pd.concat([self.mean, self.plug_in, bands, self.regime_probabilities.add_prefix("regime_")], axis=1)


def future_index(index: pd.Index, steps: int) -> pd.Index:
    steps = whole_number("The number of steps", steps, 1, MAX_HORIZON)
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=steps, name=index.name)
    first = int(index[-1]) + 1 if pd.api.types.is_integer_dtype(index) else len(index)
    return pd.RangeIndex(first, first + steps)


def _future_covariates(data: Dataset, exog: Any, index: pd.Index, link: str) -> Floats:
    if exog is None:
        return np.tile(data.covariates[-1], (len(index), 1))
    values, names = read_covariates(exog, index, link)
    if (
        isinstance(exog, pd.DataFrame)
        and {*map(covariate_name, map(str, exog.columns))} >= {*data.covariate_names} > set()
    ):
        return values[:, [names.index(name) for name in data.covariate_names]]
    named = isinstance(exog, pd.DataFrame) and not isinstance(exog.columns, pd.RangeIndex)
    if named or len(names) != len(data.covariate_names):
        wanted = ", ".join(data.covariate_names) or "none"
        raise InputError(f"The future covariates ({', '.join(names)}) must be the model's ({wanted}).")
    return values


def _extended(data: Dataset, specification: Specification, index: pd.Index, exog: Any, exposure: Any) -> Observations:
    covariates = np.vstack([data.covariates, _future_covariates(data, exog, index, specification.link)])
    exposures = None
    if data.exposure is not None:
        exposure = data.exposure[-1] if exposure is None else exposure
        future = read_exposure([exposure] * len(index) if np.isscalar(exposure) else exposure, index)
        exposures = np.append(data.exposure, np.asarray(future))
    elif exposure is not None:
        raise InputError("The model was fitted without an exposure, so a forecast cannot take one.")
    extended = observations(specification, np.append(data.counts, np.zeros(len(index))), covariates, exposures)
    # The start values must not see the scenario.
    return extended._replace(covariate_means=data.observations(specification).covariate_means)


def _plug_in(frame: Observations, variant: Variant, tape: Tape, first: int) -> Floats:
    """Run the filter on, with each prediction standing in for its count."""
    for t in range(first, len(frame.counts)):
        run_filter(frame, variant, tape, t, t + 1)
        mean = min(one_step_mixture(frame, variant, tape, slice(t, t + 1)).mean()[0], LARGEST_MEAN)
        frame.counts[t], frame.log_factorial[t] = mean, 0.0  # the constant cancels between branches
        frame.regressor[t] = mean / frame.exposure[t] if variant.identity else np.log1p(mean) - frame.log_exposure[t]
        run_filter(frame, variant, tape, t, t + 1)
    return frame.counts[first:].copy()


def _simulate(
    frame: Observations, variant: Variant, tape: Tape, first: int, number: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Counts and their conditional means. The first step is drawn from the filter's own mixture."""
    mixture = one_step_mixture(frame, variant, tape, slice(first, first + 1))
    cumulative = mixture.weights[0].cumsum()
    drawn = np.searchsorted(cumulative, (np.arange(number) + 0.5) / number * cumulative[-1])
    means = rates = np.minimum(mixture.means[0, drawn], LARGEST_MEAN)
    if variant.negbin:
        rates = means * generator.gamma(1 / mixture.alphas[drawn], mixture.alphas[drawn])
    counts = generator.poisson(rates)

    rest = frame._replace(
        exposure=frame.exposure[first + 1 :],
        log_exposure=frame.log_exposure[first + 1 :],
        covariates=frame.covariates[first + 1 :],
    )
    padding = len(tape.regressor) - len(frame.counts)
    paths = empty_paths(number, len(rest.exposure), tape.regressor[first + 1 : first + 1 + padding])
    paths.regimes[:, 0], paths.etas[:, 0] = (
        drawn // tape.branches.shape[2],
        tape.branches["eta"][first].ravel()[drawn],
    )
    if padding:
        exposure = frame.exposure[first]
        paths.regressors[:, padding - 1] = counts / exposure if variant.identity else np.log((1 + counts) / exposure)
    draw_paths(rest, variant, tape.coefficients, tape.gamma, paths, generator)
    later = np.minimum(conditional_mean(paths.etas[:, 1:], rest.exposure, variant), LARGEST_MEAN)
    return np.column_stack([counts, paths.counts]), np.append(mixture.mean(), later.mean(axis=0))


def forecast(
    data: Dataset,
    specification: Specification,
    parameters: Parameters,
    steps: int,
    future: tuple[Any, Any],
    paths: int,
    seed: int,
) -> Forecast:
    """`future` holds the covariates and the exposure ahead; None holds the last values."""
    index, periods = future_index(data.index, steps), len(data.counts)
    paths = min(whole_number("paths", paths, 100, np.inf), _MOST_DRAWS // steps)
    frame = _extended(data, specification, index, *future)
    variant = specification.variant(method_bins(SMOOTHING_BUDGET, periods + steps, specification))
    rows = specification.coefficients(parameters, len(data.covariate_names))
    tape = filtered_tape(frame, variant, rows, parameters.gamma, periods + 1)[0]
    now = by_regime(filtered_weights(tape, slice(periods, periods + 1)), variant)[0]
    regimes = [now @ np.linalg.matrix_power(parameters.gamma, step + 1) for step in range(steps)]
    counts, means = _simulate(frame, variant, tape, periods, paths, np.random.default_rng(seed))
    return Forecast(
        mean=pd.Series(means, index, name="mean"),
        plug_in=pd.Series(_plug_in(frame, variant, tape, periods), index, name="plug_in"),
        regime_probabilities=pd.DataFrame(regimes, index, pd.RangeIndex(1, len(now) + 1)),
        paths=counts,
    )
