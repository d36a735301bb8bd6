"""Figures of stacked or tiled panels. They are built as plain dictionaries, which is several times faster."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.charts.style import GREY, RECESSION, faded, literal
from mspllar.sources.examples import recessions as us_recessions
from mspllar.sources.frequency import BUSINESS_DAILY, frequency_of

MOST_POINTS = 3000
_HOVER_DATES = {"D": "%d %b %Y", "B": "%a %d %b %Y", "W": "Week of %d %b %Y", "M": "%b %Y", "Q": "Q%q %Y", "Y": "%Y"}
_RECESSIONS = us_recessions()
_PLAIN_TICKS = {"exponentformat": "power", "minexponent": 6}  # 0.0005, where Plotly would write 500µ

Spec = dict[str, Any]


def times(index: pd.Index) -> np.ndarray:
    if isinstance(index, pd.PeriodIndex):
        days = index.asfreq("D", "start").asi8.astype("datetime64[D]")
        return np.datetime_as_string(days)
    return index.to_numpy()


def thinned(values: pd.Series) -> np.ndarray:
    """The positions to draw: all, or for a long series the lowest and highest of each stretch."""
    if len(values) <= MOST_POINTS:
        return np.arange(len(values))
    width = -(-2 * len(values) // MOST_POINTS)
    filled = values.fillna(values.median()).to_numpy()
    stretches = np.pad(filled, (0, -len(filled) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    return np.unique([*(starts + stretches.argmin(axis=1)), *(starts + stretches.argmax(axis=1)), 0, len(values) - 1])


def line(values: pd.Series, name: str, colour: str, width: float = 2, dash: str = "solid", **more: Any) -> Spec:
    style = {"color": colour, "width": width, "dash": dash}
    trace = {"type": "scatter", "mode": "lines", "x": times(values.index), "y": values.to_numpy(), "line": style}
    return trace | {"name": literal(name), "yhoverformat": ",.4~r"} | more


def band(lower: pd.Series, upper: pd.Series, name: str, colour: str, opacity: float, **more: Any) -> list[Spec]:
    edge = {"width": 0, "legendgroup": name}
    filled: Spec = edge | {"fill": "tonexty", "fillcolor": faded(colour, opacity)} | more
    filled |= {"customdata": lower.to_numpy(), "hovertemplate": "%{customdata:,.3~r} to %{y:,.3~r}"}
    edge = line(lower, f"{name}, from", colour, 0, legendgroup=name, showlegend=False, hoverinfo="skip")
    return [edge, line(upper, name, colour, **filled)]


def bars(values: pd.Series, name: str, colour: str, **more: Any) -> Spec:
    trace = {"type": "bar", "x": times(values.index), "y": values.to_numpy(), "name": literal(name)}
    return trace | {"marker": {"color": colour, "line": {"width": 0}}, "yhoverformat": ",.4~r"} | more


def dots(x: Any, y: Any, name: str, colour: str, size: int = 6, **more: Any) -> Spec:
    trace = {"type": "scatter", "mode": "markers", "x": np.asarray(x), "y": np.asarray(y), "name": literal(name)}
    return trace | {"marker": {"color": colour, "size": size}, "yhoverformat": ",.4~r"} | more


def axis(title: str, width: int | None = None, **more: Any) -> Spec:
    return {"title": {"text": literal(title, width)}, "automargin": True, "zeroline": False} | _PLAIN_TICKS | more


def rule(value: float, along: str = "y", colour: str = GREY, dash: str = "dot") -> Spec:
    """A reference line across the panel whose axis is `along`, such as "y2"."""
    across, side = ("x", "y") if along[0] == "y" else ("y", "x")
    ends = {f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
    ends |= {f"{side}ref": along, f"{side}0": value, f"{side}1": value}
    return {"type": "line", "line": {"color": colour, "width": 1.5, "dash": dash}} | ends


def figure(traces: list[Spec], height: int, **layout: Any) -> go.Figure:
    legend = {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "font": {"size": 14}, "traceorder": "normal"}
    base = {"height": height, "margin": {"l": 10, "r": 10, "t": 30, "b": 10}, "legend": legend, "font": {"size": 14}}
    for name, spec in layout.items():
        if name.startswith(("xaxis", "yaxis")):
            spec["tickfont"], spec["title"] = {"size": 13}, spec["title"] | {"font": {"size": 14}}
    return go.Figure(traces, base | {"hoverlabel": {"namelength": -1}} | layout)


def _recession_shapes(index: pd.PeriodIndex) -> list[Spec]:
    first, last = index[0].start_time, index[-1].end_time
    spans = [(max(peak, first), min(trough, last)) for peak, trough in _RECESSIONS if trough > first and peak < last]
    box = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    named = {"fillcolor": RECESSION, "name": "US recession", "legendgroup": "recession"}
    return [
        box | named | {"x0": f"{start:%Y-%m-%d}", "x1": f"{end:%Y-%m-%d}", "showlegend": number == 0}
        for number, (start, end) in enumerate(spans)
    ]


def stacked_figure(x_axis: Spec, panels: list[tuple[list[Spec], Spec, float]], height: int, **more: Any) -> go.Figure:
    """Panels of (traces, y axis, share of the height), top to bottom, on one x axis."""
    layout, traces, top, gap = {"xaxis": x_axis | {"anchor": f"y{len(panels)}"}}, [], 1.0, 0.06
    for number, (drawn, y_axis, share) in enumerate(panels, 1):
        bottom = max(top - share * (1 - gap * (len(panels) - 1)), 0.0)
        layout[f"yaxis{number}"], top = y_axis | {"domain": [bottom, top]}, bottom - gap
        traces += [trace | {"yaxis": f"y{number}"} for trace in drawn]
    return figure(traces, height, **layout, hovermode="x unified", hoversubplots="axis", showlegend=True, **more)


def time_axis(index: pd.Index) -> Spec:
    frequency = frequency_of(index)
    title = frequency.noun.capitalize() + (
        " (the extremes of each stretch are drawn)" if len(index) > MOST_POINTS else ""
    )
    weekends = {"rangebreaks": [{"bounds": ["sat", "mon"]}]} if frequency is BUSINESS_DAILY else {}
    return axis(title, hoverformat=_HOVER_DATES.get(frequency.code, ",d")) | weekends


def time_figure(
    index: pd.Index,
    panels: list[tuple[list[Spec], Spec, float]],
    height: int,
    *,
    recessions: bool = False,
    zero_line: bool = False,
) -> go.Figure:
    """`stacked_figure` on a time axis."""
    shapes = _recession_shapes(index) if recessions and isinstance(index, pd.PeriodIndex) else []
    return stacked_figure(time_axis(index), panels, height, shapes=[*shapes, rule(0)] if zero_line else shapes)
