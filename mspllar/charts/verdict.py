"""Charts of the weighed explanations."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.words.labels import SOURCES, Labels
from mspllar.charts.canvas import Spec, axis, band, dots, figure, line, rule, thinned, time_figure, times
from mspllar.charts.series import count_axis
from mspllar.charts.style import AMBER, GREY, PURPLE, TEAL, faded, literal
from mspllar.models.explanations.catalogue import FAMILY_WORDINGS
from mspllar.studies.verdict import Evidence
from mspllar.text import capitalised, chance

_SOURCE_COLOURS = {"baseline": GREY, "economy": TEAL, "hidden_risk": AMBER, "contagion": PURPLE}


def families_chart(evidence: Evidence, labels: Labels) -> go.Figure:
    """Each bar lies under its sentence, so that both have the chart's whole width, on a phone too."""
    table, traces = evidence.families.assign(row=lambda table: np.arange(len(table))), []
    for contagious, name, colour in ((True, "With contagion", PURPLE), (False, "Without", TEAL)):
        if (rows := table[table.contagion == contagious]).empty:
            continue
        bar = {"type": "bar", "orientation": "h", "x": rows.probability, "y": rows.row + 0.33, "width": 0.18}
        marker = {"color": colour, "line": {"color": colour, "width": 1}}
        traces.append(bar | {"name": name, "marker": marker, "hoverinfo": "skip"})
    place = {"x": 0, "xanchor": "left", "align": "left", "showarrow": False, "font": {"size": 15}}
    sentences = []
    for name, row in table.iterrows():
        story = literal(FAMILY_WORDINGS[name].story.format(noun=labels.noun))
        sentences.append(
            place
            | {
                "y": row.row - 0.12,
                "text": f"<b>{FAMILY_WORDINGS[name].title}: {chance(row.probability)}</b><br>{story}",
            }
        )
    x_axis = axis("Probability", range=[-0.005, 1.06], tickvals=[0, 0.5, 1], tickformat=".0%", fixedrange=True)
    y_axis = axis("", range=[len(table) - 0.5, -0.5], visible=False, fixedrange=True)
    return figure(traces, 90 + 58 * len(table), xaxis=x_axis, yaxis=y_axis, annotations=sentences, barmode="overlay")


def hidden_risk_chart(risk: pd.DataFrame, recessions: bool) -> go.Figure:
    path = np.exp(risk.iloc[thinned(risk.risk)])
    traces = [*band(path.lower, path.upper, "95% band", AMBER, 0.2), line(path.risk, "Hidden risk", AMBER, 2.5)]
    panel = (traces, axis("Multiple of the expected count", 18, rangemode="tozero"), 1.0)
    return time_figure(risk.index, [panel], 280, recessions=recessions).add_shape(rule(1))


def sources_chart(sources: pd.DataFrame, counts: pd.Series, labels: Labels, recessions: bool) -> go.Figure:
    """The expected counts in layers, under the counts that were seen."""
    sources, traces = sources.iloc[thinned(sources.sum(axis=1))], []
    for name, values in sources.items():
        layer: Spec = {
            "stackgroup": "sources",
            "fillcolor": faded(_SOURCE_COLOURS[name], 0.85),
            "yhoverformat": ",.3~r",
        }
        traces.append(line(values, SOURCES[name], _SOURCE_COLOURS[name], 0, **layer))
    traces.append(dots(times(sources.index), counts[sources.index], "Observed", faded(GREY, 0.7), 3))
    chart = time_figure(sources.index, [(traces, count_axis(labels), 1.0)], 380, recessions=recessions)
    return chart.update_xaxes(range=times(sources.index[[0, -1]]))


def echo_chart(responses: pd.DataFrame, labels: Labels) -> go.Figure:
    median = line(responses.estimate, "If there is contagion", PURPLE, 2.5, mode="lines+markers")
    x_axis, y_axis = axis(f"{capitalised(labels.period)}s after one extra"), axis(f"Extra {labels.noun}", 22)
    traces = [*band(responses.lower, responses.upper, "95% band", PURPLE, 0.2), median]
    return figure(traces, 260, xaxis=x_axis, yaxis=y_axis | {"rangemode": "tozero"}, hovermode="x unified")
