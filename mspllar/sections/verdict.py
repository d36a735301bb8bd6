"""Is there contagion? The rival explanations, and the hidden risk."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.labels import Labels
from mspllar.models.explanations.catalogue import FAMILY_WORDINGS, OF_ONE_SERIES
from mspllar.sections.blocks import Blocks, Chart, Download, Folded, Heading, Lead, Note, Slot, Table, Text
from mspllar.sections.canvas import AMBER, PURPLE, TEAL, axis, band, figure, line, literal, rule, thinned, time_figure
from mspllar.sections.tables import ENDS, by_period, headed
from mspllar.studies.verdict import Evidence
from mspllar.text import chance, plural


def families_chart(evidence: Evidence, labels: Labels) -> go.Figure:
    """Each bar lies under its sentence, so that both have the chart's whole width, on a phone too."""
    table = evidence.families.assign(row=lambda table: np.arange(len(table)))
    traces = []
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


def hidden_risk_chart(risk: pd.DataFrame, labels: Labels) -> go.Figure:
    path = np.exp(risk.iloc[thinned(risk.risk)])
    traces = [*band(path.lower, path.upper, "95% band", AMBER, 0.2), line(path.risk, "Hidden risk", AMBER, 2.5)]
    panel = (traces, axis("Multiple of the expected count", 18, rangemode="tozero"), 1.0)
    return time_figure(risk.index, [panel], 280, labels.recessions).add_shape(rule(1))


def _explanation_tables(evidence: Evidence, labels: Labels) -> Blocks:
    headings = {
        "probability": "Probability",
        "prior": "Probability before the data",
        "log_evidence": "Log evidence",
        "std_error": "Its std. error",
    }
    table = headed(evidence.table, headings, "Explanation")
    table["What it says"] = [OF_ONE_SERIES[name].story.format(noun=labels.noun) for name in table.index]
    yield Table("Explanations", table.rename(index=lambda name: OF_ONE_SERIES[name].title))
    if len(evidence.sensitivity) > 1:
        headings = {"contagion": "Probability of contagion", "some_regimes_only": "Probability, one regime only"}
        yield Table("Other priors", headed(evidence.sensitivity, headings, "Priors").rename(index=str.capitalize))


def headline(analysis: Analysis, evidence: Evidence) -> Blocks:
    yield Lead(evidence.headline(analysis.labels.noun, analysis.series.grouping))
    yield Text(evidence.detail(), *evidence.remarks)


def explanations(analysis: Analysis, evidence: Evidence) -> Blocks:
    labels = analysis.labels
    risk = evidence.hidden_risk
    yield Heading("Why do the counts cluster?", "An explanation gains probability by having predicted the counts well.")
    yield Chart("The rival explanations, ranked by probability", families_chart, evidence, labels)
    yield Text(evidence.robustness())
    yield Note(
        "These probabilities compare eleven explanations, with half the weight on contagion before the data are seen. "
        "The truth may be none of them. Contagion here means that past counts raise later ones; counts alone cannot "
        "show how. The verdict depends on the counts, covariates, exposure and lags. Another seed would move the "
        f"probability by up to about {plural(max(round(200 * evidence.error), 1), 'percentage point')}."
    )
    yield Folded("Each explanation", Slot("explanations"), *_explanation_tables(evidence, labels))
    yield Heading("The hidden risk", "Also called frailty: a risk that all share and that the covariates miss.")
    yield Text(
        f"If the explanation is {OF_ONE_SERIES[evidence.risk_explanation].phrase}, the risk multiplies the expected "
        f"{labels.noun} by this much."
    )
    yield Chart("The hidden risk over time", hidden_risk_chart, risk, labels)
    headings = {"risk": "Hidden risk, as a multiple", **ENDS}
    yield Download("Hidden risk", lambda: by_period(headed(np.exp(risk), headings), labels))
