"""The sentences of the lessons, computed from their simulations."""

import numpy as np
import pandas as pd
from scipy import stats

from mspllar.analysis.words.labels import during, span_text
from mspllar.analysis.words.regime_names import regime_phrase
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.switching import FilterStep, Result
from mspllar.sources.frequency import period_label
from mspllar.studies import teaching
from mspllar.studies.weighing import LEANING
from mspllar.text import amount, capitalised, chance, listed, plural

CAUSES = {"contagion": "Contagion", "regimes": "Regimes", "risk": "A hidden risk", "nothing": "Chance alone"}
STORIES = {
    "contagion": "Each default raised the next months' risk, so the true line follows the counts, a month behind.",
    "regimes": "The true line has two levels and jumps between them, whatever the counts do.",
    "risk": "A risk that nobody observes drifted up and down. The counts follow it, and have no effect on it.",
}
_SECONDS_A_YEAR = 365.25 * 86400
_NOISE_SERIES = 1000


def noise(counts: pd.Series) -> str:
    busiest, calmest = (amount(spell.sum()) for spell in teaching.spells(counts))
    return (
        f"The risk is the same every month, yet the busiest {teaching.SPELL} months have {busiest} defaults and the "
        f"calmest {calmest}."
    )


def beyond_noise(counts: pd.Series) -> str:
    spell, by_chance = teaching.spells(counts)[0], teaching.busiest_by_chance(counts, _NOISE_SERIES)
    return (
        f"The real US series had {amount(spell.sum())} defaults in its busiest {teaching.SPELL} months, "
        f"{span_text(*spell.index[[0, -1]])}. Of {_NOISE_SERIES:,} simulated noise series with its length and mean, "
        f"{int((by_chance >= spell.sum()).sum()) or 'none'} reached that; the most was {by_chance.max()}."
    )


def echo(extra: pd.Series) -> str:
    if not extra.any():
        return "With no contagion (b = 0), one extra default leaves no echo, whatever the feedback."
    half = int(np.argmax(extra.cumsum().to_numpy() >= extra.sum() / 2)) + 1
    return (
        f"One extra default brings {extra.sum():.2f} more within {len(extra)} months, and at least half of that comes "
        f"{'in the first month' if half == 1 else f'within {half} months'}."
    )


def _cause(name: str) -> str:
    return CAUSES[name].lower()


def guess(guessed: str, cause: str) -> str:
    if guessed == cause:
        return f"You guessed right: this series was simulated with {_cause(cause)}."
    return f"You guessed {_cause(guessed)}, but this series was simulated with {_cause(cause)}."


def weighed(chances: pd.Series, cause: str) -> str:
    """It leans no sooner than the verdict would."""
    favourite, truth = str(chances.idxmax()), chance(chances[cause])
    if chances[favourite] <= LEANING:
        return f"From the counts alone the evidence cannot tell: it gives the true cause {truth}."
    if favourite == cause:
        return f"From the counts alone the evidence favours the true cause ({truth})."
    return (
        f"Here the evidence is misled: it favours {_cause(favourite)} ({chance(chances[favourite])}), and gives the "
        f"true cause {truth}. Different causes can leave much the same counts."
    )


def paths(months: int) -> str:
    count, seconds = 2.0**months, 2.0**months / 1e9
    units = {"years": _SECONDS_A_YEAR, "days": 86400, "minutes": 60, "seconds": 1}
    unit = next((name for name, length in units.items() if seconds >= 2 * length), None)
    time = f" At a billion a second, going through them takes {amount(seconds / units[unit])} {unit}." if unit else ""
    return f"Two regimes over {plural(months, 'month')} make {amount(count)} possible histories.{time}"


def filter_step(step: FilterStep, result: Result, regime: int) -> str:
    table = step.table
    if np.isnan(step.count):
        return f"The count for {period_label(step.period)} is missing, so there is no evidence and nothing is learnt."
    before, after = chance(table.prior[regime]), chance(table.posterior[regime])
    move = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    return (
        f"{capitalised(during(step.period))} the count was {step.count:,.0f}, and the probability of "
        f"{regime_phrase(result, regime)} {move}."
    )


def expectations(step: FilterStep, result: Result) -> str:
    means = (f"{amount(mean, 1)} in {regime_phrase(result, j)}" for j, mean in step.table.expected.items())
    return f"The model expected {listed(means)}."


def false_alarms(fits: pd.DataFrame, regimes: int) -> str:
    return (
        f"With {plural(regimes, 'regime')}, the test finds contagion in {fits.alarm.sum()} of {len(fits)} simulated "
        f"series that have none. An honest {SIGNIFICANCE:.0%} test would find about {SIGNIFICANCE * len(fits):.0f}."
    )


def within_chance(fits: pd.DataFrame) -> str:
    low, high = stats.binom.interval(0.95, len(fits), SIGNIFICANCE)
    where = "within" if low <= fits.alarm.sum() <= high else "outside"
    return f"An honest test usually gives {low:.0f} to {high:.0f} alarms, and this is {where} that range."


def simpler_model(fits: pd.DataFrame) -> str:
    return (
        f"BIC, which charges for each parameter, prefers one regime on {(~fits.preferred).sum()} of these "
        f"{len(fits)} series."
    )
