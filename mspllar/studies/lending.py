"""A book's forecast in a lender's terms: default rates, expected losses, and Basel's formula for comparison."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr, ndtri, softmax

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.forecasting.forecast import Forecast
from mspllar.forecasting.losses import Severity
from mspllar.forecasting.runoff import Runoff
from mspllar.forecasting.totals import Totals
from mspllar.memo import lazy
from mspllar.sources.book import ALL_LOANS, Book
from mspllar.sources.periods import period_label

BASEL_LEVEL = 0.999
_LOWEST_RATE = 0.0005  # Basel's floor
_FEWEST_YEARS = 3
_FACTORS = np.linspace(-2.5, 2.5, 1251)  # a year's shift in the probit of the default rate
_FACTOR_SDS = np.linspace(0.0025, 0.8, 160)
_FACTOR_MEANS = np.linspace(-0.8, 0.8, 81)


def basel_correlation(rate: Floats) -> Floats:
    """For corporate loans with this yearly default rate."""
    weight = np.expm1(-50 * rate) / np.expm1(-50)
    return 0.12 * weight + 0.24 * (1 - weight)


def basel_capital(rate: Floats, maturity: float = 1.0, correlation: float | None = None) -> Floats:
    """Of the corporate IRB formula, for each unit that a default would lose. 12.5 times it is a risk weight."""
    rate = np.clip(rate, _LOWEST_RATE, 1 - 1e-9)
    shared = basel_correlation(rate) if correlation is None else correlation
    stressed = ndtr((ndtri(rate) + np.sqrt(shared) * ndtri(BASEL_LEVEL)) / np.sqrt(1 - shared))
    slope = (0.11852 - 0.05478 * np.log(rate)) ** 2
    return np.asarray((stressed - rate) * (1 + (maturity - 2.5) * slope) / (1 - 1.5 * slope))


def _yearly(defaults: Floats, at_risk: Floats, year: int) -> Floats:
    """The chance that a loan defaults within a year, from sums over periods. NaN where there are no loans."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(1 - (1 - np.minimum(defaults / at_risk, 1)) ** year)


def long_run_rates(book: Book) -> pd.Series:
    """By group, and for all of them."""
    defaults, at_risk = (each.sum(axis=(0, 2)) for each in (book.history.defaults, book.history.at_risk))
    rates = pd.Series(_yearly(defaults, at_risk, book.year), book.groups)
    rates[ALL_LOANS] = _yearly(defaults.sum(), at_risk.sum(), book.year).item()
    return rates


def implied_correlation(book: Book) -> tuple[float, float, float] | None:
    """The asset correlation of Vasicek's model, with one independent factor a year: its median and 95% interval.

    The factor's standard deviation has a flat prior. None if the history is too short.
    """
    years = np.arange(len(book.counts))[::-1] // book.year
    weighted = book.at_risk_by_group
    at_risk = weighted * book.history.at_risk.sum(axis=(0, 2)) / weighted.sum().clip(lower=1e-300)  # allows for age
    at_risk, defaults = (
        each.groupby(years).sum().to_numpy() for each in (at_risk, book.by_group(book.history.defaults))
    )
    if (at_risk.sum(axis=1) > 0).sum() < _FEWEST_YEARS:
        return None
    levels = ndtri(np.nan_to_num(long_run_rates(book)[list(book.groups)]).clip(1e-6, 1 - 1e-6))
    log_survival = log_ndtr(-levels[:, None] - _FACTORS) / book.year
    loglikes = defaults @ np.log(-np.expm1(log_survival)) + (at_risk - defaults).clip(0) @ log_survival
    by_factor = softmax(loglikes, axis=1).T
    deviations = _FACTORS - _FACTOR_MEANS[:, None]
    grid = [
        np.log(softmax(-((deviations / sd) ** 2) / 2, axis=1) @ by_factor + 1e-300).sum(axis=1) for sd in _FACTOR_SDS
    ]
    sds = np.interp([0.5, 0.025, 0.975], softmax(grid).sum(axis=1).cumsum(), _FACTOR_SDS)
    median, lower, upper = sds**2 / (1 + sds**2)
    return median, lower, upper


@dataclass(frozen=True, eq=False)
class Lending:
    """The forecasts run from the sample's end, and only their `periods` are reported."""

    runoff: Runoff
    forecasts: Mapping[str, Forecast]
    periods: pd.Index
    mixtures: Mapping[str, Mapping[str, float]]  # by row of a table, the probability of each scenario
    severities: Mapping[str, Mapping[str, Severity]]  # by scenario and group; empty without amounts
    has_own_amounts: bool

    @property
    def _years(self) -> dict[str, pd.Index]:
        """Runs of a year from the first period on, by name. The last may be shorter."""
        year = self.runoff.book.year
        runs = (self.periods[first : first + year] for first in range(0, len(self.periods), year))
        return {" to ".join(dict.fromkeys(map(period_label, run[[0, -1]]))): run for run in runs}

    def _in_money(self, scenario: str, own: pd.DataFrame, cases: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The amounts and the losses of so many `cases`, by period and group. `own` has the loans' own amounts."""
        if not self.severities:
            return cases, cases
        severities = self.severities[scenario].values()
        amounts = own if self.has_own_amounts else cases * [each.amounts.mean for each in severities]
        amounts = amounts * [each.weight for each in severities]
        return amounts, amounts * [each.rate for each in severities]

    def _outcomes(self, scenario: str) -> dict[tuple[str, str], tuple[float, float, Floats]]:
        """By group and year in which loans are left: the expected defaults and loss, and each path's rate."""
        whole = self.forecasts[scenario]
        at_risk = {name: self.runoff.at_risk(name, each) for name, each in whole.series.items()}
        at_risk[ALL_LOANS] = np.sum(list(at_risk.values()), axis=0)
        means = pd.DataFrame({name: each.mean for name, each in whole.series.items()})
        losses = self._in_money(scenario, means * self.runoff.mean_amount, means)[1]
        losses = losses.assign(**{ALL_LOANS: losses.sum(axis=1)})
        found = {}
        for group, (year, periods) in product(at_risk, self._years.items()):
            kept = whole.mean.index.get_indexer(periods)
            if self.runoff.loans.loc[periods, [group] if group in whole.series else slice(None)].any(axis=None):
                defaults = whole.series.get(group, whole).paths[:, kept].sum(axis=1)
                rates = _yearly(defaults, at_risk[group][:, kept].sum(axis=1), self.runoff.book.year)
                found[group, year] = defaults.mean(), losses.loc[periods, group].sum(), np.nan_to_num(rates)
        return found

    @lazy
    def default_rates(self) -> pd.DataFrame:
        outcomes = {name: self._outcomes(name) for name in self.forecasts}
        long_run = long_run_rates(self.runoff.book)
        rows = {}
        for scenario, shares in self.mixtures.items():
            weights = np.array(list(shares.values())) / sum(shares.values())
            for group, year in next(iter(outcomes.values())):
                defaults, loss, rates = map(
                    np.array, zip(*(outcomes[name][group, year] for name in shares), strict=True)
                )
                ends = np.quantile(rates, [0.05, 0.95], weights=weights[:, None] + 0 * rates, method="inverted_cdf")
                rate = weights @ rates.mean(axis=1)
                rows[scenario, group, year] = weights @ defaults, rate, *ends, long_run[group], weights @ loss
        index = pd.MultiIndex.from_tuples(list(rows), names=["scenario", "group", "year"])
        table = pd.DataFrame(list(rows.values()), index, ["defaults", "rate", "lower", "upper", "long_run", "loss"])
        return table if self.severities else table.drop(columns="loss")

    @property
    def first_year(self) -> pd.Index:
        year = self.runoff.book.year
        if len(self.periods) < year or not self.runoff.loans.loc[self.periods[0]].any():
            raise InputError("The comparison with Basel needs live loans, and a horizon of at least a year.")
        return self.periods[:year]

    def beside_basel(self, totals: Mapping[str, Totals]) -> pd.DataFrame:
        """`totals` are those of the first year."""
        runoff = self.runoff
        rates = long_run_rates(runoff.book)[list(runoff.groups)].fillna(0).to_numpy()
        implied, lower, upper = implied_correlation(runoff.book) or (np.nan, np.nan, np.nan)
        rows = {}
        for scenario, shares in self.mixtures.items():
            stakes = np.array([self._in_money(name, runoff.at_stake, runoff.loans) for name in shares])
            at_start = stakes[:, :, runoff.loans.index.get_loc(self.periods[0])]
            sizes, lost = np.average(at_start, axis=0, weights=list(shares.values()))
            rows[scenario] = {
                "size": sizes.sum(),
                "capital": totals[scenario].quantile(BASEL_LEVEL) - totals[scenario].mean,
                "std_error": totals[scenario].quantile_error(BASEL_LEVEL),
                "basel": lost @ basel_capital(rates),
                "correlation": np.average(basel_correlation(rates), weights=sizes + 1e-300),
                "implied": implied,
                "implied_lower": lower,
                "implied_upper": upper,
                "basel_lower": lost @ basel_capital(rates, correlation=lower),
                "basel_upper": lost @ basel_capital(rates, correlation=upper),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")
