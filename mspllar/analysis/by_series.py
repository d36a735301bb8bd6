"""An analysis broken down: the same window, covariates and scenarios, for each series of its total."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import pandas as pd

from mspllar.analysis.fitted import Analysis
from mspllar.memo import lazy
from mspllar.model import PanelModel, PanelResult
from mspllar.studies import Runner, weigh_evidence
from mspllar.studies.panel_verdict import PanelEvidence, PanelWeighing


@dataclass(frozen=True, eq=False)
class BySeries:
    analysis: Analysis

    @property
    def grouping(self) -> str:
        return self.analysis.series.grouping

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
        return PanelWeighing(self.model, self.analysis.settings.seed, self.analysis.memo)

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
    def surprises(self) -> pd.DataFrame:
        return self.first_look.surprises()

    @lazy
    def leads(self) -> pd.DataFrame:
        return self.first_look.leads()

    @property
    def weighs_quickly(self) -> bool:
        """Whether the verdict need not be asked for."""
        return self._weighing.is_quick or self.analysis.memo.peek(self.key) is not None

    def weigh(self, runner: Runner | None = None) -> PanelEvidence:
        runner = replace(runner or Runner(), memo=self.analysis.memo)
        return weigh_evidence(self.model, self.analysis.settings.seed, runner=runner)


def by_series(analysis: Analysis) -> BySeries:
    return analysis.views.get(("by series", analysis.inputs.parts), lambda: BySeries(analysis))
