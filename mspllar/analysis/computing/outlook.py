"""An analysis looking ahead: its stress test."""

from dataclasses import dataclass, replace

import pandas as pd

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.computing.scenario_paths import ScenarioPaths
from mspllar.errors import InputError
from mspllar.memo import Memo
from mspllar.sources.transforms import TRANSFORMS
from mspllar.studies.stress import StressTest, stress_test
from mspllar.studies.verdict import Evidence


@dataclass(frozen=True, eq=False)
class Outlook:
    analysis: Analysis
    test: StressTest
    covariates: dict[str, pd.DataFrame]  # by scenario, from the sample's end
    notes: tuple[str, ...]  # how the scenarios were joined to the sample
    unweighted: str = ""  # why the user's probabilities are not used
    threshold: int | None = None
    evidence: Evidence | None = None  # if the forecasts are its average, and not the chosen model's

    @property
    def has_contagion(self) -> bool:
        return bool(self.evidence or self.analysis.result.specification.lags)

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


def look_ahead(paths: ScenarioPaths, memo: Memo | None = None) -> Outlook:
    """Seasons and trend run on by themselves."""
    analysis, plan, settings = paths.analysis, paths.plan, paths.analysis.inputs.settings
    inputs, evidence = analysis.inputs, analysis.followed
    given = {paths.title(name): paths.path(name) for name in paths.chosen}
    covariates = {name: path[list(settings.keys)] for name, path in given.items()}

    def simulate() -> StressTest:
        exog = {
            name: inputs.with_longer_lags(path).join(inputs.calendar(path.index)) for name, path in covariates.items()
        }
        exposure = {name: path[settings.exposure] for name, path in given.items() if settings.exposure in path}
        try:
            return stress_test(
                evidence or analysis.result, exog, steps=paths.steps, exposure=exposure, seed=settings.seed, warn=False
            )
        except InputError as error:
            raise InputError(analysis.labels.in_words(str(error))) from None

    key = (
        analysis,
        evidence is None,
        paths.steps,
        *((name, path.to_numpy().tobytes(), len(path)) for name, path in given.items()),
    )
    test, unweighted = replace((memo or Memo()).get(key, simulate), amount=plan.amount, loss_rate=plan.loss_rate), ""
    shares = {paths.title(name): plan.probabilities[name] for name in paths.chosen if plan.probabilities.get(name)}
    try:
        test = replace(test, probabilities=shares if len(given) > 1 else {})
    except InputError as error:
        unweighted = f"{error} There is no weighted result until they do."
    notes = paths.from_files.notes if paths.from_files else ()
    return Outlook(analysis, test, covariates, notes, unweighted, plan.threshold, evidence)
