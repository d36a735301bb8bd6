"""An analysis looking ahead: its stress test, and whether the far tail of that rests on a few old periods."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mspllar.analysis.fitted import Analysis, analyse
from mspllar.analysis.losses import LossPlan
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.errors import InputError
from mspllar.forecasting.totals import Totals
from mspllar.memo import Memo, lazy
from mspllar.samples.dataset import Dataset
from mspllar.sources.anomalies import old_episodes
from mspllar.sources.periods import period_label
from mspllar.sources.transforms import TRANSFORMS
from mspllar.studies import Runner
from mspllar.studies.panel_verdict import PanelEvidence
from mspllar.studies.stress import StressTest, stress_test
from mspllar.studies.verdict import Evidence
from mspllar.text import listed

TAIL_LEVEL = 0.99
_MUCH_WIDER = 1.5  # times the distance from the mean to the quantile


@dataclass(frozen=True, eq=False)
class Outlook:
    analysis: Analysis
    test: StressTest
    covariates: dict[str, pd.DataFrame]  # by scenario, from the sample's end
    notes: tuple[str, ...]  # how the scenarios were joined to the sample
    problems: list[str]  # why something that the user has entered is not used
    threshold: int | None
    evidence: Evidence | None  # if the forecasts are its average, and not the chosen model's or a panel's
    losses: LossPlan  # settled for the series

    @property
    def loss_rates(self) -> Mapping[str, float]:
        rate = self.test.loss_rate
        return rate if isinstance(rate, Mapping) else dict.fromkeys(self.test.forecasts, rate)

    @property
    def has_losses(self) -> bool:
        """Without a loss rate, the amounts are only those in default."""
        return self.test.amount is not None and (self.losses.rate is not None or bool(self.losses.rates))

    @property
    def measure(self) -> str:
        return "count" if self.test.amount is None and not self.test.weights else "loss"

    @lazy
    def capital_sources(self) -> pd.DataFrame:
        """With whether each adds more than the simulation's error could."""
        sources = self.test.capital_sources(self.losses.capital_level, self.measure)
        errors = np.hypot(sources.std_error, sources.std_error.shift(fill_value=0))
        return sources.assign(adds_error=errors, is_clear=sources.adds.abs() > 2 * errors)

    @lazy
    def basel(self) -> pd.DataFrame | None:
        """None unless a year of a dated book is forecast."""
        with suppress(InputError):
            return self.test.beside_basel() if isinstance(self.periods, pd.PeriodIndex) else None
        return None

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
        """What happened over the horizon, if the series runs on past the window, and counts the same loans."""
        is_of_live_loans = self.test.runoff and not self.test.runoff.new_lending
        return self.analysis.series.counts.reindex([] if is_of_live_loans else self.periods).dropna()

    @property
    def warnings(self) -> list[str]:
        """Each once, under the scenarios that it concerns."""
        concerned: dict[str, list[str]] = {}
        labels = self.analysis.labels
        columns = self.analysis.settings.columns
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


def _stakes(analysis: Analysis, losses: LossPlan, series: Sequence[str]) -> dict[str, Any]:
    """The amounts and weights for `StressTest`. Those of any other series, as of an earlier breakdown, are ignored."""
    usual = losses.amounts(analysis.series)
    weights = {name: weight for name, weight in losses.weights.items() if name in series}
    own = {name: amount for name, amount in losses.own_amounts.items() if name in series}
    if own and (usual is None or isinstance(usual, str)) and (lacking := [name for name in series if name not in own]):
        raise InputError(f"Give an amount for {listed(lacking)} too, or one for all under Forecast.")
    return {"amount": dict.fromkeys(series, usual) | own if own else usual, "weights": weights}


def _exposures(paths: ScenarioPaths, data: Dataset) -> Mapping[str, pd.Series | pd.DataFrame]:
    """A scenario's exposure is that of the total, so each series of a panel keeps its last share of it."""
    if not (data.series and paths.exposures):
        return paths.exposures
    last_total = paths.analysis.result.data.sizes[-1]
    shares = pd.Series(data.sizes[-1] * data.is_active[-1] / last_total, data.series)
    return {name: pd.DataFrame(dict(shares.map(path.mul))) for name, path in paths.exposures.items()}


def look_ahead(paths: ScenarioPaths, memo: Memo | None = None, by_series: PanelEvidence | None = None) -> Outlook:
    """That of the total, unless the evidence of its series is given."""
    analysis = paths.analysis
    plan = paths.plan
    evidence = None if by_series else analysis.followed
    source = by_series or evidence or analysis.result

    def simulate() -> StressTest:
        exposure = _exposures(paths, source.data)
        seed = analysis.settings.seed
        with analysis.labels.in_errors():
            return stress_test(
                source,
                paths.exog,
                steps=paths.steps,
                exposure=exposure,
                book=paths.book,
                new_lending=plan.new_lending,
                seed=seed,
                warn=False,
            )

    test = (memo or Memo()).get((source, paths.key), simulate)
    test = replace(test, amount=None)
    losses = plan.losses.settled(analysis.series)
    problems = []
    rates = {paths.title(name): losses.rate_under(name) for name in paths.chosen}
    try:
        stakes = _stakes(analysis, losses, source.data.series)
        rate = rates if len(set(rates.values())) > 1 else min(rates.values())
        test = replace(test, **stakes, loss_rate=rate, loss_rate_sd=losses.rate_sd)
    except InputError as error:
        problems.append(f"{error} No losses are shown.")
    shares = {paths.title(name): plan.probabilities[name] for name in paths.chosen if plan.probabilities.get(name)}
    try:
        test = replace(test, probabilities=shares if len(paths.chosen) > 1 else {})
    except InputError as error:
        problems.append(f"{error} There is no weighted result until they do.")
    covariates = {name: path[list(analysis.settings.keys)] for name, path in paths.given.items()}
    notes = paths.from_files.notes if paths.from_files else ()
    return Outlook(analysis, test, covariates, notes, problems, plan.threshold, evidence, losses)


class FarTail(NamedTuple):
    """The totals of the leading scenario, with the `spells` and without."""

    spells: tuple[str, ...]  # as `Settings.exceptional` has them
    with_them: Totals
    without: Totals


def suspect_spells(analysis: Analysis) -> tuple[str, ...]:
    """None are sought where a second verdict would take minutes."""
    sample = analysis.inputs.sample
    episodes = old_episodes(sample.counts, sample.exposure) if analysis.is_small else []
    return tuple("~".join(dict.fromkeys(map(period_label, each[[0, -1]]))) for each in episodes)


def far_tail(paths: ScenarioPaths, ahead: Outlook, runner: Runner | None = None) -> FarTail | None:
    """By forecasting again without the suspect spells. None unless the tail is much wider for those spells."""
    analysis = ahead.analysis
    name = ahead.test.leading
    if not (spells := suspect_spells(analysis)):
        return None
    inputs = analysis.inputs.with_settings(exceptional=(*analysis.settings.exceptional, *spells))
    try:
        other = analyse(inputs, analysis.memo)
        if ahead.evidence:
            other.keep(other.weigh(runner, other_priors=False))
        without = look_ahead(replace(paths, analysis=other)).test.totals()[name]
    except InputError:  # too little is left to fit
        return None
    found = FarTail(spells, ahead.test.totals()[name], without)
    wide, narrow = (each.quantile(TAIL_LEVEL) - each.mean for each in (found.with_them, without))
    return found if wide > _MUCH_WIDER * narrow and bool(other.followed) == bool(ahead.evidence) else None
