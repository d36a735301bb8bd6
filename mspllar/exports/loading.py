"""A saved analysis, for programs."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

from mspllar.analysis.by_series import by_series
from mspllar.analysis.fitted import Analysis
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.analysis.shelf import compare_shelved, shelved_models
from mspllar.analysis.validation import run_backtest, run_rolling
from mspllar.errors import DataWarning
from mspllar.exports.saved import from_json
from mspllar.model import PanelModel
from mspllar.models.switching import Result
from mspllar.sources.files.formats import Source, load_bytes
from mspllar.studies import Runner
from mspllar.studies.backtest import Backtest
from mspllar.studies.rolling import RollingContagion
from mspllar.studies.side_by_side import SideBySide
from mspllar.studies.stress import StressTest


@dataclass(frozen=True, eq=False, repr=False)
class SavedAnalysis:
    """What `load_analysis` returns. Its studies are computed again, from the saved choices and seed."""

    _analysis: Analysis

    @property
    def result(self) -> Result:
        """The fit. Covariates go by their keys, which start with "file:" for an uploaded column."""
        return self._analysis.switching

    def stress_test(self) -> StressTest:
        """The forecast under the saved scenarios, probabilities and losses: the average's, or the chosen model's."""
        return look_ahead(ScenarioPaths(self._analysis, self._analysis.plan)).test

    def stress_test_by_series(self) -> StressTest:
        """The same for the series of its breakdown, averaged over their explanations. It raises without one."""
        paths = ScenarioPaths(self._analysis, self._analysis.plan)
        return look_ahead(paths, by_series=by_series(self._analysis).weigh()).test

    @property
    def panel(self) -> PanelModel | None:
        """The model of the series that add up to the counts, or None if there is no breakdown."""
        return self._analysis.inputs.parts.model if self._analysis.series.breakdown else None

    def backtest(self) -> Backtest | None:
        """The backtest, or None if none had been run."""
        plan = self._analysis.plan
        return None if plan.backtest is None else run_backtest(self._analysis, plan, plan.backtest)

    def shelf(self) -> SideBySide:
        """The kept models and the current one, on the sample that they share."""
        return compare_shelved(shelved_models(self._analysis.plan, self._analysis.inputs), Runner())

    def rolling_contagion(self) -> RollingContagion | None:
        """The rolling windows, or None if they had not been run."""
        width = self._analysis.plan.rolling_width
        return None if width is None else run_rolling(self._analysis, width)


def load_analysis(source: Source) -> SavedAnalysis:
    """Open an analysis that the dashboard or the command line saved. It needs no network and no search.

    Parameters
    ----------
    source : path, file or bytes
        A path, an open file or bytes.

    Returns
    -------
    SavedAnalysis
        Its `result` is the fit. A damaged file raises `InputError`.
    """
    analysis = from_json(load_bytes(source))
    if analysis.plan.awaited:
        warnings.warn(analysis.plan.without_awaited, DataWarning, stacklevel=2)
    return SavedAnalysis(analysis.without_a_page())
