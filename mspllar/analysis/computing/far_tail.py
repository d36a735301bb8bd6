"""Whether a forecast's far tail rests on a few old periods. It is found by forecasting again without them."""

from dataclasses import replace
from typing import NamedTuple

from mspllar.analysis.computing.assembly import Analysis, analyse
from mspllar.analysis.computing.outlook import CAPITAL_LEVEL, Outlook, look_ahead
from mspllar.analysis.computing.scenario_paths import ScenarioPaths
from mspllar.errors import InputError
from mspllar.forecasting.totals import Totals
from mspllar.sources.episodes import old_episodes
from mspllar.sources.frequency import period_label
from mspllar.studies import Runner

_MUCH_WIDER = 1.5  # times the distance from the mean to the quantile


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
    """None unless the tail is much wider for those spells."""
    analysis, name = ahead.analysis, ahead.test.leading
    if not (spells := suspect_spells(analysis)):
        return None
    inputs = analysis.inputs.with_settings(exceptional=(*analysis.inputs.settings.exceptional, *spells))
    try:
        other = analyse(inputs, analysis.memo)
        if ahead.evidence:
            other.keep(other.weigh(runner, other_priors=False))
        without = look_ahead(replace(paths, analysis=other)).test.totals()[name]
    except InputError:  # too little is left to fit
        return None
    found = FarTail(spells, ahead.test.totals()[name], without)
    wide, narrow = (each.quantile(CAPITAL_LEVEL) - each.mean for each in (found.with_them, without))
    return found if wide > _MUCH_WIDER * narrow and bool(other.followed) == bool(ahead.evidence) else None
