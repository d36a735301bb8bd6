"""What to say of a backtest and of rolling windows."""

import numpy as np
from scipy.special import bdtrc

from mspllar.analysis.words.labels import Labels, p_text, span_text
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.sources.periods import runs_of
from mspllar.studies.backtest import Backtest
from mspllar.studies.rolling import RollingContagion
from mspllar.studies.scores import COVERAGE, TAIL_LEVELS
from mspllar.text import amount, listed, plural

_ENOUGH_TOTALS, _ENOUGH_PERIODS = 10, 12


def _times(number: int) -> str:
    return {0: "never passed", 1: "passed once"}.get(number, f"passed {number:,} times")


def calibration(study: Backtest, labels: Labels) -> str:
    """How the tested model's totals held. The 5% is shared among the three counts of misses."""
    scores = study.totals.xs(study.tested, axis=1, level=1).dropna(subset="coverage")
    what = f"the {study.horizon:,}-{labels.period} total" if study.horizon > 1 else f"the next {labels.period}"
    number = len(scores)
    held = int(scores.coverage.sum())
    passed = {name: int(scores[name].sum()) for name in TAIL_LEVELS}
    record = (
        f"The 90% range of {what} held in {held:,} of {number:,} cases. The 95% level was "
        f"{_times(passed['passed_95'])}, and the 99% level {_times(passed['passed_99'])}."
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
        return f"{found} The strength of that dependence differs between windows ({p_text(p_value)})."
    return f"{found} The data do not show that this dependence changes over time."


def backtest(study: Backtest) -> str:
    table, scored = study.table, int(study.periods["log_score"][study.baseline].count())
    name, first, baseline = table.index[0], table.iloc[0], study.baseline.lower()
    scores = (
        f"a mean log score of {amount(first.log_score, 3)} against {amount(table.log_score[study.baseline], 3)}, where "
        "lower is better."
    )
    if scored < _ENOUGH_PERIODS:
        short = f"With {plural(scored, 'prediction')} the backtest is too short"
        return f"{short} to rank {name} against {baseline}: {scores}"
    if abs(first.gap) > 2 * first.gap_se:
        return f"{name} forecast {'better' if first.gap < 0 else 'worse'} than {baseline}: {scores}"
    return f"The backtest cannot tell whether {name} forecast better than {baseline}: {scores}"
