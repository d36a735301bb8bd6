"""Everything that a visitor has chosen, typed and run for one series. It is plain data, and holds no result."""

from dataclasses import dataclass, field

import pandas as pd

from mspllar.analysis.plan import BacktestPlan, Plan
from mspllar.analysis.series import CountSeries
from mspllar.analysis.settings import Settings
from mspllar.inference.estimator import Estimate
from mspllar.sources.catalogue import Covariate
from mspllar.ui.upload import ScenarioUpload, Upload
from mspllar.ui.workers import MOST_FITS


@dataclass(eq=False)
class Record:
    """What was asked of one fit, and so belongs in its exports."""

    backtest: BacktestPlan | None = None
    rolling_width: int | None = None
    has_studies: bool = False


@dataclass(eq=False)
class Work:
    key: str  # an example's or a download's own, or a hash of the file that the series came from
    name: str  # in the list of series
    series: CountSeries
    settings: Settings  # the latest, in any tab
    plan: Plan = field(default_factory=Plan)  # less what is in `typed` and `records`
    covariates: dict[str, Covariate] = field(default_factory=dict)  # that came with it, or with a kept model
    upload: Upload | None = None
    scenario_upload: ScenarioUpload | None = None
    saved: tuple[str, Estimate] | None = None  # as reopened, under its `Inputs.key`, so that it needs no search
    is_changed: bool = False  # since it was opened
    typed: dict[str, pd.Series] = field(default_factory=dict)  # by transform, lag and covariate
    candidates: list[str] | None = None
    restriction: str = ""
    backtests: dict[str, BacktestPlan] = field(default_factory=dict)  # as last chosen, by sample
    rolling_widths: dict[int, int] = field(default_factory=dict)  # likewise, by the sample's length
    records: dict[str, Record] = field(default_factory=dict)  # by `Inputs.key`, the latest last

    @property
    def exceeds_a_link(self) -> bool:
        """Whether losing it would lose more than settings that an address carries."""
        plan = self.plan
        entered = self.typed, plan.shelf, plan.files.tables, plan.probabilities, plan.losses.is_entered
        return any((self.key != self.series.key, self.covariates, *entered))

    def record_of(self, fit: str) -> Record:
        records = self.records.copy()
        record = records.pop(fit, None) or Record()
        worth_keeping = [(key, each) for key, each in records.items() if each.has_studies]
        self.records = dict(worth_keeping[1 - MOST_FITS :]) | {fit: record}
        return record

    def edited(self, settings: Settings) -> pd.DataFrame | None:
        """The scenario typed for these covariates, where they enter as they did then."""
        columns = {key: self.typed[place] for key, place in _places(settings).items() if place in self.typed}
        return pd.DataFrame(columns).sort_index() if columns else None

    def type_in(self, settings: Settings, scenario: pd.DataFrame) -> None:
        """Periods outside the table keep what was typed for them."""
        for key, place in _places(settings).items():
            if key in scenario:
                values = scenario[key].combine_first(self.typed.get(place, scenario[key]))
                is_dated = isinstance(values.index, pd.PeriodIndex)
                self.typed[place] = values if is_dated else values.reindex(range(values.index[0], values.index[-1] + 1))


def _places(settings: Settings) -> dict[str, str]:
    return {key: f"{settings.columns[key].transform}~{settings.columns[key].lag}~{key}" for key in settings.keys}
