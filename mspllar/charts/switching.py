"""The chance of moving between regimes, where covariates drive it. A move has the colour of the regime it enters."""

import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.words.labels import Labels
from mspllar.analysis.words.regime_names import regime_phrase
from mspllar.charts.canvas import Spec, axis, band, dots, line, stacked_figure, thinned, time_figure
from mspllar.charts.style import GREY, faded, regime_colour
from mspllar.models.switching import Result


def _moves_from(result: Result, chances: pd.DataFrame, origin: int) -> list[Spec]:
    traces, moves = [], chances[origin]
    for regime in moves.columns.unique(0):
        name = f"From {regime_phrase(result, origin)} to {regime_phrase(result, regime)}"
        colour = regime_colour(regime)
        move = moves[regime]
        edges = band(move.lower, move.upper, f"{name}, 95% band", colour, 0.18, showlegend=False)
        edges[1]["hovertemplate"] = "%{customdata:.1%} to %{y:.1%}"
        traces += [*edges, line(move.estimate, name, colour, 2.5, yhoverformat=".1%", legendgroup=f"{name}, 95% band")]
    return traces


def _chance_axis(title: str, width: int) -> Spec:
    return axis(title, width, tickformat="~%", rangemode="tozero")


def over_time(result: Result, labels: Labels, recessions: bool) -> go.Figure:
    """A panel for each regime that is left."""
    chances, regimes = result.switching_chances(), range(1, result.k_regimes + 1)
    chances = chances.iloc[thinned(chances.iloc[:, 0])]
    panels = [
        (_moves_from(result, chances, i), _chance_axis(f"Chance, if in regime {i}", 12), 1 / len(regimes))
        for i in regimes
    ]
    return time_figure(result.data.index, panels, 80 + 150 * len(regimes), recessions=recessions)


def against(result: Result, labels: Labels, covariate: str) -> go.Figure:
    """Two regimes share a panel. With more, each regime that is left has its own."""
    chances, regimes = result.switching_chances(covariate), range(1, result.k_regimes + 1)
    panels = [
        (_moves_from(result, chances, i), _chance_axis(f"Chance, if in regime {i}", 12), 1 / len(regimes))
        for i in regimes
    ]
    if len(regimes) == 2:
        panels = [(panels[0][0] + panels[1][0], _chance_axis(f"Chance of the move in one {labels.period}", 22), 1.0)]
    values = pd.Series(result.data.columns([covariate])[:, 0])
    seen = values.iloc[thinned(values)]
    rug = dots(seen, 0 * seen, "Values in the sample", faded(GREY, 0.5), 10, hoverinfo="skip")
    rug["marker"]["symbol"], unit = "line-ns-open", labels.units.get(covariate)
    panels[-1][0].append(rug)
    x_axis = axis(labels.term(covariate) + (f" ({unit})" if unit else ""), 80, hoverformat=",.3~r")
    return stacked_figure(x_axis, panels, 220 + 120 * len(panels))
