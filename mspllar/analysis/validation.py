"""An analysis's backtest and rolling windows."""

from dataclasses import replace
from math import ceil
from typing import Any

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.plan import BacktestPlan, Plan
from mspllar.analysis.scenario_paths import usual_horizon
from mspllar.analysis.settings import Choice
from mspllar.analysis.shelf import shelved_models
from mspllar.errors import InputError
from mspllar.sources.periods import frequency_of, period_label
from mspllar.studies import Runner, backtest, rolling_contagion
from mspllar.studies.backtest import Backtest, default_start
from mspllar.studies.rolling import RollingContagion
from mspllar.text import plural

# These are offered first because they forecast the defaults best up to that month.
_PREFERRED = {"defaults": dict.fromkeys(("CREDIT_SPREAD", "BAA_AAA", "EBP", "GZ_SPREAD"), "2022-12")}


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


def backtest_estimator(analysis: Analysis) -> str:
    """An average is tested only where twenty verdicts would not take hours."""
    settings = analysis.settings
    return "average" if settings.average and analysis.is_small else settings.estimator


def run_backtest(analysis: Analysis, plan: Plan, chosen: BacktestPlan, runner: Runner | None = None) -> Backtest:
    """Of the current model, and of any that have been kept."""
    inputs = analysis.inputs
    study = _backtest_of(inputs, plan, chosen, estimator=backtest_estimator(analysis), runner=runner)
    last = period_label(inputs.sample.counts.index[-1])
    for name, kept in shelved_models(plan, inputs).items():
        if kept.key == inputs.key:
            continue
        try:
            kept = kept.with_settings(window=(kept.settings.window[0], last), exceptional=inputs.settings.exceptional)
            own = _backtest_of(kept, plan, chosen, estimator=kept.settings.estimator, alone=True, runner=runner)
            study = study.beside(name, own)
        except InputError as error:
            study = replace(study, notes=(*study.notes, f"“{name}” is left out. {error}"))
    return study


def _backtest_of(inputs: Inputs, plan: Plan, chosen: BacktestPlan, **options: Any) -> Backtest:
    settings = inputs.settings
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
    with inputs.labels.in_errors():
        study = backtest(
            delayed.model,
            inputs.series.period(chosen.start),
            horizon=chosen.horizon,
            covariates=chosen.covariates,  # type: ignore[arg-type]
            known_ahead={name: each.lag - waits[each.key] for name, each in delayed.settings.columns.items()},
            chosen_through=_chosen_through(inputs, plan),
            seed=settings.seed,
            **options,
        )
    return replace(study, notes=(*study.notes, *notes))


def run_rolling(analysis: Analysis, width: int, runner: Runner | None = None) -> RollingContagion:
    return rolling_contagion(analysis.inputs.model, width, seed=analysis.settings.seed, runner=runner)
