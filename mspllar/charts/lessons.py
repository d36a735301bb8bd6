"""One picture for each lesson, large enough for the back row."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.sentences.lesson_sentences import CAUSES
from mspllar.analysis.words.labels import Labels
from mspllar.analysis.words.regime_names import regime_name, regime_phrase
from mspllar.charts.canvas import Spec, axis, bars, dots, figure, line, rule, time_figure, times
from mspllar.charts.fit import probability_axis
from mspllar.charts.series import count_axis, observed
from mspllar.charts.style import GREY, OTHERS, PURPLE, TEAL, faded, regime_colour
from mspllar.models.switching import FilterStep, Result
from mspllar.studies import teaching
from mspllar.text import chance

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
    x_axis, y_axis = axis("Months later", dtick=3), axis("Extra defaults", range=[0, 1.05])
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
    months, traces = histories.index.nlevels, []
    for regime in (1, 2):
        branches = []
        for month in range(1, months + 1):
            rows = histories.iloc[:: 2 ** (months - month)]
            ends = rows.loc[rows.index.get_level_values(month - 1) == regime, [month - 1, month]].assign(gap=np.nan)
            branches.append(pd.Series(ends.to_numpy().ravel(), np.tile([month - 1, month, month], len(ends))))
        name, width = ("A calm month", "A troubled month")[regime - 1], max(3.5 - 0.3 * months, 0.8)
        traces.append(line(pd.concat(branches), name, regime_colour(regime), width, hoverinfo="skip"))
    return _picture(traces, axis("Month", dtick=1), axis("Expected defaults", range=[0, 8]))


def filter_chart(result: Result, step: FilterStep, position: int, labels: Labels) -> go.Figure:
    """What the filter has seen by `position`, on axes that stand still while it moves."""
    first = max(min((position // _STRETCH - 1) * _STRETCH + _STRETCH // 2, len(result.counts) - 2 * _STRETCH), 0)
    view, seen = result.counts.iloc[first : first + 2 * _STRETCH], slice(first, position + 1)
    now, counts = result.counts.iloc[[position]], result.counts.iloc[seen]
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
