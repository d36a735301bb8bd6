"""Diagnostic charts."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import ndtri

from mspllar.charts.canvas import MOST_POINTS, axis, bars, dots, figure, line, rule, thinned, time_figure, times
from mspllar.charts.style import GREY, PURPLE, faded
from mspllar.models.diagnostics import Diagnostics
from mspllar.models.fit import Fit, Prediction

_DOTS = faded(PURPLE, 0.65)


def residual_chart(result: Fit, kind: Prediction, recessions: bool) -> go.Figure:
    residuals = result.residuals(kind)
    shown = residuals.iloc[thinned(residuals)]
    panel = ([dots(times(shown.index), shown, "Residual", _DOTS, 5)], axis("Pearson residual"), 1.0)
    return time_figure(residuals.index, [panel], 280, recessions=recessions, zero_line=True)


def variance_chart(result: Fit, kind: Prediction) -> go.Figure:
    """Squared errors against predictions, with their averages by tenths and the variance the model implies."""
    squares = (result.counts - result.predict(kind)) ** 2
    points = pd.DataFrame({"mean": result.predict(kind), "square": squares, "implied": result.variance(kind)})
    points = points.dropna().sort_values("mean")
    averages = points.groupby(np.arange(len(points)) * 10 // len(points)).mean().set_index("mean")
    shown = points.iloc[thinned(points.square)]
    traces = [
        dots(shown["mean"], shown.square, "Period", faded(GREY, 0.5), 4, showlegend=False, xhoverformat=",.3~r"),
        line(averages.square, "Average", PURPLE, mode="lines+markers"),
        line(averages.implied, "Expected", GREY, dash="dash"),
    ]
    return figure(traces, 300, xaxis=axis("Predicted count"), yaxis=axis("Squared residual"))


def pit_chart(diagnostics: Diagnostics) -> go.Figure:
    ideal = rule(1) | {"name": "If calibrated", "showlegend": True}
    trace = bars(diagnostics.pit, "Density", PURPLE, showlegend=False, yhoverformat=".2f")
    x_axis = axis("Place of the count in its predicted range", range=[0, 1], tickformat=".0%")
    return figure([trace], 300, xaxis=x_axis, yaxis=axis("Density"), shapes=[ideal], bargap=0.05, showlegend=True)


def qq_chart(diagnostics: Diagnostics) -> go.Figure:
    ordered = np.sort(diagnostics.quantile_residuals.dropna())
    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    rows = np.arange(len(normal))
    if len(rows) > MOST_POINTS:  # evenly along the axis, which keeps the tails whole
        rows = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], MOST_POINTS)))
    traces = [
        dots(normal[rows], ordered[rows], "Residual", _DOTS, 5, showlegend=False, xhoverformat=".2f"),
        line(pd.Series(normal[[0, -1]], normal[[0, -1]]), "If normal", GREY, dash="dash", hoverinfo="skip"),
    ]
    return figure(traces, 300, xaxis=axis("Normal quantile"), yaxis=axis("Quantile residual"), showlegend=True)
