"""An analysis looking ahead: its stress test."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import pandas as pd

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.scenario_paths import ScenarioPaths
from mspllar.analysis.state.losses import LossPlan
from mspllar.errors import InputError
from mspllar.memo import Memo, lazy
from mspllar.sources.transforms import TRANSFORMS
from mspllar.studies.stress import StressTest, stress_test
from mspllar.studies.verdict import Evidence

CAPITAL_LEVEL = 0.99


@dataclass(frozen=True, eq=False)
class Outlook:
    analysis: Analysis
    test: StressTest
    covariates: dict[str, pd.DataFrame]  # by scenario, from the sample's end
    notes: tuple[str, ...]  # how the scenarios were joined to the sample
    unweighted: str = ""  # why the user's probabilities are not used
    threshold: int | None = None
    evidence: Evidence | None = None  # if the forecasts are its average, and not the chosen model's
    losses: LossPlan = field(default_factory=LossPlan)  # settled for the series
    no_losses: str = ""  # why what the user has said of losses is not used

    @property
    def loss_rates(self) -> Mapping[str, float]:
        rate = self.test.loss_rate
        return rate if isinstance(rate, Mapping) else dict.fromkeys(self.test.forecasts, rate)

    @property
    def measure(self) -> str:
        """What capital is counted in."""
        return "count" if self.test.amount is None else "loss"

    @lazy
    def capital_sources(self) -> pd.DataFrame:
        """Without those that this forecast does not have."""
        has = {
            "uncertain_estimates": bool(self.evidence) or self.analysis.result.estimator == "bayes",
            "contagion": self.has_contagion,
            "sizes": not isinstance(self.test.amount, Real) or self.test.loss_rate_sd > 0,
        }
        sources = self.test.capital_sources(CAPITAL_LEVEL, self.measure)
        return sources[[has.get(name, True) for name in sources.index]]

    @property
    def has_contagion(self) -> bool:
        if self.evidence:
            return self.evidence.overturned is None
        return bool(self.analysis.result.specification.lags)

    @property
    def regimes(self) -> int:
        return 1 if self.evidence else self.analysis.result.k_regimes

    @property
    def is_driven(self) -> bool:
        """Whether the scenarios move the chances of the regimes."""
        return self.regimes > 1 and bool(self.analysis.result.data.drivers)

    @property
    def has_plug_in(self) -> bool:
        return bool(next(iter(self.test.forecasts.values())).plug_in.count())

    @property
    def periods(self) -> pd.Index:
        return next(iter(self.test.forecasts.values())).mean.index

    @property
    def later_counts(self) -> pd.Series:
        """What happened over the horizon, if the series runs on past the window."""
        return self.analysis.inputs.series.counts.reindex(self.periods).dropna()

    @property
    def warnings(self) -> list[str]:
        """Each once, under the scenarios that it concerns."""
        concerned: dict[str, list[str]] = {}
        labels, columns = self.analysis.labels, self.analysis.inputs.settings.columns
        entering = {
            name: f"{labels.term(name)} ({TRANSFORMS[each.transform].lower()})"
            for name, each in columns.items()
            if each.transform != "level"
        }
        labels = replace(labels, titles={**labels.titles, **entering})
        for name, sentences in self.test.warnings.items():
            for sentence in sentences:
                concerned.setdefault(labels.in_words(sentence), []).append(name)
        several = len(self.test.forecasts) > 1
        return [f"{'; '.join(names)}: {sentence}" if several else sentence for sentence, names in concerned.items()]


def with_entries(
    test: StressTest, paths: ScenarioPaths, stakes: Callable[[], dict[str, Any]]
) -> tuple[StressTest, str, str]:
    """With the user's losses and probabilities, and why either is not used. `stakes` gives amounts and weights."""
    losses, entered, no_losses, unweighted = paths.plan.losses, paths.plan.probabilities, "", ""
    rates = {paths.title(name): losses.rates.get(name, losses.rate) for name in paths.chosen}
    rate = rates if len(set(rates.values())) > 1 else min(rates.values())
    try:
        test = replace(test, **stakes(), loss_rate=rate, loss_rate_sd=losses.rate_sd)
    except InputError as error:
        no_losses = f"{error} No losses are shown."
    shares = {paths.title(name): entered[name] for name in paths.chosen if entered.get(name)}
    try:
        test = replace(test, probabilities=shares if len(paths.chosen) > 1 else {})
    except InputError as error:
        unweighted = f"{error} There is no weighted result until they do."
    return test, no_losses, unweighted


def look_ahead(paths: ScenarioPaths, memo: Memo | None = None) -> Outlook:
    analysis, plan, settings = paths.analysis, paths.plan, paths.analysis.inputs.settings
    inputs, evidence = analysis.inputs, analysis.followed
    covariates = {name: path[list(settings.keys)] for name, path in paths.given.items()}

    def simulate() -> StressTest:
        source, seed = evidence or analysis.result, settings.seed
        try:
            return stress_test(source, paths.exog, steps=paths.steps, exposure=paths.exposures, seed=seed, warn=False)
        except InputError as error:
            raise InputError(analysis.labels.in_words(str(error))) from None

    test = (memo or Memo()).get((analysis, evidence is None, paths.key), simulate)
    test, no_losses, unweighted = with_entries(test, paths, lambda: {"amount": plan.losses.amounts(inputs.series)})
    notes = paths.from_files.notes if paths.from_files else ()
    losses = plan.losses.settled(inputs.series)
    return Outlook(analysis, test, covariates, notes, unweighted, plan.threshold, evidence, losses, no_losses)
