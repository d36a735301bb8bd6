"""From a series, covariates and settings to a sample and its model."""

import hashlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.analysis.labels import Labels
from mspllar.analysis.parts import Parts, parts_of
from mspllar.analysis.series import CountSeries, digest
from mspllar.analysis.settings import OPTIONS, Choice, Settings
from mspllar.errors import InputError
from mspllar.inference.estimator import Estimator, Search
from mspllar.memo import Memo, lazy
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.panel.model import PanelModel
from mspllar.models.switching import Specification, narrowed
from mspllar.sources.alignment import Sample, align, prepare, unit_of
from mspllar.sources.calendar_terms import calendar_terms, needs_trend, weekdays_for
from mspllar.sources.catalogue import Covariate
from mspllar.sources.counts import whole_of
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.periods import frequency_of
from mspllar.text import listed


@dataclass(frozen=True, eq=False)
class Inputs:
    """`covariates` holds at least those that the settings name."""

    series: CountSeries
    covariates: Mapping[str, Covariate]
    settings: Settings

    def same_as(self, other: "Inputs") -> bool:
        same_keys = self.covariates.keys() == other.covariates.keys()
        same_covariates = same_keys and all(
            each.values is other.covariates[key].values for key, each in self.covariates.items()
        )
        return self.series is other.series and self.settings == other.settings and same_covariates

    @lazy
    def key(self) -> str:
        """Equal for the same settings on the same numbers, whatever those are called."""
        numbers = [self.series.counts, *(each.values for each in self.used.values())]
        values = self.settings.of_fit.values
        # Kept work is filed under it, so an option that a later release adds must not change it.
        chosen = [(name, values[name]) for name, each in sorted(OPTIONS.items()) if values[name] != each.default]
        return hashlib.sha256(
            repr((values["data"], values["window"], chosen, *map(digest, numbers))).encode()
        ).hexdigest()

    def with_settings(self, **values: Any) -> "Inputs":
        return replace(self, settings=self.settings.changed(**values))

    @property
    def identity(self) -> Hashable:
        """Equal for inputs that give the same results by maximum likelihood."""
        return self.model.data.fingerprint(), self.settings.of_fit.changed(
            specification=self.specification, estimator="ml"
        )

    def prepared(self, choice: Choice) -> pd.Series:
        """The covariate, transformed and lagged, over its whole span and under its title."""
        covariate = self.covariates[choice.key]
        titled = replace(covariate, key=covariate.title)
        return prepare(titled, self.series.within(self.settings.window).index, choice.transform, choice.lag)

    def calendar(self, index: pd.Index) -> pd.DataFrame:
        """The seasonal terms and trend on `index`, which may lie in the future."""
        settings = self.settings
        return calendar_terms(
            index,
            settings.harmonics,
            self.has_trend,
            nonnegative=settings.specification.link == "identity",
            origin=self.series.period(settings.window[0]),
            weekdays=settings.weekdays * weekdays_for(self.series.counts.index),
        )

    @lazy
    def histories(self) -> dict[str, pd.Series]:
        return {name: self.prepared(choice) for name, choice in self.settings.columns.items()}

    @lazy
    def labels(self) -> Labels:
        titles = {key: each.title for key, each in self.covariates.items()}
        repeated = [title for title in titles.values() if list(titles.values()).count(title) > 1]
        titles = {key: f"{title} [{key}]" if title in repeated else title for key, title in titles.items()}
        columns = self.settings.columns
        several = {name: each for name, each in columns.items() if len(self.settings.choices(each.key)) > 1}
        lagged = {name: f"{titles[each.key]}, lag {each.lag}" for name, each in several.items()}
        units = {name: unit_of(self.covariates[each.key], each.transform) for name, each in columns.items()}
        return Labels(
            self.series.noun,
            frequency_of(self.series.counts.index).noun,
            titles | lagged,
            units,
            whole_of(self.series.key) in EXAMPLES,
        )

    @lazy
    def is_exceptional(self) -> pd.Series:
        """For each period of the series."""
        marked = pd.Series(False, self.series.counts.index)
        for ends in (each.split("~") for each in self.settings.exceptional):
            marked[self.series.within((ends[0], ends[-1])).index] = True
        return marked

    @lazy
    def _aligned(self) -> Sample:
        """Without the calendar."""
        settings = self.settings
        titles = self.labels.titles
        exposure = self.prepared(Choice(settings.exposure, "level")) if settings.exposure else None
        columns = {titles[key]: history for key, history in self.histories.items()}
        sample = align(self.series.within(settings.window), columns, exposure)
        marked = self.is_exceptional.reindex(sample.counts.index, fill_value=False)
        spells = listed(each.replace("~", " to ") for each in settings.exceptional)
        notes = (*sample.notes, f"Left out as exceptional: {spells}.") if marked.any() else sample.notes
        exog = sample.exog.set_axis(list(settings.columns), axis=1)
        return replace(sample, counts=sample.counts.mask(marked), exog=exog, notes=notes)

    @lazy
    def has_trend(self) -> bool:
        if self.settings.trend is None:
            return needs_trend(self._aligned.exog[self.settings.exog_names])
        return self.settings.trend

    @lazy
    def sample(self) -> Sample:
        sample = self._aligned
        return replace(sample, exog=self.calendar(sample.counts.index).join(sample.exog))

    @lazy
    def specification(self) -> Specification:
        """A shared or fixed coefficient stays among the settings while its term is switched off."""
        return narrowed(self.settings.specification, tuple(self.exog_names), tuple(self.settings.drivers))

    @property
    def exog_names(self) -> list[str]:
        """The columns of the sample that enter the mean, seasons and trend among them."""
        only_driving = self.settings.columns.keys() - self.settings.exog_names
        return [name for name in self.sample.exog if name not in only_driving]

    def with_longer_lags(self, path: pd.DataFrame) -> pd.DataFrame:
        """Every column's future, from that of each covariate's shortest lag."""
        columns = {}
        last = self.sample.exog.index[-1]
        for name, choice in self.settings.columns.items():
            further = choice.lag - self.settings.choices(choice.key)[0].lag
            past = self.sample.exog[choice.key].combine_first(self.histories[choice.key].loc[:last]).ffill()
            columns[name] = np.append(past.to_numpy()[len(past) - further :], path[choice.key])[: len(path)]
        return pd.DataFrame(columns, path.index)

    @lazy
    def model(self) -> MSPLLAR:
        return self.model_of(self.specification)

    @lazy
    def parts(self) -> Parts:
        if self.series.breakdown is None:
            raise InputError(f"{self.series.title} is one series, with no parts to compare.")
        return parts_of(self.series.breakdown, self.sample, self.is_exceptional)

    @property
    def panel(self) -> PanelModel | None:
        """The model of the parts, if there are any and they allow one."""
        try:
            return self.parts.model
        except InputError:
            return None

    def model_of(self, specification: Specification, rename: Callable[[str], str] = str) -> MSPLLAR:
        sample = self.sample
        exog, drivers = (sample.exog[each].rename(columns=rename) for each in (self.exog_names, self.settings.drivers))
        return MSPLLAR(sample.counts, exog, exposure=sample.exposure, exog_tvtp=drivers, **vars(specification))

    @property
    def dispersion(self) -> float:
        return self.series.dispersion(
            self.covariates[self.settings.exposure].values if self.settings.exposure else None
        )

    def estimator(self, memo: Memo) -> Estimator:
        return Estimator(Search(self.settings.seed, memo=memo), self.settings.cov_type, self.settings.estimator)

    @property
    def used(self) -> dict[str, Covariate]:
        """The model's covariates and exposure."""
        return {key: self.covariates[key] for key in (*self.settings.keys, self.settings.exposure) if key}

    @property
    def uses_fred(self) -> bool:
        return any("FRED" in each for each in self.credits.values() if not each.startswith("the file"))

    @property
    def credits(self) -> dict[str, str]:
        used = self.used.values()
        sources = {
            each.title: each.credit if each.origin == each.credit else f"{each.credit} ({each.origin})" for each in used
        }
        return {self.series.title: self.series.source} | sources
