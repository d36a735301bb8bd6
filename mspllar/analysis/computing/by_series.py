"""An analysis broken down: the same window, covariates and scenarios, for each series of its total."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.outlook import with_entries
from mspllar.analysis.computing.scenario_paths import ScenarioPaths
from mspllar.analysis.state.losses import LossPlan
from mspllar.errors import InputError
from mspllar.memo import Memo, lazy
from mspllar.model import PanelModel, PanelResult
from mspllar.studies import Runner, stress_test, weigh_evidence
from mspllar.studies.panel_verdict import PanelEvidence, PanelWeighing
from mspllar.studies.stress import StressTest
from mspllar.text import listed


@dataclass(frozen=True, eq=False)
class BySeries:
    analysis: Analysis

    @property
    def grouping(self) -> str:
        return self.analysis.inputs.series.grouping

    @property
    def counts(self) -> pd.DataFrame:
        return self.analysis.inputs.parts.counts

    @property
    def exposure(self) -> pd.DataFrame | None:
        return self.analysis.inputs.parts.exposure

    @property
    def notes(self) -> list[str]:
        return self.analysis.inputs.parts.notes

    @property
    def model(self) -> PanelModel:
        return self.analysis.inputs.parts.model

    @lazy
    def _weighing(self) -> PanelWeighing:
        return PanelWeighing(self.model, self.analysis.inputs.settings.seed, self.analysis.memo)

    @lazy
    def key(self) -> Hashable:
        return self._weighing.key

    @property
    def first_look(self) -> PanelResult:
        return self._weighing.first_look

    @lazy
    def latest(self) -> pd.DataFrame:
        return self.first_look.latest_risk()

    @lazy
    def leads(self) -> pd.DataFrame:
        return self.first_look.leads()

    @property
    def weighs_quickly(self) -> bool:
        """Whether the verdict need not be asked for."""
        return self._weighing.is_quick or self.analysis.memo.peek(self.key) is not None

    def weigh(self, runner: Runner | None = None) -> PanelEvidence:
        runner = replace(runner or Runner(), memo=self.analysis.memo)
        return weigh_evidence(self.model, self.analysis.inputs.settings.seed, runner=runner)


def by_series(analysis: Analysis) -> BySeries:
    return analysis.views.get(("by series", analysis.inputs.parts), lambda: BySeries(analysis))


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
        shares = parts.exposure.ffill().iloc[-1] / (inputs.sample.exposure.dropna().iloc[-1] or np.inf)
        exposure = {name: pd.DataFrame(dict(shares.map(path.mul))) for name, path in paths.exposures.items()}

    def simulate() -> StressTest:
        seed = inputs.settings.seed
        return stress_test(evidence, paths.exog, steps=paths.steps, exposure=exposure, seed=seed, warn=False)

    test = (memo or Memo()).get((evidence, paths.key), simulate)
    losses = paths.plan.losses.for_series(list(parts.counts))
    test, *problems = with_entries(test, paths, lambda: _stakes(parts, losses))
    return SeriesOutlook(test, tuple(filter(None, problems)))
