"""Charts of the weighed explanations."""

import numpy as np
import plotly.graph_objects as go

from mspllar.analysis.labels import Labels
from mspllar.charts.canvas import axis, band, figure, line, rule, thinned, time_figure
from mspllar.charts.style import PURPLE, TEAL, literal
from mspllar.studies.verdict import WORDINGS, Evidence
from mspllar.text import chance


def explanations_chart(evidence: Evidence, labels: Labels) -> go.Figure:
    """Each bar lies under its explanation's sentence, which so has the chart's whole width."""
    table, traces = evidence.table.assign(row=np.arange(len(evidence.table))), []
    for contagious, name, colour in ((True, "With contagion", PURPLE), (False, "Without", TEAL)):
        rows = table[table.contagion == contagious]
        bar = {"type": "bar", "orientation": "h", "x": rows.probability, "y": rows.row + 0.22, "width": 0.36}
        text = {"text": [*map(chance, rows.probability)], "textposition": "outside", "constraintext": "none"}
        traces.append(
            bar | text | {"name": name, "marker": {"color": colour}, "hoverinfo": "skip", "cliponaxis": False}
        )
    sentences = [
        {
            "text": f"<b>{WORDINGS[name].title}.</b> {literal(WORDINGS[name].story.format(noun=labels.noun))}",
            "y": row - 0.2,
        }
        | {"x": 0, "xanchor": "left", "showarrow": False, "font": {"size": 15}}
        for name, row in table.row.items()
    ]
    x_axis = axis("Probability", range=[0, 1.1], tickvals=[0, 0.25, 0.5, 0.75, 1], tickformat=".0%", fixedrange=True)
    y_axis = axis("", range=[len(table) - 0.5, -0.5], visible=False, fixedrange=True)
    return figure(traces, 90 + 46 * len(table), xaxis=x_axis, yaxis=y_axis, annotations=sentences, barmode="overlay")


def hidden_risk_chart(evidence: Evidence, recessions: bool) -> go.Figure:
    path = np.exp(evidence.hidden_risk.iloc[thinned(evidence.hidden_risk.risk)])
    traces = [*band(path.lower, path.upper, "95% band", TEAL, 0.2), line(path.risk, "Hidden risk", TEAL, 2.5)]
    panel = (traces, axis("Multiple of the expected count", 18, rangemode="tozero"), 1.0)
    return time_figure(evidence.hidden_risk.index, [panel], 280, recessions=recessions).add_shape(rule(1))
