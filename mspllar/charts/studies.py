"""Charts of studies, and for teaching."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.words.labels import Labels
from mspllar.charts.canvas import Spec, axis, band, bars, dots, figure, line, rule, thinned, time_figure, times
from mspllar.charts.fit import coloured_by_regime, probability_areas, probability_axis
from mspllar.charts.series import count_axis, observed
from mspllar.charts.style import GREY, OTHERS, PURPLE, faded
from mspllar.models.model import NAIVE
from mspllar.studies.backtest import Backtest
from mspllar.studies.likelihood_ratios import RegimeTest, RestrictionTest
from mspllar.studies.recovery import Recovery
from mspllar.studies.rolling import RollingContagion
from mspllar.studies.side_by_side import SideBySide
from mspllar.text import capitalised, plural

_STANDARD_RANGE = 4.0


def _histogram(values: np.ndarray, edges: np.ndarray) -> pd.Series:
    return pd.Series(np.histogram(values, edges)[0], (edges[1:] + edges[:-1]) / 2)


def likelihood_ratio_chart(test: RegimeTest | RestrictionTest, simulated: str) -> go.Figure:
    top = 1.05 * max(test.simulated.max(), test.statistic, 1)
    trace = bars(_histogram(test.simulated, np.linspace(0, top, 36)), simulated, GREY)
    seen = rule(test.statistic, "x", PURPLE, "solid") | {"name": "Observed", "showlegend": True}
    x_axis = axis("Likelihood ratio: twice the gain in log-likelihood", range=[0, top], hoverformat=".1f")
    return figure(
        [trace], 280, xaxis=x_axis, yaxis=axis("Simulated series"), shapes=[seen], bargap=0.05, showlegend=True
    )


def regimes_side_by_side_chart(found: SideBySide, labels: Labels, recessions: bool) -> go.Figure:
    """The counts, over each model's smoothed probabilities."""
    counts = next(iter(found.results.values())).counts
    most = max(found.results, key=lambda name: found.results[name].k_regimes)
    rows, share = thinned(counts), 1 / (len(found.results) + 1)
    panels = [([observed(counts.iloc[rows]) | {"showlegend": False}], axis(labels.rate, 12), share)]
    for name, result in found.results.items():
        areas = probability_areas(None, result.smoothed_probabilities.iloc[rows], legend=name == most)
        panels.append((areas, probability_axis(name), share))
    return time_figure(counts.index, panels, 80 + 110 * len(panels), recessions=recessions)


def backtest_chart(study: Backtest, recessions: bool) -> go.Figure:
    scores = study.periods["log_score"].fillna(0)
    leads = scores.drop(columns=study.baseline).rsub(scores[study.baseline], axis=0).cumsum()
    leads = leads.iloc[thinned(leads.iloc[:, 0])]
    traces = [
        line(leads[name], name, colour, 2.5, "dot" if name == NAIVE else "solid")
        for name, colour in zip(leads, OTHERS, strict=False)
    ]
    panel = (traces, axis(f"Cumulative lead over {study.baseline.lower()}, log score", 24), 1.0)
    return time_figure(scores.index, [panel], 340, recessions=recessions, zero_line=True)


def _interval_panel(
    table: pd.DataFrame, centre: str, names: tuple[str, str], title: str, more: list[Spec]
) -> list[tuple[list[Spec], Spec, float]]:
    mode = "lines" if len(table) > 1 else "markers"
    traces = [
        *band(table.lower, table.upper, names[0], PURPLE, 0.2, mode=mode),
        line(table[centre], names[1], PURPLE, 2.5, mode=mode),
    ]
    return [([*traces, *more], axis(title, 24), 1.0)]


def totals_chart(study: Backtest, labels: Labels, recessions: bool) -> go.Figure:
    table = study.totals.xs(study.tested, axis=1, level=1)
    seen = [
        dots(times(rows.index), rows.observed, name, colour, 9)
        for name, colour, rows in (
            ("What happened", GREY, table[table.coverage == 1]),
            ("Outside the range", OTHERS[3], table[table.coverage == 0]),
        )
    ]
    title = f"{capitalised(labels.noun)} in the next {plural(study.horizon, labels.period)}"
    return time_figure(
        table.index, _interval_panel(table, "mean", ("90% range", "Forecast"), title, seen), 320, recessions=recessions
    )


def rolling_chart(study: RollingContagion, recessions: bool) -> go.Figure:
    table = study.table
    clear = [
        dots(times(table.index[study.clear]), table.b[study.clear], "Clearly above zero", PURPLE, 9, hoverinfo="skip")
    ]
    panels = _interval_panel(table, "b", ("95% interval", "In the window that ends here"), "Contagion (b)", clear)
    return time_figure(table.index, panels, 340, recessions=recessions, zero_line=True)


def recovery_chart(study: Recovery) -> go.Figure:
    result, true = study.result, study.simulated.regime
    truth = pd.DataFrame({j: (true == j).astype(float) for j in result.smoothed_probabilities})
    predicted = coloured_by_regime(None, result.predict(), result.regimes, "Predicted")
    panels: list[tuple[list[Spec], Spec, float]] = [
        ([observed(result.counts, "Simulated counts"), *predicted], count_axis(Labels("simulated counts")), 0.58),
        (probability_areas(None, truth), axis("True regime", 8, range=[0, 1], showticklabels=False), 0.14),
        (probability_areas(None, result.smoothed_probabilities), probability_axis("Recovered probability"), 0.28),
    ]
    return time_figure(result.data.index, panels, 430)


def standardised_chart(values: pd.Series) -> go.Figure:
    edges, grid = (np.linspace(-_STANDARD_RANGE, _STANDARD_RANGE, points) for points in (25, 81))
    density = _histogram(values.dropna().to_numpy(), edges) / max(values.count(), 1) / (edges[1] - edges[0])
    normal = pd.Series(np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), grid)
    traces = [bars(density, "Simulated", faded(GREY, 0.8)), line(normal, "Normal", PURPLE, hoverinfo="skip")]
    x_axis = axis("(Estimate − truth) / SE", hoverformat=".2f")
    chart = figure(traces, 190, xaxis=x_axis, yaxis=axis("Density"), bargap=0.05, showlegend=False)
    return chart.update_layout(margin_t=5)
