"""An analysis broken down: the same window, covariates and scenarios, for each series of its total."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.outlook import with_entries
from mspllar.analysis.computing.scenario_paths import ScenarioPaths
from mspllar.analysis.state.losses import LossPlan
from mspllar.errors import InputError
from mspllar.memo import Memo, lazy
from mspllar.model import PanelModel, PanelResult
from mspllar.models.panel import Rivals
from mspllar.sources.breakdown import Breakdown
from mspllar.studies import Runner, stress_test, weigh_evidence
from mspllar.studies.panel_verdict import PanelEvidence, panel_evidence_key, rivals_of
from mspllar.studies.stress import StressTest
from mspllar.text import listed, plural

MOST_COUNTS = 50_000  # over all the series; past it the latest periods are used, which bounds the memory
_QUICK_VERDICT = 600_000  # periods times the square of the parameters


def _add_up(sizes: pd.DataFrame, total: pd.Series) -> bool:
    """They do not if another column has since been chosen as the exposure."""
    sums = sizes.sum(axis=1, skipna=False)
    return not (abs(sums[sums > 0] / total - 1) > 1e-9).any()


@dataclass(frozen=True, eq=False)
class BySeries:
    analysis: Analysis
    breakdown: Breakdown

    @property
    def grouping(self) -> str:
        return self.breakdown.grouping

    @lazy
    def _sample(self) -> tuple[pd.DataFrame, pd.DataFrame | None, list[str]]:
        """The counts, their exposure, and what was left out."""
        inputs, parts = self.analysis.inputs, self.breakdown
        whole = inputs.sample.counts.index
        counts, notes = parts.counts.reindex(whole[-(MOST_COUNTS // parts.counts.shape[1]) :]), [parts.note]
        if len(counts) < len(whole):
            notes.append(f"To save time, this rests on the latest {plural(len(counts), inputs.labels.period)}.")
        exposure, total = None, inputs.sample.exposure
        if total is not None and parts.exposure is not None and _add_up(parts.exposure, total):
            exposure = parts.exposure.reindex(counts.index)
        elif total is not None:
            exposure = pd.DataFrame(dict.fromkeys(counts, total)).reindex(counts.index)
            notes.append(f"The exposure is known only in total, so it moves alike for every {self.grouping}.")
        if exposure is not None:
            if lost := int((counts.gt(0) & ~exposure.gt(0)).sum(axis=None)):
                notes.append(f"{plural(lost, 'count')} above zero had no exposure, and so were taken as missing.")
            counts, exposure = counts.where(exposure > 0), exposure.where(exposure > 0).ffill().bfill()
        if len(empty := counts.columns[counts.count() == 0]):
            notes.append(f"Left out, with no count in this window: {listed(empty)}.")
        return counts.drop(columns=empty), exposure, [*filter(None, notes)]

    @property
    def counts(self) -> pd.DataFrame:
        return self._sample[0]

    @property
    def exposure(self) -> pd.DataFrame | None:
        return self._sample[1]

    @property
    def notes(self) -> list[str]:
        return self._sample[2]

    @lazy
    def model(self) -> PanelModel:
        exog = self.analysis.inputs.sample.exog.loc[self.counts.index]
        return PanelModel(self.counts, exog if len(exog.columns) else None, self.exposure)

    @lazy
    def _rivals(self) -> Rivals:
        return rivals_of(self.model, self.analysis.inputs.settings.seed, self.analysis.memo)

    @lazy
    def key(self) -> Hashable:
        return panel_evidence_key(self._rivals)

    @property
    def first_look(self) -> PanelResult:
        return self._rivals.first_look

    @lazy
    def latest(self) -> pd.DataFrame:
        return self.first_look.latest_risk()

    @lazy
    def leads(self) -> pd.DataFrame:
        return self.first_look.leads()

    @property
    def weighs_quickly(self) -> bool:
        """Whether the verdict need not be asked for."""
        parameters = self.counts.shape[1] * (3 + len(self.analysis.inputs.settings.columns))
        is_small = len(self.counts) * parameters**2 <= _QUICK_VERDICT
        return is_small or self.analysis.memo.peek(self.key) is not None

    def weigh(self, runner: Runner | None = None) -> PanelEvidence:
        runner = replace(runner or Runner(), memo=self.analysis.memo)
        return weigh_evidence(self.model, self.analysis.inputs.settings.seed, runner=runner)


def by_series(analysis: Analysis) -> BySeries:
    if (breakdown := analysis.inputs.series.breakdown) is None:
        raise InputError(f"{analysis.inputs.series.title} is one series, with no parts to compare.")
    return analysis.views.get(("by series", breakdown), lambda: BySeries(analysis, breakdown))


@dataclass(frozen=True, eq=False)
class SeriesOutlook:
    test: StressTest
    problems: tuple[str, ...]  # why something that the user has entered is not used

    @property
    def measure(self) -> str:
        return "count" if self.test.amount is None and not self.test.weights else "loss"


def _stakes(parts: BySeries, losses: LossPlan) -> dict[str, Any]:
    usual = losses.amounts(parts.analysis.inputs.series)
    if not losses.own_amounts:
        return {"amount": usual, "weights": losses.weights}
    if usual is None and (lacking := [name for name in parts.counts if name not in losses.own_amounts]):
        raise InputError(f"Give an amount for {listed(lacking)} too, or one for all under Forecast.")
    return {"amount": dict.fromkeys(parts.counts, usual) | dict(losses.own_amounts), "weights": losses.weights}


def look_ahead(
    parts: BySeries, evidence: PanelEvidence, paths: ScenarioPaths, memo: Memo | None = None
) -> SeriesOutlook:
    """A scenario's exposure is that of the total, so each series keeps its last share of it."""
    inputs, exposure = parts.analysis.inputs, dict[str, pd.DataFrame]()
    if parts.exposure is not None and inputs.sample.exposure is not None:
        shares = parts.exposure.iloc[-1] / inputs.sample.exposure.dropna().iloc[-1]
        exposure = {name: pd.DataFrame(dict(shares.map(path.mul))) for name, path in paths.exposures.items()}

    def simulate() -> StressTest:
        seed = inputs.settings.seed
        return stress_test(evidence, paths.exog, steps=paths.steps, exposure=exposure, seed=seed, warn=False)

    test = (memo or Memo()).get((evidence, paths.key), simulate)
    losses = paths.plan.losses.for_series(list(parts.counts))
    test, *problems = with_entries(test, paths, lambda: _stakes(parts, losses))
    return SeriesOutlook(test, tuple(filter(None, problems)))
