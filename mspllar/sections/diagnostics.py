"""Whether the chosen model's predictions behave as it claims."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import ndtri

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.labels import Labels
from mspllar.models.diagnostics import Diagnostics
from mspllar.models.fit import Fit, Prediction
from mspllar.sections.blocks import Blocks, Cell, Chart, Download, Heading, Lead, Note, Slot, Table, Text
from mspllar.sections.canvas import (
    GREY,
    MOST_POINTS,
    PURPLE,
    axis,
    bars,
    dots,
    faded,
    figure,
    line,
    rule,
    thinned,
    time_figure,
    times,
)
from mspllar.sections.counts import autocorrelation_chart
from mspllar.sections.fit import prediction_kinds
from mspllar.sections.tables import by_period
from mspllar.text import amount, listed

_DOTS = faded(PURPLE, 0.65)


def residual_chart(result: Fit, kind: Prediction, labels: Labels) -> go.Figure:
    residuals = result.residuals(kind)
    shown = residuals.iloc[thinned(residuals)]
    panel = ([dots(times(shown.index), shown, "Residual", _DOTS, 5)], axis("Pearson residual"), 1.0)
    return time_figure(residuals.index, [panel], 280, labels.recessions, zero_line=True)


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


def diagnostics_finding(analysis: Analysis) -> str:
    checks = analysis.checks
    failed = [check.name.split(" (")[0].lower() for check in checks if not check.passed]
    if not failed:
        return f"The predictions pass all {len(checks)} checks at the 5% level."
    return f"The predictions fail {len(failed)} of {len(checks)} checks at the 5% level: {listed(failed)}."


def residuals_finding(result: Fit, kind: Prediction) -> str:
    opening = f"The mean squared residual is {amount(result.mean_squared_error(kind), 2)}"
    if result.k_regimes == 1 and (kind == "one_step" or not result.specification.has_hidden_risk):
        return f"{opening}; near 1 is as the model expects."
    if kind != "one_step":
        return f"{opening}. The model expects 1 or a little less, since these predictions have seen the counts."
    expected = (result.one_step_distribution().variance() / result.variance(kind).clip(lower=1e-100)).mean()
    return (
        f"{opening}. The model expects {amount(expected, 2)}: 1 within a regime, and the rest from not knowing which."
    )


def check_table(analysis: Analysis) -> pd.DataFrame:
    rows = [
        (check.name, "Passes" if check.passed else "Fails", check.statistic, check.p_value, check.reading)
        for check in analysis.checks
    ]
    return pd.DataFrame(rows, columns=["Check", "Result", "Statistic", "p-value", "Reading"]).set_index("Check")


def residual_table(analysis: Analysis) -> pd.DataFrame:
    columns = {
        f"Pearson, {name}": analysis.result.residuals(kind) for kind, name in prediction_kinds(analysis.result).items()
    }
    return by_period(pd.DataFrame(columns | {"Quantile": analysis.diagnostics.quantile_residuals}), analysis.labels)


def checks(analysis: Analysis) -> Blocks:
    yield Lead(diagnostics_finding(analysis))
    yield Slot("remedies")
    yield Cell(
        "Calibration",
        Chart("PIT histogram", pit_chart, analysis.diagnostics),
        Note("The probability integral transform (PIT) is flat if the predicted ranges are right."),
    )
    yield Cell(
        "Shape",
        Chart("Q-Q plot of the quantile residuals", qq_chart, analysis.diagnostics),
        Note("The points lie on the line if the predicted distribution has the right shape."),
    )
    yield Table("Checks", check_table(analysis))
    yield Note("These checks use predictions one step ahead, which have not seen the count they predict.")
    yield Heading("Residuals", "Prediction errors over their standard deviation. They should look like noise.")


def residuals(analysis: Analysis, kind: Prediction = "one_step") -> Blocks:
    result = analysis.result
    labels = analysis.labels
    yield Text(residuals_finding(result, kind))
    yield Chart("Pearson residuals over time", residual_chart, result, kind, labels)
    yield Cell(
        "Left-over clustering",
        Chart("Autocorrelation of the residuals", autocorrelation_chart, result.residuals(kind), labels),
        Note("Bars past the dotted lines show dependence that the model misses."),
    )
    yield Cell(
        "Variance",
        Chart("Squared residuals against predictions", variance_chart, result, kind),
        Note("The average over each tenth of the predictions should follow the dashed line."),
    )
    yield Download("Residuals", lambda: residual_table(analysis))
