"""Charts of forecasts."""

from collections.abc import Collection, Iterable, Mapping, Sized
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.labels import CAPITAL_SOURCES, Labels, regime_phrase
from mspllar.forecasting.forecast import Forecast
from mspllar.forecasting.totals import Totals
from mspllar.models.fit import Fit
from mspllar.sections.canvas import (
    AMBER,
    GREY,
    OTHERS,
    PURPLE,
    SCENARIOS,
    TEAL,
    Spec,
    axis,
    band,
    count_axis,
    dots,
    faded,
    figure,
    line,
    literal,
    observed,
    probability_areas,
    probability_axis,
    time_figure,
    times,
)
from mspllar.studies.stress import StressTest
from mspllar.text import capitalised, simulated

_RANGES = {"98% range": (0.01, 0.99, 0.13), "90% range": (0.05, 0.95, 0.2), "50% range": (0.25, 0.75, 0.3)}
_TAIL_LEVELS = np.concatenate([np.linspace(0.01, 0.9, 90), 1 - np.geomspace(0.09, 0.001, 60)])
_CAPITAL_COLOURS = dict(zip(CAPITAL_SOURCES, (faded(GREY, 0.5), AMBER, TEAL, PURPLE, OTHERS[2]), strict=True))


def _recent(history: pd.Series, ahead: Sized) -> pd.Series:
    return history.tail(max(min(2 * len(ahead), len(ahead) + 24), 12))


def _fan(forecast: Forecast, colour: str, mode: str) -> list[Spec]:
    traces = []
    for name, (low, high, opacity) in _RANGES.items():
        quantiles = forecast.quantiles([low, high])
        traces += band(quantiles[low], quantiles[high], name, colour, opacity, mode=mode, showlegend=False)
    key = line(forecast.mean * np.nan, "50, 90, 98% ranges", faded(colour, 0.4), 10, hoverinfo="skip")
    traces += [key, line(forecast.mean, "Mean", colour, 3, mode=mode)]
    return traces + ([line(forecast.plug_in, "Plug-in", colour, 2, "dot")] if forecast.plug_in.count() else [])


def forecast_chart(counts: pd.Series, forecasts: Mapping[str, Forecast], later: pd.Series, labels: Labels) -> go.Figure:
    """One scenario as a fan; several as their means and 90% ranges."""
    first = next(iter(forecasts.values()))
    colours = scenario_colours(forecasts)
    recent = _recent(counts, first.mean)
    mode = "lines" if len(first.mean) > 1 else "markers"
    traces = [observed(recent) | {"showlegend": False}]
    if len(forecasts) == 1:
        traces += _fan(first, PURPLE, mode)
    else:
        for name, forecast in forecasts.items():
            ends = forecast.quantiles([0.05, 0.95])
            group = f"{name}, 90% range"
            traces += band(ends[0.05], ends[0.95], group, colours[name], 0.16, mode=mode, showlegend=False)
            traces.append(line(forecast.mean, name, colours[name], 3, mode=mode, legendgroup=group))
    if len(later):
        traces.append(dots(times(later.index), later, "What happened", GREY, 7, cliponaxis=False))
    panel = (traces, count_axis(labels), 1.0)
    return time_figure(recent.index.append(first.mean.index), [panel], 340 + _legend_room(forecasts))


def regimes_ahead_chart(result: Fit, forecast: Forecast) -> go.Figure:
    panel = (probability_areas(result, forecast.regime_probabilities, legend=True), probability_axis(), 1.0)
    return time_figure(forecast.mean.index, [panel], 300)


def regimes_by_scenario_chart(result: Fit, forecasts: Mapping[str, Forecast]) -> go.Figure:
    """A panel for each regime but the first, which has what they leave."""
    first = next(iter(forecasts.values()))
    colours = scenario_colours(forecasts)
    regimes = first.regime_probabilities.columns[1:]
    mode = "lines" if len(first.mean) > 1 else "markers"
    panels = []
    for j in regimes:
        style: Spec = {"mode": mode, "yhoverformat": ".0%", "showlegend": bool(j == regimes[0])}
        traces = [
            line(each.regime_probabilities[j], name, colours[name], 2.5, legendgroup=name, **style)
            for name, each in forecasts.items()
        ]
        panels.append((traces, probability_axis(f"Probability of {regime_phrase(result, j)}"), 1 / len(regimes)))
    return time_figure(first.mean.index, panels, 150 + 110 * len(regimes) + _legend_room(forecasts))


def _exceedance(totals: Totals) -> pd.Series:
    values = np.unique(totals.quantiles(_TAIL_LEVELS))
    rising = np.sort(totals.values)
    return pd.Series(1 - np.searchsorted(rising, values) / len(rising), values)


def tail_chart(test: StressTest, measure: str, unit: str, apart: Collection[str]) -> go.Figure:
    """The scenarios in `apart` also have a line without contagion."""
    traces = []
    colours = scenario_colours(test.forecasts)
    for name in test.forecasts:
        style: Spec = {"yhoverformat": ".2%", "xhoverformat": ",.3~r", "legendgroup": name}
        traces.append(line(_exceedance(test.totals(measure)[name]), name, colours[name], 2.5, **style))
        if name in apart:
            without = _exceedance(test.totals(measure, contagion=False)[name])
            traces.append(line(without, f"{name}, without", colours[name], 2, "dot", showlegend=False, **style))
    if len(traces) > len(test.forecasts):
        traces.append(line(pd.Series([np.nan], traces[0]["x"][:1]), "Contagion switched off", GREY, 2, "dot"))
    ticks: Spec = {"type": "log", "tickvals": [0.001, 0.01, 0.1, 1], "tickformat": "~%"}
    y_axis = axis(f"Chance of at least that {'much' if measure == 'loss' else 'many'}", 20, **ticks)
    x_axis = axis(f"Total {unit} over the horizon", 50, separatethousands=True)
    return figure(traces, 320 + _legend_room(test.forecasts), xaxis=x_axis, yaxis=y_axis, hovermode="x unified")


def capital_chart(sources: pd.DataFrame, whole: pd.Series, unit: str) -> go.Figure:
    """Each source's bar begins where the capital stood before it."""
    total = simulated(whole.capital, whole.std_error)
    added = [("+" if row.adds > 0 else "") + simulated(row.adds, row.adds_error) for row in sources.itertuples()]
    bar = {
        "type": "bar",
        "orientation": "h",
        "y": [*(literal(CAPITAL_SOURCES[name], 14) for name in sources.index), "<b>Capital</b>"],
        "x": [*sources.adds, whole.capital],
        "base": [*(sources.capital - sources.adds), 0],
        "text": [*added, f"<b>{total}</b>"],
        "textposition": "outside",
        "textfont": {"size": 14},
        "cliponaxis": False,
        "hoverinfo": "skip",
        "marker": {"color": [*map(_CAPITAL_COLOURS.get, sources.index), GREY]},
    }
    x_axis = axis(
        f"Capital, in {unit}", 50, range=[0, max(sources.capital.max(), whole.capital)], separatethousands=True
    )
    y_axis = axis("", autorange="reversed")
    chart = figure([bar], 110 + 32 * (len(sources) + 1), xaxis=x_axis, yaxis=y_axis, showlegend=False)
    return chart.update_layout(margin_r=15 + 8 * max(map(len, [*added, total])))  # the figures' room, at any width


def scenario_chart(history: pd.Series, paths: Mapping[str, pd.DataFrame], unit: str) -> go.Figure:
    ahead = next(iter(paths.values())).index
    colours = scenario_colours(paths)
    recent = _recent(history, ahead)
    traces = [line(recent, "Before", GREY)]
    traces += [
        line(pd.concat([recent.tail(1), path[history.name]]), name, colours[name]) for name, path in paths.items()
    ]
    panel = (traces, axis(capitalised(unit) or "Value", 22), 1.0)
    return time_figure(recent.index.append(ahead), [panel], 260 + _legend_room(paths))


def _legend_room(scenarios: Sized) -> int:
    """More than two scenarios may take a line each."""
    return 22 * len(scenarios) if len(scenarios) > 2 else 0


def scenario_colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(names, cycle(SCENARIOS)))
