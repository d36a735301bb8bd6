"""From a series, covariates and settings to a fitted analysis."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mspllar.analysis.computing.parts import Parts, parts_of
from mspllar.analysis.state.plan import Plan
from mspllar.analysis.state.series import CountSeries, digest
from mspllar.analysis.state.settings import Choice, Settings
from mspllar.analysis.words.labels import Labels
from mspllar.errors import InputError
from mspllar.inference.estimator import Estimate, Estimator, Search
from mspllar.memo import Memo, lazy
from mspllar.models.diagnostics import Check, Diagnostics, diagnose
from mspllar.models.fit import Fit, restored
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.panel.model import PanelModel
from mspllar.models.switching import GlobalSearch, Result, Specification, narrowed
from mspllar.sources.alignment import Sample, align, prepare, unit_of
from mspllar.sources.calendar_terms import calendar_terms, days_in_week, is_season
from mspllar.sources.catalogue import Covariate
from mspllar.sources.frequency import frequency_of
from mspllar.sources.trends import needs_trend
from mspllar.studies import Runner, weigh_evidence
from mspllar.studies.evidence import evidence_key
from mspllar.studies.verdict import Evidence
from mspllar.text import listed

QUICK_PERIODS = 2000  # up to here, further fits are made without being asked for
_DOUBTED: WeakKeyDictionary[Result, bool] = WeakKeyDictionary()
_QUICK_VERDICT = 50_000  # periods, weighted by the covariates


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
    def key(self) -> Hashable:
        """Equal for the same settings on the same numbers, whatever those are called."""
        return self.settings.of_fit, digest(self.series.counts), *(digest(each.values) for each in self.used.values())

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
            weekdays=settings.weekdays * days_in_week(self.series.counts.index),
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
            self.series.is_example,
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


@dataclass(frozen=True, eq=False)
class Analysis:
    inputs: Inputs
    result: Fit
    memo: Memo = field(default_factory=Memo)  # estimates, draws and verdicts, under a hash of their data
    plan: Plan = field(default_factory=Plan)  # what its exports forecast and validate
    weighs: Literal["never", "if quick", "always"] = "never"  # unasked, for `evidence`. A page asks, with progress
    found: list[Evidence] = field(default_factory=list)  # what has been weighed, the fullest last

    @property
    def labels(self) -> Labels:
        return self.inputs.labels

    @property
    def settings(self) -> Settings:
        return self.inputs.settings

    @property
    def series(self) -> CountSeries:
        return self.inputs.series

    @property
    def switching(self) -> Result:
        """The result, for what needs its regimes."""
        assert isinstance(self.result, Result)
        return self.result

    @lazy
    def views(self) -> Memo:
        """Figures, tables and sentences made from this analysis alone, for whoever shows it next."""
        return Memo(capacity=12)

    @lazy
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.result)

    @property
    def checks(self) -> tuple[Check, ...]:
        """The zeros count where any are seen or to be expected."""
        found = self.diagnostics
        return (*found.checks, found.zeros) if found.zeros_seen or found.zeros_expected >= 1 else found.checks

    @lazy
    def maximum_likelihood(self) -> Result:
        """The fit that the paper's tests are made on."""
        is_one = self.result.estimator == "ml"
        return (self if is_one else analyse(self.inputs.with_settings(estimator="ml"), self.memo)).switching

    @lazy
    def one_regime_suffices(self) -> bool:
        """By BIC, as under Compare. Not asked where that would take a second, long fit."""
        if self.result.k_regimes == 1 or (self.result.estimator != "ml" and self.result.nobs > QUICK_PERIODS):
            return False
        try:
            return regimes_in_doubt(self.maximum_likelihood)
        except InputError:
            return False

    @property
    def is_small(self) -> bool:
        """Whether a verdict takes seconds."""
        data = self.result.data
        return len(data.counts) * (5 + sum(not is_season(name) for name in data.covariate_names)) ** 2 <= _QUICK_VERDICT

    @lazy
    def evidence_key(self) -> Hashable:
        return evidence_key(self.inputs.model, self.settings.seed)

    @property
    def weighs_quickly(self) -> bool:
        """Whether the verdict need not be asked for."""
        return self.is_small or self.memo.peek(self.evidence_key) is not None

    def weigh(self, runner: Runner | None = None, other_priors: bool = True) -> Evidence:
        inputs = self.inputs
        runner = runner or Runner(memo=self.memo)
        if self.found:
            evidence = self.found[-1]
        else:
            seed = inputs.settings.seed
            evidence = weigh_evidence(inputs.model, seed, parts=inputs.panel, other_priors=False, runner=runner)
        return evidence.with_other_priors(runner) if other_priors else evidence

    def keep(self, evidence: Evidence) -> Evidence:
        if not self.found or len(evidence.sensitivity) > len(self.found[-1].sensitivity):
            self.found.append(evidence)
        return self.found[-1]

    @property
    def evidence(self) -> Evidence | None:
        """None if it has not been weighed, cannot be, or gives no verdict."""
        if not self.found and (self.weighs == "always" or (self.weighs == "if quick" and self.weighs_quickly)):
            with suppress(InputError):
                self.keep(self.weigh(other_priors=False))
        return self.found[-1] if self.found and self.found[-1].converged else None

    @property
    def followed(self) -> Evidence | None:
        """The evidence, if effects and forecasts are to be its average, and can be."""
        return self.evidence if self.settings.average else None

    def without_a_page(self) -> "Analysis":
        """For a program, which waits for the evidence if it wants the average."""
        return replace(self, weighs="always" if self.settings.average else "if quick")


def analyse(inputs: Inputs, memo: Memo | None = None, saved: Estimate | None = None) -> Analysis:
    """Fit the model, unless its estimate was `saved`. `memo` goes by a hash of the data, so it is safe to share."""
    memo = memo or Memo()
    with inputs.labels.in_errors():
        estimator = inputs.estimator(memo)
        return Analysis(
            inputs, restored(inputs.model, estimator, saved) if saved else estimator.fit(inputs.model), memo
        )


def regimes_in_doubt(result: Result) -> bool:
    """Whether BIC prefers one regime to a maximum-likelihood fit, whose Wald tests then find things in noise."""
    if result.estimator != "ml" or result.k_regimes == 1:
        return False
    if result not in _DOUBTED:
        one = result.model.with_options(k_regimes=1)
        _DOUBTED[result] = np.log(result.nobs) * one.k_params - 2 * GlobalSearch().run(one).llf < result.bic
    return _DOUBTED[result]
