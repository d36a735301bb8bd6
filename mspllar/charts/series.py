"""Charts of the data themselves."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import gammaln, xlogy

from mspllar.analysis.words.labels import Labels
from mspllar.charts.canvas import Spec, axis, bars, figure, line, rule, thinned, time_figure
from mspllar.charts.style import GREY, PURPLE, faded
from mspllar.models.diagnostics import autocorrelations
from mspllar.text import capitalised

_MOST_BARS = 60


def observed(counts: pd.Series, name: str = "Observed") -> Spec:
    trace = line(counts, name, GREY, 1, fill="tozeroy", fillcolor=faded(GREY, 0.35), yhoverformat=",d")
    trace["line"]["shape"] = "hvh"
    # A filled line would be drawn across a gap as if the counts were there.
    return trace | ({"fill": "none"} if counts.hasnans else {})


def count_axis(labels: Labels) -> Spec:
    return axis(labels.rate, 26, rangemode="tozero")


def counts_chart(counts: pd.Series, labels: Labels, recessions: bool) -> go.Figure:
    panel = ([observed(counts.iloc[thinned(counts)])], count_axis(labels), 1.0)
    return time_figure(counts.index, [panel], 300, recessions=recessions)


def covariate_chart(values: pd.Series, unit: str, recessions: bool) -> go.Figure:
    trace = line(values.iloc[thinned(values)], "As it enters the model", PURPLE)
    return time_figure(
        values.index, [([trace], axis(capitalised(unit) or "Value", 24), 1.0)], 260, recessions=recessions
    )


def distribution_chart(counts: pd.Series, labels: Labels) -> go.Figure:
    seen = counts.dropna()
    width = -(-(seen.max() - seen.min() + 1) // _MOST_BARS)
    shares = (seen // width * width).value_counts(normalize=True).sort_index()
    traces = [bars(shares, "Observed", GREY, yhoverformat=".1%")]
    if width == 1:
        support, mean = np.arange(seen.min(), seen.max() + 1), seen.mean()
        poisson = pd.Series(np.exp(xlogy(support, mean) - mean - gammaln(support + 1)), support)
        traces.append(line(poisson, "Poisson with the same mean", PURPLE, mode="lines+markers", yhoverformat=".1%"))
    title = labels.rate + (f" (in classes of {width:,.0f})" if width > 1 else "")
    y_axis = axis(f"Share of {labels.period}s", tickformat=".0%")
    return figure(traces, 300, xaxis=axis(title, 50), yaxis=y_axis, hovermode="x unified", showlegend=True)


def autocorrelation_chart(values: pd.Series, labels: Labels) -> go.Figure:
    noise = 1.96 / np.sqrt(max(values.count(), 1))
    limits = [rule(noise) | {"name": "95% limits for pure noise", "showlegend": True}, rule(-noise)]
    trace = bars(autocorrelations(values), "Autocorrelation", PURPLE, showlegend=False, yhoverformat=".2f")
    x_axis = axis(f"Lag, {labels.period}s")
    return figure(
        [trace], 300, xaxis=x_axis, yaxis=axis("Autocorrelation"), shapes=limits, hovermode="x unified", showlegend=True
    )
