"""A sentence and a picture for each lesson, computed from its simulation and large enough for the back row."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import scipy

from mspllar.analysis.labels import Labels, during, regime_name, regime_phrase, span_text
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.switching import Result
from mspllar.sections.canvas import (
    GREY,
    OTHERS,
    PURPLE,
    TEAL,
    Spec,
    axis,
    bars,
    count_axis,
    dots,
    faded,
    figure,
    line,
    observed,
    probability_axis,
    regime_colour,
    rule,
    time_figure,
    times,
)
from mspllar.sections.tables import by_regime, headed
from mspllar.sources.periods import period_label
from mspllar.studies import teaching
from mspllar.studies.teaching import FilterStep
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


def noise_finding(counts: pd.Series) -> str:
    busiest, calmest = (amount(spell.sum()) for spell in teaching.spells(counts))
    return (
        f"The risk is the same every month, yet the busiest {teaching.SPELL} months have {busiest} defaults and the "
        f"calmest {calmest}."
    )


def beyond_noise(counts: pd.Series) -> str:
    spell = teaching.spells(counts)[0]
    by_chance = teaching.busiest_by_chance(counts, _NOISE_SERIES)
    return (
        f"The real US series had {amount(spell.sum())} defaults in its busiest {teaching.SPELL} months, "
        f"{span_text(*spell.index[[0, -1]])}. Of {_NOISE_SERIES:,} simulated noise series with its length and mean, "
        f"{int((by_chance >= spell.sum()).sum()) or 'none'} reached that; the most was {by_chance.max()}."
    )


def lesson_echo(extra: pd.Series) -> str:
    if not extra.any():
        return "With no contagion (b = 0), one extra default leaves no echo, whatever the feedback."
    half = int(np.argmax(extra.cumsum().to_numpy() >= extra.sum() / 2)) + 1
    return (
        f"One extra default brings {extra.sum():.2f} more within {len(extra)} months, and at least half of that comes "
        f"{'in the first month' if half == 1 else f'within {half} months'}."
    )


def _cause(name: str) -> str:
    return CAUSES[name].lower()


def guess_finding(guessed: str, cause: str) -> str:
    if guessed == cause:
        return f"You guessed right: this series was simulated with {_cause(cause)}."
    return f"You guessed {_cause(guessed)}, but this series was simulated with {_cause(cause)}."


def causes_finding(chances: pd.Series, cause: str) -> str:
    """It leans no sooner than the verdict would."""
    favourite = str(chances.idxmax())
    truth = chance(chances[cause])
    if chances[favourite] <= LEANING:
        return f"From the counts alone the evidence cannot tell: it gives the true cause {truth}."
    if favourite == cause:
        return f"From the counts alone the evidence favours the true cause ({truth})."
    return (
        f"Here the evidence is misled: it favours {_cause(favourite)} ({chance(chances[favourite])}), and gives the "
        f"true cause {truth}. Different causes can leave much the same counts."
    )


def histories_finding(months: int) -> str:
    count = 2.0**months
    seconds = 2.0**months / 1e9
    units = {"years": _SECONDS_A_YEAR, "days": 86400, "minutes": 60, "seconds": 1}
    unit = next((name for name, length in units.items() if seconds >= 2 * length), None)
    time = f" At a billion a second, going through them takes {amount(seconds / units[unit])} {unit}." if unit else ""
    return f"Two regimes over {plural(months, 'month')} make {amount(count)} possible histories.{time}"


def step_finding(step: FilterStep, result: Result, regime: int) -> str:
    table = step.table
    if np.isnan(step.count):
        return f"The count for {period_label(step.period)} is missing, so there is no evidence and nothing is learnt."
    before = chance(table.prior[regime])
    after = chance(table.posterior[regime])
    move = f"stays at {after}" if before == after else f"goes from {before} to {after}"
    return (
        f"{capitalised(during(step.period))} the count was {step.count:,.0f}, and the probability of "
        f"{regime_phrase(result, regime)} {move}."
    )


def expectations(step: FilterStep, result: Result) -> str:
    means = (f"{amount(mean, 1)} in {regime_phrase(result, j)}" for j, mean in step.table.expected.items())
    return f"The model expected {listed(means)}."


def alarms_finding(fits: pd.DataFrame, regimes: int) -> str:
    return (
        f"With {plural(regimes, 'regime')}, the test finds contagion in {fits.alarm.sum()} of {len(fits)} simulated "
        f"series that have none. An honest {SIGNIFICANCE:.0%} test would find about {SIGNIFICANCE * len(fits):.0f}."
    )


def within_chance(fits: pd.DataFrame) -> str:
    low, high = scipy.stats.binom.interval(0.95, len(fits), SIGNIFICANCE)
    where = "within" if low <= fits.alarm.sum() <= high else "outside"
    return f"An honest test usually gives {low:.0f} to {high:.0f} alarms, and this is {where} that range."


def simpler_model(fits: pd.DataFrame) -> str:
    return (
        f"BIC, which charges for each parameter, prefers one regime on {(~fits.preferred).sum()} of these "
        f"{len(fits)} series."
    )


_HEIGHT = 340
_SIMULATED = "Simulated defaults"
_ALARM = OTHERS[3]
_STRETCH = 24  # the filter's view moves on by so many periods at a time, and is twice as long


def _picture(traces: list[Spec], x_axis: Spec, y_axis: Spec, **more: object) -> go.Figure:
    return figure(traces, _HEIGHT, xaxis=x_axis, yaxis=y_axis, showlegend=True, **more)


def noise_chart(counts: pd.Series) -> go.Figure:
    busiest, calmest = teaching.spells(counts)
    traces = [bars(counts, _SIMULATED, faded(GREY, 0.6))]
    shapes = [rule(teaching.MEAN, dash="dash") | {"name": "Expected, every month", "showlegend": True}]
    for spell, name, colour in ((busiest, "Busiest", _ALARM), (calmest, "Calmest", TEAL)):
        traces.append(bars(spell, f"{name} {teaching.SPELL} months", colour, hoverinfo="skip"))
        span = {"x0": spell.index[0] - 0.5, "x1": spell.index[-1] + 0.5, "yref": "paper", "y0": 0, "y1": 1}
        shapes.append(span | {"type": "rect", "fillcolor": faded(colour, 0.15), "line": {"width": 0}, "layer": "below"})
    y_axis = axis(_SIMULATED, range=[0, max(11, counts.max() + 1)])
    return _picture(traces, axis("Month"), y_axis, shapes=shapes, barmode="overlay", bargap=0.15)


def dropped_default_chart(extra: pd.Series) -> go.Figure:
    """The axis stands still, so that the echo is seen to grow."""
    traces = [bars(pd.Series([1.0]), "The default dropped in", GREY), bars(extra, "Its echo", PURPLE)]
    x_axis = axis("Months later", dtick=3)
    y_axis = axis("Extra defaults", range=[0, 1.05])
    return _picture(traces, x_axis, y_axis, barmode="overlay")


def mystery_chart(mystery: teaching.Mystery, revealed: bool) -> go.Figure:
    truth = [line(mystery.intensity, "True expected count", PURPLE, 3)] if revealed else []
    y_axis = axis(_SIMULATED, range=[0, 1.05 * max(mystery.counts.max(), mystery.intensity.max())])
    return _picture([observed(mystery.counts, _SIMULATED), *truth], axis("Month"), y_axis)


def causes_chart(chances: pd.Series, cause: str) -> go.Figure:
    names = [CAUSES[name] + (" (true)" if name == cause else "") for name in chances.index]
    trace = {"type": "bar", "orientation": "h", "x": chances.to_numpy(), "y": names, "hoverinfo": "skip"}
    trace["marker"] = {"color": [PURPLE if name == cause else GREY for name in chances.index]}
    trace |= {"text": [*map(chance, chances)], "textposition": "outside", "textfont": {"size": 16}, "cliponaxis": False}
    x_axis = axis("Probability, from the counts alone", range=[0, 1.4], tickvals=[0, 0.5, 1], tickformat=".0%")
    return figure([trace], _HEIGHT, xaxis=x_axis, yaxis=axis("", autorange="reversed"))


def histories_chart(histories: pd.DataFrame) -> go.Figure:
    """Each branch has the colour of the regime that it takes."""
    months = histories.index.nlevels
    traces = []
    for regime in (1, 2):
        branches = []
        for month in range(1, months + 1):
            rows = histories.iloc[:: 2 ** (months - month)]
            ends = rows.loc[rows.index.get_level_values(month - 1) == regime, [month - 1, month]].assign(gap=np.nan)
            branches.append(pd.Series(ends.to_numpy().ravel(), np.tile([month - 1, month, month], len(ends))))
        name = ("A calm month", "A troubled month")[regime - 1]
        width = max(3.5 - 0.3 * months, 0.8)
        traces.append(line(pd.concat(branches), name, regime_colour(regime), width, hoverinfo="skip"))
    return _picture(traces, axis("Month", dtick=1), axis("Expected defaults", range=[0, 8]))


def filter_chart(result: Result, step: FilterStep, position: int, labels: Labels) -> go.Figure:
    """What the filter has seen by `position`, on axes that stand still while it moves."""
    first = max(min((position // _STRETCH - 1) * _STRETCH + _STRETCH // 2, len(result.counts) - 2 * _STRETCH), 0)
    view = result.counts.iloc[first : first + 2 * _STRETCH]
    seen = slice(first, position + 1)
    now = result.counts.iloc[[position]]
    counts = result.counts.iloc[seen]
    traces = [bars(counts.iloc[:-1].reindex(view.index), "Counts so far", faded(GREY, 0.45), showlegend=False)]
    traces.append(bars(now.reindex(view.index), "The new count", GREY))
    for j, mean in step.table.expected.items():
        traces.append(dots(times(now.index), [mean], f"Expected in {regime_phrase(result, j)}", regime_colour(j), 15))
    beliefs = [
        bars(each.reindex(view.index), regime_name(result, j), regime_colour(j), showlegend=False, yhoverformat=".0%")
        for j, each in result.filtered_probabilities.iloc[seen].items()
    ]
    top = 1.1 * np.nanmax([*view, *step.table.expected])
    panels = [(traces, count_axis(labels) | {"range": [0, top]}, 0.62), (beliefs, probability_axis(), 0.38)]
    return time_figure(view.index, panels, _HEIGHT).update_layout(barmode="stack")


def evidence_chart(result: Result, step: FilterStep, labels: Labels) -> go.Figure:
    traces = [
        line(step.distributions[j], regime_name(result, j), regime_colour(j), mode="lines+markers", yhoverformat=".1%")
        for j in step.distributions
    ]
    seen = (
        [] if np.isnan(step.count) else [rule(step.count, "x", dash="dash") | {"name": "Observed", "showlegend": True}]
    )
    y_axis = axis("Chance of that count", tickformat="~%", rangemode="tozero")
    return _picture(traces, axis(labels.rate, 40), y_axis, shapes=seen, hovermode="x unified")


def false_alarms_chart(fits: pd.DataFrame) -> go.Figure:
    traces = [
        dots(rows.index, rows.b, f"{name} ({len(rows)})", colour, 11)
        for name, colour, rows in (("False alarm", _ALARM, fits[fits.alarm]), ("No alarm", GREY, fits[~fits.alarm]))
    ]
    traces[0]["marker"]["symbol"] = "diamond"
    truth = rule(0, dash="dash") | {"name": "The truth: b = 0", "showlegend": True}
    y_axis = axis("Estimated contagion (b)", range=[min(fits.b.min() - 0.1, -0.4), max(fits.b.max() + 0.1, 2.1)])
    return _picture(traces, axis("Simulated series of pure noise", range=[0, len(fits) + 1]), y_axis, shapes=[truth])


def step_table(step: FilterStep, result: Result) -> pd.DataFrame:
    headings = {
        "prior": "Probability before (prior)",
        "expected": "Expected count",
        "evidence": "Evidence: the chance of this count",
        "posterior": "Probability after (posterior)",
    }
    return by_regime(result, headed(step.table, headings))
