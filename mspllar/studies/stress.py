"""Several scenarios' forecasts side by side: tails, rates, losses, and what contagion adds."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.checks import one_of, probability, whole_number
from mspllar.core import Floats
from mspllar.errors import ForecastWarning, InputError
from mspllar.forecasting import Forecast, expected_shortfall
from mspllar.models import Fit
from mspllar.samples.dataset import future_index
from mspllar.sources.calendar_terms import is_calendar_term
from mspllar.sources.frequency import period_label
from mspllar.studies.verdict import Evidence, average_of
from mspllar.text import significant

WEIGHTED = "Weighted by probability"
QUANTILES = (0.05, 0.5, 0.95, 0.99, 0.999)
SHORTFALL_LEVELS = (0.95, 0.99)
MEASURES = ("count", "rate", "loss")
_STRETCHES, _CLEARLY = 3, 0.25  # the horizons that a sample must hold; in standard deviations
_ROUNDING = 0.005  # lets 33.3% three times add up


class Totals(NamedTuple):
    """The distribution of a sum over the horizon: simulated `values`, whose `weights` add up to 1."""

    mean: float
    values: Floats
    weights: Floats

    def quantile(self, level: float) -> float:
        # Without a margin, rounding in the summed weights could tip a quantile to the next value.
        return float(np.quantile(self.values, level - 1e-10, weights=self.weights, method="inverted_cdf"))

    def shortfall(self, level: float) -> float:
        return expected_shortfall(self.values, level, self.weights)

    def shortfall_error(self, level: float) -> float:
        """Its standard error from the simulation."""
        excess = np.maximum(self.values - self.quantile(level), 0) / (1 - level)
        return float(np.linalg.norm(self.weights * (excess - self.weights @ excess)))


def check_probabilities(probabilities: Mapping[str, float]) -> None:
    if not all(isinstance(each, Real) and 0 <= each <= 1 for each in probabilities.values()):
        raise InputError("A scenario's probability must lie between 0 and 1, which is 100%.")
    if probabilities and abs(sum(probabilities.values()) - 1) > _ROUNDING:
        raise InputError(f"The scenarios' probabilities add up to {sum(probabilities.values()):.1%}, not 100%.")


def check_losses(amount: float | None, loss_rate: float) -> None:
    if amount is not None and not (isinstance(amount, Real) and 0 < amount < 1e100):
        raise InputError(f"The amount per default must be a positive number, not {amount!r}.")
    if not (isinstance(loss_rate, Real) and 0 <= loss_rate <= 1):
        raise InputError(f"The loss rate must lie between 0 and 1, which is 100%, not {loss_rate!r}.")


@dataclass(frozen=True, eq=False)
class StressTest:
    """What `stress_test` returns.

    Attributes
    ----------
    forecasts, without_contagion : each scenario's `Forecast`, and the same with contagion switched off.
    exposures : each scenario's mean exposure over the horizon; empty if the model has none.
    warnings : by scenario, reasons to distrust it, in words.
    probabilities, amount, loss_rate : as given.
    """

    forecasts: Mapping[str, Forecast]
    without_contagion: Mapping[str, Forecast]
    exposures: Mapping[str, float]
    warnings: Mapping[str, tuple[str, ...]]
    probabilities: Mapping[str, float] = field(default_factory=dict)
    amount: float | None = None
    loss_rate: float = 1.0

    def __post_init__(self) -> None:
        for name in self.probabilities:
            one_of("Each scenario with a probability", name, self.forecasts)
        check_probabilities(self.probabilities)
        check_losses(self.amount, self.loss_rate)

    def _scale(self, name: str, measure: str) -> float:
        one_of("measure", measure, MEASURES)
        if measure == "count":
            return 1.0
        if measure == "rate":
            if not self.exposures:
                raise InputError("Rates need a model with an exposure.")
            return 1 / self.exposures[name]
        if self.amount is None:
            raise InputError("Losses need the amount per default.")
        return self.amount * self.loss_rate

    def totals(self, measure: str = "count", contagion: bool = True) -> dict[str, Totals]:
        """The simulated sums behind `table`, by scenario."""
        found = {}
        for name, forecast in (self.forecasts if contagion else self.without_contagion).items():
            scale, values = self._scale(name, measure), forecast.totals
            found[name] = Totals(scale * forecast.mean.sum(), scale * values, np.full(len(values), 1 / len(values)))
        if whole := sum(self.probabilities.values()):
            parts = [(share / whole, found[name]) for name, share in self.probabilities.items() if share]
            found[WEIGHTED] = Totals(
                sum(share * each.mean for share, each in parts),
                np.concatenate([each.values for _, each in parts]),
                np.concatenate([share * each.weights for share, each in parts]),
            )
        return found

    def table(self, measure: str = "count", contagion: bool = True) -> pd.DataFrame:
        """The sum over the horizon, by scenario. With probabilities, a last row describes the mixture of them all.

        Parameters
        ----------
        measure : "count"; "rate", the count over the mean exposure; or "loss", the count x amount x loss rate.
        contagion : False switches it off, at the same mean.

        Returns
        -------
        The mean, the quantiles 5% to 99.9%, and the expected shortfalls "ES 95%" and "ES 99%".
        """
        rows = {
            name: {"mean": each.mean}
            | {f"{100 * level:g}%": each.quantile(level) for level in QUANTILES}
            | {f"ES {level:.0%}": each.shortfall(level) for level in SHORTFALL_LEVELS}
            for name, each in self.totals(measure, contagion).items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")

    def capital(self, level: float = 0.99, measure: str = "count") -> pd.DataFrame:
        """How far ignoring contagion would understate the tail. Capital is a quantile less the mean.

        Parameters
        ----------
        level : of the quantile and the expected shortfall.
        measure : as for `table`.

        Returns
        -------
        By scenario: quantile, shortfall and capital, each also with contagion "_off"; understated, the share of the
        capital that is then missing; and clear, whether the shortfalls differ by three of the simulation's errors.
        """
        probability("level", level)
        rows, independent = {}, self.totals(measure, contagion=False)
        for name, on in self.totals(measure).items():
            off, row = independent[name], dict[str, float]()
            for suffix, each in (("", on), ("_off", off)):
                quantile = each.quantile(level)
                row |= {
                    f"quantile{suffix}": quantile,
                    f"shortfall{suffix}": each.shortfall(level),
                    f"capital{suffix}": quantile - each.mean,
                }
            error = np.hypot(on.shortfall_error(level), off.shortfall_error(level))
            rows[name] = row | {
                "understated": 1 - row["capital_off"] / row["capital"] if row["capital"] > 0 else np.nan,
                "clear": abs(row["shortfall"] - row["shortfall_off"]) > 3 * error,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")


def _outside_the_sample(name: str, seen: pd.Series, path: pd.Series, steps: int) -> str:
    """Effects build up, so a path can be new to the model in how long it lasts, as well as in how far it goes."""
    margin = 1e-9 * (seen.max() - seen.min())
    beyond = np.maximum(seen.min() - path, path - seen.max())
    if outside := (beyond > margin).sum():
        return (
            f"{name!r} leaves the range that the model has seen ({_range(seen)}) in {outside:,} of {len(path):,} "
            f"periods, and reaches {significant(path[beyond.idxmax()])} in {period_label(beyond.idxmax())}. "
            "Its effect there is a guess."
        )
    means, mean = seen.rolling(steps).mean(), path.tail(steps).mean()
    if len(seen) >= _STRETCHES * steps and max(means.min() - mean, mean - means.max()) > _CLEARLY * seen.std():
        return (
            f"{name!r} averages {significant(mean)} over these {steps:,} periods, outside the range that the model has "
            f"seen for so long ({_range(means)}). The effect of such a spell is a guess."
        )
    return ""


def _range(values: pd.Series) -> str:
    return f"{significant(values.min())} to {significant(values.max())}"


def stress_test(
    result: Fit | Evidence,
    scenarios: Mapping[str, pd.DataFrame],
    *,
    steps: int | None = None,
    exposure: Mapping[str, pd.Series | float] | None = None,
    probabilities: Mapping[str, float] | None = None,
    amount: float | None = None,
    loss_rate: float = 1.0,
    seed: int = 0,
    warn: bool = True,
) -> StressTest:
    """Forecast under each scenario, with contagion and without.

    Parameters
    ----------
    result : a fit, or what `weigh_evidence` returns, to average over its explanations.
    scenarios : by name, the covariates as they enter the model, with a row for each period from the sample's end on.
        `held` and `replayed` make such paths, and `future_paths` makes them from a file.
    steps : report only the last so many periods; those before them bridge a gap.
    exposure : by scenario, its values in the same periods. By default it keeps its last value.
    probabilities : by scenario; they add up to 1, and one that is left out has none.
    amount, loss_rate : what is owed in each default, and the share of it that is lost.
    seed : for the simulation.
    warn : whether to issue each of the `warnings` as a `ForecastWarning`.

    Returns
    -------
    A `StressTest`.

    Examples
    --------
    >>> economy = (defaults.index.year == 2009).astype(float)
    >>> result = MSPLLAR(defaults, pd.DataFrame({"slump": economy}, defaults.index), k_regimes=1).fit()
    >>> paths = {"Calm": pd.DataFrame({"slump": [0.0] * 12}), "Slump": pd.DataFrame({"slump": [1.0] * 12})}
    >>> list(stress_test(result, paths, probabilities={"Calm": 0.9, "Slump": 0.1}).table().index)
    ['Calm', 'Slump', 'Weighted by probability']
    """
    if not scenarios or WEIGHTED in scenarios or not all(isinstance(each, pd.DataFrame) for each in scenarios.values()):
        raise InputError(f"Give at least one scenario, each as a DataFrame, and none named {WEIGHTED!r}.")
    if len(lengths := {len(each) for each in scenarios.values()}) > 1:
        raise InputError("The scenarios must cover the same periods, but they differ in length.")
    for name in (exposure := exposure or {}):
        one_of("Each scenario with an exposure", name, scenarios)
    source = average_of(result) if isinstance(result, Evidence) else result
    index = future_index(source.data.index, lengths.pop())
    steps = whole_number("steps", len(index) if steps is None else steps, 1, len(index))
    forecasts, exposures, doubts = {}, {}, {}
    seen = pd.DataFrame(source.data.covariates, columns=list(source.data.covariate_names))
    economic = [key for key in seen if not is_calendar_term(key)]
    for name, path in scenarios.items():
        exog = path if len(path.columns) else None
        forecast = source.predictive(len(index), exog, exposure=exposure.get(name), seed=seed, warn=False)
        forecasts[name] = forecast.last(steps)
        unseen = [_outside_the_sample(key, seen[key], forecast.covariates[key], steps) for key in economic]
        doubts[name] = (*filter(None, unseen), *forecast.warnings)
        if forecast.exposure is not None:
            exposures[name] = float(forecast.exposure.tail(steps).mean())
        for sentence in doubts[name] if warn else ():
            warnings.warn(f"{name}: {sentence}", ForecastWarning, stacklevel=2)
    has_contagion = bool(source.specification.lags)
    independent = {name: each.without_contagion() if has_contagion else each for name, each in forecasts.items()}
    return StressTest(forecasts, independent, exposures, doubts, dict(probabilities or {}), amount, loss_rate)
