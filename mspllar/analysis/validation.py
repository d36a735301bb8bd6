"""An analysis's backtest and rolling windows, and what to say of them."""

from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from mspllar.analysis.assembly import Analysis, Inputs
from mspllar.analysis.labels import Labels, p_text, span_text
from mspllar.analysis.plan import BacktestPlan, Plan
from mspllar.analysis.scenario_paths import usual_horizon
from mspllar.analysis.settings import Choice
from mspllar.analysis.tables import headed
from mspllar.errors import InputError
from mspllar.models import SIGNIFICANCE
from mspllar.sources.frequency import frequency_of, period_label
from mspllar.sources.periods import runs_of
from mspllar.studies import Runner, backtest, rolling_contagion
from mspllar.studies.backtest import Backtest, default_start
from mspllar.studies.rolling import RollingContagion
from mspllar.studies.scores import COVERAGE, TAIL_LEVELS
from mspllar.text import listed, plural

# These are offered first because they forecast the defaults best up to that month.
_PREFERRED = {"defaults": dict.fromkeys(("CREDIT_SPREAD", "BAA_AAA", "EBP", "GZ_SPREAD"), "2022-12")}
_ENOUGH_TOTALS = 10
CALIBRATION = {
    "rps": "Ranked probability score",
    "coverage": "Coverage of 90% range",
    "passed_95": "Share above 95% level",
    "passed_99": "Share above 99% level",
}


def _wait(inputs: Inputs, choice: Choice) -> int:
    """For how many more periods a coarser covariate's value may still be unknown."""
    own, counts = (frequency_of(each.index) for each in (inputs.covariates[choice.key].values, inputs.series.counts))
    return 0 if own.code in ("", "D", "B") else max(ceil(counts.per_year / own.per_year) - 1, 0)


def _chosen_through(inputs: Inputs, plan: Plan) -> object:
    known = (plan.compared, _PREFERRED.get(inputs.series.key, {}))
    return max(
        (inputs.series.period(each[key]) for each in known for key in inputs.settings.keys if key in each), default=None
    )


def usual_backtest(analysis: Analysis) -> BacktestPlan:
    index = analysis.result.data.index
    start = default_start(index)
    return BacktestPlan(period_label(start), min(usual_horizon(analysis), len(index[index >= start])))


def run_backtest(analysis: Analysis, plan: Plan, chosen: BacktestPlan, runner: Runner | None = None) -> Backtest:
    inputs, settings = analysis.inputs, analysis.inputs.settings
    waits = {each.key: _wait(inputs, each) if chosen.covariates == "known" else 0 for each in settings.covariates}
    delays = {key: max(waits[key] - settings.columns[key].lag, 0) for key in settings.keys}
    delayed = inputs.with_settings(
        covariates=tuple(replace(each, lag=each.lag + delays[each.key]) for each in settings.covariates)
    )
    notes = [
        f"{inputs.covariates[key].title} is lagged {plural(waits[key], inputs.labels.period)} here, since it is "
        f"{frequency_of(inputs.covariates[key].values.index).adjective} and not known sooner."
        for key in settings.keys
        if delays[key]
    ]
    try:
        study = backtest(
            delayed.model,
            inputs.series.period(chosen.start),
            estimator=settings.estimator,  # type: ignore[arg-type]
            horizon=chosen.horizon,
            covariates=chosen.covariates,  # type: ignore[arg-type]
            known_ahead={name: each.lag - waits[each.key] for name, each in delayed.settings.columns.items()},
            chosen_through=_chosen_through(inputs, plan),
            seed=settings.seed,
            runner=runner,
        )
    except InputError as error:
        raise InputError(inputs.labels.in_words(str(error))) from None
    return replace(study, notes=(*study.notes, *notes))


def run_rolling(analysis: Analysis, width: int, runner: Runner | None = None) -> RollingContagion:
    return rolling_contagion(analysis.inputs.model, width, seed=analysis.inputs.settings.seed, runner=runner)


def _times(number: int) -> str:
    return {0: "never passed", 1: "passed once"}.get(number, f"passed {number:,} times")


def calibration(study: Backtest, labels: Labels) -> str:
    """How the tested model's totals held. The 5% is shared among the three counts of misses."""
    scores = study.totals.xs(study.tested, axis=1, level=1).dropna(subset="coverage")
    what = f"the {study.horizon:,}-{labels.period} total" if study.horizon > 1 else f"the next {labels.period}"
    number, held, passed = (
        len(scores),
        int(scores.coverage.sum()),
        {name: int(scores[name].sum()) for name in TAIL_LEVELS},
    )
    record = (
        f"The 90% range of {what} held in {held:,} of {number:,} cases. The 95% level was "
        f"{_times(passed['passed_95'])}, "
        f"and the 99% level {_times(passed['passed_99'])}."
    )
    misses = [(number - held, COVERAGE), *((passed[name], level) for name, level in TAIL_LEVELS.items())]
    p_value = min(
        len(misses) * min(bdtrc(count - 1, number, 1 - level) if count else 1.0 for count, level in misses), 1.0
    )
    if p_value < SIGNIFICANCE:
        return f"{record} That is more misses than chance explains ({p_text(p_value)}): the ranges are too narrow."
    if number < _ENOUGH_TOTALS:
        return f"{record} That is too few cases to judge by."
    return f"{record} That is no more misses than chance allows."


def calibration_table(means: pd.DataFrame) -> pd.DataFrame:
    return headed(means, CALIBRATION).rename_axis("Model")


def totals_table(study: Backtest) -> pd.DataFrame:
    headings = {"observed": "What happened", "mean": "Mean", "lower": "5%", "upper": "95%"}
    return headed(study.totals.xs(study.tested, axis=1, level=1), headings).rename_axis("From")


def rolling(study: RollingContagion, labels: Labels) -> str:
    table, clear = study.table, study.clear
    windows = f"{plural(int(table.b.count()), 'window')} of {plural(study.width, labels.period)}"
    if clear.any():
        runs = runs_of(clear.to_numpy())
        ends = listed(span_text(table.index[first], table.index[stop - 1]) for first, stop in runs)
        where = f", those ending {ends}" if len(runs) <= 2 and not clear.all() else ""
        found = f"Past {labels.noun} clearly predict later ones in {clear.sum():,} of {windows}{where}."
    else:
        found = f"In none of {windows} do past {labels.noun} clearly predict later ones."
    if np.isnan(p_value := study.change_p_value):
        return f"{found} The windows all overlap, so they cannot show a change."
    if p_value < SIGNIFICANCE:
        return f"{found} The strength of that link differs between windows ({p_text(p_value)})."
    return f"{found} The data do not show that this link changes over time."


def rolling_table(study: RollingContagion) -> pd.DataFrame:
    headings = {"start": "From", "b": "Contagion (b)", "lower": "Lower 95%", "upper": "Upper 95%"}
    return (
        headed(study.table, headings)
        .assign(**{"Clearly above zero": study.clear.map({True: "Yes", False: "No"})})
        .rename_axis("To")
    )
