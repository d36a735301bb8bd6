"""Several scenarios' forecasts side by side: tails, rates, losses, and what contagion adds."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from mspllar.errors import ForecastWarning, InputError, one_of, probability, whole_number
from mspllar.forecasting.forecast import Forecast
from mspllar.forecasting.losses import ONLY_SERIES, OWN_AMOUNTS, Amount, Amounts, Severity, at_stake, check_loss_rate
from mspllar.forecasting.mixture import Mixture
from mspllar.forecasting.runoff import Runoff
from mspllar.forecasting.totals import Totals
from mspllar.memo import Memo, lazy
from mspllar.models.fit import Predicting
from mspllar.samples.dataset import future_index
from mspllar.samples.frames import Data
from mspllar.sources.book import Book
from mspllar.sources.calendar_terms import is_calendar_term, trending
from mspllar.sources.periods import period_label
from mspllar.studies.lending import (
    Lending,
)
from mspllar.text import listed, significant

WEIGHTED = "Weighted by probability"
QUANTILES = (0.05, 0.5, 0.95, 0.99, 0.999)
SHORTFALL_LEVELS = (0.95, 0.99)
_COLUMNS = ["mean", *(f"{100 * level:g}%" for level in QUANTILES), *map("ES {:.0%}".format, SHORTFALL_LEVELS)]
MEASURES = ("count", "rate", "loss")
_STRETCHES, _CLEARLY = 3, 0.25  # the horizons that a sample must hold; in standard deviations
_ROUNDING = 0.005  # lets 33.3% three times add up


def _figures(totals: Totals) -> list[float]:
    return [totals.mean, *totals.quantiles(QUANTILES), *map(totals.shortfall, SHORTFALL_LEVELS)]


def _errors(totals: Totals) -> list[float]:
    quantiles = [totals.quantile_error(level) for level in QUANTILES]
    return [totals.mean_error(), *quantiles, *(totals.shortfall_error(level) for level in SHORTFALL_LEVELS)]


def _by_series(forecast: Forecast) -> Mapping[str, Forecast]:
    return forecast.series or {ONLY_SERIES: forecast}


def check_probabilities(probabilities: Mapping[str, float]) -> None:
    if not all(isinstance(each, Real) and 0 <= each <= 1 for each in probabilities.values()):
        raise InputError("A scenario's probability must lie between 0 and 1, which is 100%.")
    if probabilities and abs(sum(probabilities.values()) - 1) > _ROUNDING:
        raise InputError(f"The scenarios' probabilities add up to {sum(probabilities.values()):.1%}, not 100%.")


@dataclass(frozen=True, eq=False)
class StressTest:
    """What `stress_test` returns.

    Attributes
    ----------
    forecasts, without_contagion : dict
        Each scenario's `Forecast`, and the same with contagion switched off.
    exposures : dict
        Each scenario's mean exposure over the horizon; empty if the model has none.
    warnings : dict
        By scenario, reasons to distrust it, in words.
    probabilities, weights : dict
        As given.
    amount : array_like or Lognormal
        As given.
    loss_rate : float or dict
        As given.
    loss_rate_sd : float
        As given.
    seed : int
        As given.
    runoff : object
        With a `book`, its live loans. Each forecast then has a series for each group.
    """

    forecasts: Mapping[str, Forecast]
    without_contagion: Mapping[str, Forecast]
    exposures: Mapping[str, float]
    warnings: Mapping[str, tuple[str, ...]]
    probabilities: Mapping[str, float] = field(default_factory=dict)
    amount: Amount | Mapping[str, Amount] | None = None
    loss_rate: float | Mapping[str, float] = 1.0
    loss_rate_sd: float = 0.0
    seed: int = 0
    weights: Mapping[str, float] = field(default_factory=dict)
    runoff: Runoff | None = None
    _bridged: Mapping[str, Forecast] = field(default_factory=dict)  # from the sample's end, for the loans that survive

    def __post_init__(self) -> None:
        for name in self.probabilities:
            one_of("Each scenario with a probability", name, self.forecasts)
        check_probabilities(self.probabilities)
        _ = self._severities

    @property
    def _series(self) -> list[str]:
        return list(_by_series(next(iter(self.forecasts.values()))))

    @lazy
    def _severities(self) -> dict[str, dict[str, Severity]]:
        """By scenario and series; empty without amounts."""
        rates = self.loss_rate if isinstance(self.loss_rate, Mapping) else dict.fromkeys(self.forecasts, self.loss_rate)
        for name, rate in rates.items():
            one_of("Each scenario with a loss rate", name, self.forecasts)
            check_loss_rate(rate, self.loss_rate_sd)
        if lacking := [name for name in self.forecasts if name not in rates]:
            raise InputError(f"The scenario {lacking[0]!r} has no loss rate. Give one for each, or one number for all.")
        if self.amount is None and not self.weights:
            return {}
        found = {}
        for name, rate in rates.items():
            stakes = at_stake(self._series, self._amounts_under(name), self.weights)
            found[name] = {
                series: Severity(each, rate, self.loss_rate_sd, weight) for series, (each, weight) in stakes.items()
            }
        return found

    @property
    def has_own_amounts(self) -> bool:
        """Whether each loan of a book loses its own amount."""
        return isinstance(self.amount, str) and self.amount == OWN_AMOUNTS

    def _amounts_under(self, scenario: str) -> Amount | Mapping[str, Amount | Amounts]:
        if not self.has_own_amounts:
            return 1.0 if self.amount is None else self.amount
        if not (self.runoff and self.runoff.book.amount_name):
            raise InputError(
                "The loans' own amounts need a book that has them, with its loans at risk as the exposure."
            )
        return self.runoff.amounts(self.forecasts[scenario])

    def _scale(self, name: str, series: str, measure: str) -> float:
        """What one event adds, on average."""
        one_of("measure", measure, MEASURES)
        if measure == "count":
            return 1.0
        if measure == "rate":
            if not self.exposures:
                raise InputError("Rates need a model with an exposure.")
            return 1 / self.exposures[name] if self.exposures[name] else 0.0
        if not self._severities:
            raise InputError("Losses need the amount per default.")
        return self._severities[name][series].mean

    def _each_series(self, name: str, forecast: Forecast, measure: str, drawn: bool = True) -> dict[str, Totals]:
        """On the same paths. Unless sizes are `drawn`, every loss is the mean one."""

        def compute() -> dict[str, Totals]:
            found = {}
            for k, (series, each) in enumerate(_by_series(forecast).items()):
                scale = self._scale(name, series, measure)
                counts = each.totals
                is_drawn = measure == "loss" and drawn
                values = self._severities[name][series].summed(counts, self.seed + k) if is_drawn else scale * counts
                found[series] = Totals.of(scale * each.mean.sum(), values, each._draws)  # noqa: SLF001 - not for users
            return found

        return self._computed.get((name, forecast, measure, drawn), compute)

    def _with_weighted(self, found: dict[str, Totals]) -> dict[str, Totals]:
        if self.probabilities and self.probabilities.keys() <= found.keys():
            whole = sum(self.probabilities.values())
            shares = self.probabilities.items()
            found[WEIGHTED] = Totals.mixed([(share / whole, found[name]) for name, share in shares if share])
        return found

    def _in_measure(self, forecasts: Mapping[str, Forecast], measure: str, drawn: bool = True) -> dict[str, Totals]:
        parts = {name: self._each_series(name, each, measure, drawn).values() for name, each in forecasts.items()}
        return self._with_weighted({name: Totals.added(list(each)) for name, each in parts.items()})

    @lazy
    def _computed(self) -> Memo:
        return Memo()  # a page's sentences, tables and charts ask for the same figures

    def totals(self, measure: str = "count", contagion: bool = True) -> dict[str, Totals]:
        """The simulated sums behind `table`, by scenario."""
        forecasts = self.forecasts if contagion else self.without_contagion
        return dict(self._computed.get((measure, contagion), lambda: self._in_measure(forecasts, measure)))

    def table(self, measure: str = "count", contagion: bool = True) -> pd.DataFrame:
        """The sum over the horizon, by scenario. With probabilities, a last row describes the mixture of them all.

        Parameters
        ----------
        measure : str, default "count"
            "count"; "rate", the count over the mean exposure; or "loss", the sum of amount x loss rate.
        contagion : bool, default True
            False switches it off, at the same mean.

        Returns
        -------
        DataFrame
            The mean, the quantiles 5% to 99.9%, and the expected shortfalls "ES 95%" and "ES 99%".
        """
        return self._by_scenario(_figures, measure, contagion)

    def errors(self, measure: str = "count", contagion: bool = True) -> pd.DataFrame:
        """How far another seed moves each figure of `table`, as a standard error. It takes the same arguments."""
        return self._by_scenario(_errors, measure, contagion)

    def _by_scenario(self, row: Callable[[Totals], list[float]], measure: str, contagion: bool) -> pd.DataFrame:
        def compute() -> pd.DataFrame:
            totals = self.totals(measure, contagion)
            rows = [row(each) for name, each in totals.items()]
            return pd.DataFrame(rows, pd.Index(list(totals), name="scenario"), _COLUMNS)

        return self._computed.get((row, measure, contagion), compute).copy()

    def capital(self, level: float = 0.99, measure: str = "count") -> pd.DataFrame:
        """How far ignoring contagion would understate the tail. Capital is a quantile less the mean.

        Parameters
        ----------
        level : float, default 0.99
            Of the quantile and the expected shortfall.
        measure : str, default "count"
            As for `table`.

        Returns
        -------
        DataFrame
            By scenario: quantile, shortfall and capital, each also with contagion "_off"; understated, the share of the
            capital that is then missing; and clear, whether the shortfalls differ by three of the simulation's errors.
        """
        probability("level", level)
        rows = {}
        independent = self.totals(measure, contagion=False)
        for name, on in self.totals(measure).items():
            off = independent[name]
            row = dict[str, float]()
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

    def by_series(self, level: float = 0.99, measure: str = "count", scenario: str | None = None) -> pd.DataFrame:
        """For a panel: each series' own tail, and its part of the total's.

        Parameters
        ----------
        level : float, default 0.99
            As for `capital`.
        measure : str, default "count"
            As for `table`.
        scenario : str, optional
            As for `capital_sources`.

        Returns
        -------
        DataFrame
            By series: its mean, quantile and shortfall when taken alone, and its contribution with a std_error. That
            is its mean on the paths where the total is worst, so the contributions add up to the total's shortfall.
            The simulation's errors in the other figures are mean_error and shortfall_error.
        """
        probability("level", level)
        if self._series == [ONLY_SERIES]:
            raise InputError("This stress test is of one series. A PanelModel gives one by series.")
        scenario = self.leading if scenario is None else scenario
        one_of("scenario", scenario, whole := self.totals(measure))
        parts = {name: self._each_series(name, each, measure) for name, each in self.forecasts.items()}
        rows = {}
        for series in self._series:
            own = self._with_weighted({name: each[series] for name, each in parts.items()})[scenario]
            figures = own.mean, own.quantile(level), own.shortfall(level)
            errors = own.mean_error(), own.shortfall_error(level)
            rows[series] = *figures, *whole[scenario].contribution(own.values, level), *errors
        columns = ["mean", "quantile", "shortfall", "contribution", "std_error", "mean_error", "shortfall_error"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="series"), columns)

    def capital_sources(self, level: float = 0.99, measure: str = "count", scenario: str | None = None) -> pd.DataFrame:
        """What builds the capital. The sources are switched on one after another, always at the same mean.

        Parameters
        ----------
        level : float, default 0.99
            As for `capital`.
        measure : str, default "count"
            As for `capital`.
        scenario : str, optional
            By default all of them together if they have probabilities, and otherwise that of the highest mean.

        Returns
        -------
        DataFrame
            By source: the capital once it is on, that figure's std_error from the simulation, and what the source adds.
            The sources are chance (a Poisson count), economy_and_hidden_risk (with regimes and overdispersion),
            uncertain_estimates, contagion and, for losses, sizes.

        Examples
        --------
        >>> year, sizes = {"Next year": pd.DataFrame(index=range(12))}, [1] * 999 + [1000]
        >>> test = stress_test(MSPLLAR(defaults).fit(), year, amount=sizes)
        >>> test.capital_sources(measure="loss").adds.idxmax()
        'sizes'
        """
        probability("level", level)
        scenario = self.leading if scenario is None else scenario
        one_of("scenario", scenario, whole := self.totals(measure))
        names = list(self.probabilities) if scenario == WEIGHTED else [scenario]

        def at_mean_size(forecast: Callable[[str], Forecast]) -> Totals:
            return self._in_measure({name: forecast(name) for name in names}, measure, drawn=False)[scenario]

        expected = self.totals()[scenario].mean
        mean = whole[scenario].mean
        by_chance = Mixture.poisson(np.array([expected])).quantile(level)[0]
        chance = (by_chance - expected) * mean / expected if expected else 0.0
        stages = {
            "economy_and_hidden_risk": at_mean_size(self._with_known_estimates),
            "uncertain_estimates": at_mean_size(self.without_contagion.__getitem__),
            "contagion": at_mean_size(self.forecasts.__getitem__),
        } | ({"sizes": whole[scenario]} if measure == "loss" else {})
        of_mean = stages["contagion"].mean_error()
        rows = {"chance": (chance, of_mean)} | {
            name: (each.quantile(level) - mean, np.hypot(each.quantile_error(level), of_mean))
            for name, each in stages.items()
        }
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="source"), ["capital", "std_error"])
        return table.assign(adds=np.diff(table.capital, prepend=0))

    def _with_known_estimates(self, scenario: str) -> Forecast:
        forecast = self.forecasts[scenario]
        has_draws = forecast._draws is not None  # noqa: SLF001 - not for users
        return forecast.without_contagion(known_estimates=True) if has_draws else self.without_contagion[scenario]

    @lazy
    def _lending(self) -> Lending:
        if self.runoff is None:
            raise InputError("This needs a stress test with a book.")
        mixtures: dict[str, Mapping[str, float]] = {name: {name: 1.0} for name in self.forecasts}
        if self.probabilities:
            mixtures[WEIGHTED] = self.probabilities
        periods = next(iter(self.forecasts.values())).mean.index
        return Lending(self.runoff, self._bridged, periods, mixtures, self._severities, self.has_own_amounts)

    def default_rates(self) -> pd.DataFrame:
        """For a book: each group's yearly default rate, beside its long-run rate.

        Returns
        -------
        DataFrame
            By scenario, group and year of the horizon: the expected defaults; the mean rate, with the lower and upper
            ends of its 90% range; long_run; and the expected loss, if there are amounts. A rate is the chance that a
            loan which stays on the book defaults within a year. The group "All" is the whole book.
        """
        return self._lending.default_rates.copy()

    def beside_basel(self) -> pd.DataFrame:
        """For a book: the first year's 99.9% capital, beside that of Basel's formula for corporate loans.

        Basel's takes each group's long-run default rate, and a maturity of one year. With no amounts, each loan is 1.

        Returns
        -------
        DataFrame
            By scenario: the size of the book; our capital, with its simulation's std_error; basel and its correlation;
            and basel_lower and basel_upper, the formula at the ends of the interval of the implied correlation. That is
            implied, from implied_lower to implied_upper, and NaN if the history is under three years.
        """
        periods = self._lending.first_year
        year = replace(self, forecasts={name: each.during(periods) for name, each in self.forecasts.items()})
        return self._lending.beside_basel(year.totals("loss" if self._severities else "count"))

    @property
    def leading(self) -> str:
        """The row that sums the test up: the weighted one, or else the scenario with the highest mean."""
        return WEIGHTED if self.probabilities else max(self.forecasts, key=lambda name: self.forecasts[name].mean.sum())

    def __repr__(self) -> str:
        see = ".warnings" if any(self.warnings.values()) else ".table()"
        return f"<StressTest: {listed(map(repr, self.forecasts))}; see {see}>"


def _outside_the_sample(name: str, seen: pd.Series, path: pd.Series, steps: int) -> str:
    """Effects build up, so a path can be new to the model in how long it lasts, as well as in how far it goes."""
    margin = 1e-9 * (seen.max() - seen.min())
    beyond = np.maximum(seen.min() - path, path - seen.max())
    moves = path - seen.iloc[-1]
    if trending(seen.to_frame())[0] and moves.abs().max() <= seen.diff(len(path)).abs().max() + margin:
        return ""  # a covariate that trends is always leaving its range, and this move is like those that were seen
    if outside := (beyond > margin).sum():
        return (
            f"{name!r} leaves the range that the model has seen ({_range(seen)}) in {outside:,} of {len(path):,} "
            f"periods, and reaches {significant(path[beyond.idxmax()])} in {period_label(beyond.idxmax())}. "
            "Its effect there is a guess."
        )
    means = seen.rolling(steps).mean()
    mean = path.tail(steps).mean()
    if len(seen) >= _STRETCHES * steps and max(means.min() - mean, mean - means.max()) > _CLEARLY * seen.std():
        return (
            f"{name!r} averages {significant(mean)} over these {steps:,} periods, outside the range that the model has "
            f"seen for so long ({_range(means)}). The effect of such a spell is a guess."
        )
    return ""


def _range(values: pd.Series) -> str:
    return f"{significant(values.min())} to {significant(values.max())}"


def stress_test(
    result: Predicting,
    scenarios: Mapping[str, pd.DataFrame],
    *,
    steps: int | None = None,
    exposure: Mapping[str, Data | float] | None = None,
    probabilities: Mapping[str, float] | None = None,
    amount: Amount | Mapping[str, Amount] | None = None,
    weights: Mapping[str, float] | None = None,
    loss_rate: float | Mapping[str, float] = 1.0,
    loss_rate_sd: float = 0.0,
    book: Book | None = None,
    new_lending: bool = False,
    seed: int = 0,
    warn: bool = True,
) -> StressTest:
    """Forecast under each scenario, with contagion and without.

    Parameters
    ----------
    result : Result or Evidence
        A fit, or what `weigh_evidence` returns, to average over its explanations. Either may be of a panel, whose
        `by_series` then splits the tail among the series.
    scenarios : dict
        By name, the covariates as they enter the model, with a row for each period from the sample's end on. `held` and
        `replayed` make such paths, and `future_paths` makes them from a file.
    steps : int, optional
        Report only the last so many periods; those before them bridge a gap.
    exposure : dict, optional
        By scenario, its values in the same periods. By default it keeps its last value.
    probabilities : dict, optional
        By scenario; they add up to 1, and one that is left out has none.
    amount : array_like or Lognormal, optional
        What is owed in a default. An array or a `Lognormal` is drawn from, independently of the counts. A number is the
        same for every default, which leaves out the risk of one large case. For a panel, a dict gives one by series.
    weights : dict, optional
        For a panel: by series, a multiple of its losses, such as your share of that market. One that is left out has 1.
    loss_rate : float or dict, default 1.0
        The share of the amount that is lost, for all scenarios or by scenario.
    loss_rate_sd : float, default 0.0
        How much that share varies between defaults. It is drawn from a beta distribution.
    book : Book, optional
        From `read_book`. The forecast is then of its live loans, each of which defaults at most once, and loses its own
        amount unless you give an `amount`. The model must have the exposure `book.at_risk`.
    new_lending : bool, default False
        Whether new loans keep the `book` at its present size.
    seed : int, default 0
        Seeds the simulation.
    warn : bool, default True
        Whether to issue each of the `warnings` as a `ForecastWarning`.

    Returns
    -------
    StressTest
        Its `table()` has a row for each scenario.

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
    index = future_index(result.data.index, lengths.pop())
    steps = whole_number("steps", len(index) if steps is None else steps, 1, len(index))
    if book and exposure:
        raise InputError("A book gives its own exposure ahead, so give either a book or an exposure.")
    runoff = Runoff(book, result.data, index, new_lending) if book else None
    if book and book.amount_name and amount is None:
        amount = OWN_AMOUNTS
    forecasts = {}
    bridged = {}
    exposures = {}
    doubts = {}
    seen = pd.DataFrame(result.data.covariates, columns=list(result.data.covariate_names))
    economic = [key for key in seen if not is_calendar_term(key)]
    for name, path in scenarios.items():
        exog = path if len(path.columns) else None
        predictive = partial(result.predictive, len(index), exog, seed=seed, warn=False)
        forecast = bridged[name] = (
            runoff.forecast(predictive, seed) if runoff else predictive(exposure=exposure.get(name))
        )
        forecasts[name] = forecast.last(steps)
        unseen = [_outside_the_sample(key, seen[key], forecast.covariates[key], steps) for key in economic]
        doubts[name] = (*filter(None, unseen), *forecast.warnings)
        if forecast.exposure is not None:
            exposures[name] = float(forecast.exposure.tail(steps).mean())
        for sentence in doubts[name] if warn else ():
            warnings.warn(f"{name}: {sentence}", ForecastWarning, stacklevel=2)
    independent = (
        {name: each.without_contagion() for name, each in forecasts.items()} if result.has_contagion else forecasts
    )
    losses = amount, loss_rate, loss_rate_sd
    return StressTest(
        forecasts,
        independent,
        exposures,
        doubts,
        dict(probabilities or {}),
        *losses,
        seed,
        dict(weights or {}),
        runoff,
        bridged if runoff else {},
    )
