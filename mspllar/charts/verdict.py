"""Charts of the weighed explanations."""

import numpy as np
import plotly.graph_objects as go

from mspllar.analysis.words.labels import Labels
from mspllar.charts.canvas import axis, band, figure, line, rule, thinned, time_figure
from mspllar.charts.style import PURPLE, TEAL, literal
from mspllar.studies.verdict import WORDINGS, Evidence
from mspllar.text import chance


def explanations_chart(evidence: Evidence, labels: Labels) -> go.Figure:
    """Each bar lies under its sentence, so that both have the chart's whole width, on a phone too."""
    table, traces = evidence.table.assign(row=np.arange(len(evidence.table))), []
    for contagious, name, colour in ((True, "With contagion", PURPLE), (False, "Without", TEAL)):
        rows = table[table.contagion == contagious]
        bar = {"type": "bar", "orientation": "h", "x": rows.probability, "y": rows.row + 0.33, "width": 0.18}
        marker = {"color": colour, "line": {"color": colour, "width": 1}}
        traces.append(bar | {"name": name, "marker": marker, "hoverinfo": "skip"})
    place = {"x": 0, "xanchor": "left", "align": "left", "showarrow": False, "font": {"size": 15}}
    sentences = []
    for name, row in table.iterrows():
        story = literal(WORDINGS[name].story.format(noun=labels.noun))
        sentences.append(
            place
            | {"y": row.row - 0.12, "text": f"<b>{WORDINGS[name].title}: {chance(row.probability)}</b><br>{story}"}
        )
    x_axis = axis("Probability", range=[-0.005, 1.06], tickvals=[0, 0.5, 1], tickformat=".0%", fixedrange=True)
    y_axis = axis("", range=[len(table) - 0.5, -0.5], visible=False, fixedrange=True)
    return figure(traces, 90 + 58 * len(table), xaxis=x_axis, yaxis=y_axis, annotations=sentences, barmode="overlay")


def hidden_risk_chart(evidence: Evidence, recessions: bool) -> go.Figure:
    path = np.exp(evidence.hidden_risk.iloc[thinned(evidence.hidden_risk.risk)])
    traces = [*band(path.lower, path.upper, "95% band", TEAL, 0.2), line(path.risk, "Hidden risk", TEAL, 2.5)]
    panel = (traces, axis("Multiple of the expected count", 18, rangemode="tozero"), 1.0)
    return time_figure(evidence.hidden_risk.index, [panel], 280, recessions=recessions).add_shape(rule(1))
