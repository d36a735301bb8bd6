"""Every choice that shapes a fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from mspllar.analysis.series import CountSeries
from mspllar.errors import InputError, one_of, whole_number
from mspllar.limits import MAX_COVARIATES, MAX_DRIVERS, MAX_LAG
from mspllar.models.switching import Specification
from mspllar.options import check_options, option, options_of
from mspllar.sources.calendar_terms import MOST_HARMONICS
from mspllar.sources.catalogue import FILE_PREFIX, entry_for
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.periods import frequency_of, period_label
from mspllar.sources.scenarios.supervisory import BBB_SPREAD
from mspllar.sources.transforms import TRANSFORMS

OVERDISPERSED = 2.0  # the dispersion past which a series starts on the negative binomial
_FEWEST_FOR_TWO_REGIMES = 24, 30  # counts: three for each parameter of a Poisson, and of a negative binomial
_UNDATED_YEAR = 12  # periods
MAX_SEED = 2**31 - 1
ROLES = ("mean", "transitions", "both")
FEDS_SPREAD = FILE_PREFIX + BBB_SPREAD
# Offline, so that the first screen never waits for FRED.
_FIRST_COVARIATES = {"defaults": ["CREDIT_SPREAD"]}
_PAPERS_COVARIATES = {"defaults": ["BAA_OFFLINE"]}


@dataclass(frozen=True)
class Choice:
    """A covariate at one lag, as it enters the model."""

    key: str
    transform: str
    lag: int = 0
    role: str = "mean"

    def __post_init__(self) -> None:
        if not self.key.startswith(FILE_PREFIX):
            self.__dict__["key"] = entry_for(self.key).key
        one_of("A transform", self.transform, TRANSFORMS)
        whole_number("A covariate's lag", self.lag, 0, MAX_LAG)
        one_of("What a covariate acts on", self.role, ROLES)


def usual_choice(key: str) -> Choice:
    if key == FEDS_SPREAD:  # as a level, it makes the severely adverse forecast run away
        return Choice(key, "log")
    return Choice(key, "level" if key.startswith(FILE_PREFIX) else entry_for(key).transform)


def split_lag(name: str) -> tuple[str, str]:
    """The key and the lag in the name of a covariate's longer lag; otherwise the name and nothing."""
    key, mark, lag = name.rpartition(".L")
    return (key, lag) if mark and lag.isdecimal() else (name, "")


@dataclass(frozen=True)
class Settings:
    data: str
    window: tuple[str, str]
    covariates: tuple[Choice, ...] = option((), "Covariates", "Measures of the economy.")
    exposure: str = option("", "Exposure", "The units at risk, such as the number of firms.")  # a file's column
    harmonics: int = option(
        0,
        "Seasonal waves",
        "Pairs of sine and cosine terms with one, two or more cycles a year. Six give each month a level of its own.",
        key="seasons",
        span=(0, MOST_HARMONICS),
        called="The number of seasonal waves",
    )
    trend: bool | None = option(
        None,
        "Trend",
        "Adds time, in years, as a covariate. By default it is added beside a covariate that trends, which would "
        "otherwise be credited with any trend in the counts.",
    )
    specification: Specification = field(default_factory=Specification)
    cov_type: str = option(
        "hessian",
        "Standard errors",
        "Sandwich errors stay valid if the distribution of the counts is misspecified.",
        key="errors",
        choices={"hessian": "Hessian", "sandwich": "Sandwich"},
        ml_only=True,
    )
    seed: int = option(
        0, "Seed", "Fixes the search's random starts, and all draws.", span=(0, MAX_SEED), called="The seed"
    )
    estimator: str = option(
        "ml",  # as in files and URLs that do not name one
        "Estimator",
        "Bayesian estimates add weak priors, which keep them off the bounds and make their intervals reliable. "
        "The verdict on contagion is the same under both.",
        choices={"bayes": "Bayesian", "ml": "Maximum likelihood (the paper's)"},
    )
    weekdays: bool = option(
        False,
        "Days of the week",
        "Gives each day of the week a level of its own, in daily counts. In monthly ones it allows for court days: "
        "how many Mondays, Tuesdays and so on each month has.",
    )
    average: bool = option(
        False,  # as in files and URLs from before there was an average
        "Average over the explanations",
        "Effects and forecasts average over the verdict's explanations, and are not the chosen model's alone.",
    )
    exceptional: tuple[str, ...] = option(
        (),
        "Exceptional periods",
        "Periods that should teach the model nothing, such as a lockdown. Their counts are taken as missing. Write "
        "one period, or the first and last of a spell, as in 2020-04~2021-09.",
    )

    def __post_init__(self) -> None:
        check_options(self)
        self.__dict__["exceptional"] = tuple(sorted({*map(str, self.exceptional)}))
        keys = self.keys
        self.__dict__["covariates"] = tuple(sorted(self.covariates, key=lambda each: (keys.index(each.key), each.lag)))
        if len({(each.key, each.lag) for each in self.covariates}) < len(self.covariates):
            raise InputError("A covariate can enter only once at each lag.")
        if len(self.covariates) > MAX_COVARIATES:
            raise InputError(f"Choose at most {MAX_COVARIATES} covariates, counting each lag.")
        if len({(each.key, each.transform) for each in self.covariates}) > len(keys):
            raise InputError("All the lags of a covariate must have the same transform.")
        if len(self.drivers) > MAX_DRIVERS:
            raise InputError(f"At most {MAX_DRIVERS} covariates can act on the switching, counting each lag.")

    @property
    def values(self) -> dict[str, Any]:
        """Of each of OPTIONS."""
        return vars(self) | vars(self.specification)

    @property
    def of_fit(self) -> "Settings":
        """Equal for settings with the same fit."""
        return replace(self, average=False)

    def heeds(self, name: str) -> bool:
        """Whether this option matters under the chosen estimator."""
        return self.estimator == "ml" or not OPTIONS[name].ml_only

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(choice.key for choice in self.covariates))

    @property
    def columns(self) -> dict[str, Choice]:
        """By their names in the model: the key for a covariate's shortest lag, and such as KEY.L3 for the others."""
        found: dict[str, Choice] = {}
        for choice in self.covariates:
            found[f"{choice.key}.L{choice.lag}" if choice.key in found else choice.key] = choice
        return found

    @property
    def exog_names(self) -> list[str]:
        return [name for name, choice in self.columns.items() if choice.role != "transitions"]

    @property
    def drivers(self) -> list[str]:
        return [name for name, choice in self.columns.items() if choice.role != "mean"]

    def choices(self, key: str) -> list[Choice]:
        """From the shortest lag to the longest."""
        return [choice for choice in self.covariates if choice.key == key] or [usual_choice(key)]

    def changed(self, **values: Any) -> "Settings":
        """A copy with new values for its own fields or its specification's."""
        model = {name: values.pop(name) for name in list(values) if name in vars(self.specification)}
        # Regimes and a hidden risk take each other's place.
        if model.get("frailty", "none") != "none":
            model.setdefault("k_regimes", 1)
        elif model.get("k_regimes", 1) != 1:
            model.setdefault("frailty", "none")
        if model.get("k_regimes", self.specification.k_regimes) != self.specification.k_regimes:
            model.setdefault("fixed", ())  # a regime's number now means something else
        values.setdefault("specification", replace(self.specification, **model))
        return replace(self, **values)

    def with_keys(self, keys: list[str] | tuple[str, ...]) -> "Settings":
        """These covariates, of which those already chosen enter as before."""
        distinct = dict.fromkeys(usual_choice(key).key for key in keys)
        return self.changed(covariates=tuple(choice for key in distinct for choice in self.choices(key)))

    def keeping(self, available: Callable[[str], bool]) -> "Settings":
        """Without the covariates and exposure that are not available."""
        covariates = tuple(choice for choice in self.covariates if available(choice.key))
        return replace(self, covariates=covariates, exposure=self.exposure if available(self.exposure) else "")

    def with_choices(self, key: str, new: Sequence[Choice]) -> "Settings":
        """With these in place of all the lags of one covariate."""
        choices = (choice for each in self.keys for choice in (new if each == key else self.choices(each)))
        return self.changed(covariates=tuple(choices))

    def carried_over(self, before: CountSeries, after: CountSeries) -> "Settings":
        """For another edition of the counts. A window that ended within a year of their end takes the new periods."""
        old = [*map(period_label, before.counts.index)]
        labels = {*map(period_label, after.counts.index)}
        year = frequency_of(before.counts.index).per_year or _UNDATED_YEAR
        first, last = self.window
        end = old.index(before.counted[1])
        is_longer = after.counted[1] not in old[: end + 1]
        was_current = last in old[max(end - year, 0) :]
        first = first if first in labels else after.counted[0]
        if last not in labels or last == old[end] or (was_current and is_longer):
            last = after.counted[1]
        exceptional = tuple(each for each in self.exceptional if {*each.split("~")} <= labels)
        return self.changed(data=after.key, window=(first, last), exceptional=exceptional)


OPTIONS = options_of(Specification) | options_of(Settings)


def papers_settings(series: CountSeries) -> Settings:
    """Maximum likelihood and the Poisson: what a link without a version starts from."""
    window = EXAMPLES[series.key].window if series.is_example else series.window
    return Settings(series.key, window, trend=False).with_keys(_PAPERS_COVARIATES.get(series.key, []))


def is_short(series: CountSeries, family: str) -> bool:
    """Whether it has too few counts for two regimes."""
    return series.starts_by_its_counts and int(series.counts.count()) < _FEWEST_FOR_TWO_REGIMES[family != "poisson"]


def first_settings(series: CountSeries, exposure: pd.Series | None = None) -> Settings:
    dispersion = series.plain_dispersion if exposure is None else series.dispersion(exposure)
    family = "negbin" if dispersion > OVERDISPERSED else "poisson"
    settings = Settings(series.key, series.window, estimator="bayes", average=True).changed(family=family)
    if is_short(series, family):
        settings = settings.changed(k_regimes=1)
    if any(seasons := series.seasons):
        settings = settings.changed(harmonics=seasons.harmonics, weekdays=bool(seasons.weekdays), shared=("seasons",))
    return settings.with_keys(_FIRST_COVARIATES.get(series.key, []))
