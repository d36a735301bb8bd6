"""What every chart is made of. Figures are built as plain dictionaries, which is several times faster.

The colours hold for colour-blind readers, on light and dark backgrounds.
"""

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.labels import Labels, regime_name
from mspllar.models.fit import Fit
from mspllar.sources.examples import recessions as us_recessions
from mspllar.sources.periods import BUSINESS_DAILY, frequency_of

# From the palette of Okabe and Ito, the blue lightened for dark backgrounds.
REGIMES = ("#1F83C6", "#E0690B", "#009E73", "#CC79A7", "#C9A800")
# For whatever is not a regime.
GREY = "#8A8F98"
PURPLE = "#9061D6"
TEAL = "#1AA6A6"
AMBER = "#E0A030"
UNCLEAR = "#8C6BB1"  # for a line where no regime is clear; the counts behind it are grey
RECESSION = "rgba(190,165,90,0.22)"
OTHERS = (PURPLE, TEAL, "#B5835A", "#D6547E", GREY)
SCENARIOS = (TEAL, PURPLE, "#B5835A", "#D6547E", *REGIMES)  # a chart of scenarios shows no regime


def regime_colour(regime: int) -> str:
    return REGIMES[regime - 1]


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def literal(text: str, width: int | None = None) -> str:
    """Plotly reads tags in labels, so they are escaped. `width` wraps the text to at most three lines."""
    lines = textwrap.wrap(text, width, max_lines=3, placeholder="…") if width else [text]
    return "<br>".join(html.escape(line, quote=False) for line in lines)


MOST_POINTS = 3000
_HOVER_DATES = {"D": "%d %b %Y", "B": "%a %d %b %Y", "W": "Week of %d %b %Y", "M": "%b %Y", "Q": "Q%q %Y", "Y": "%Y"}
_RECESSIONS = us_recessions()
_PLAIN_TICKS = {"exponentformat": "power", "minexponent": 6}  # 0.0005, where Plotly would write 500µ

Spec = dict[str, Any]
Panel = tuple[list[Spec], Spec, float]  # its traces, its y axis and its share of the height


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
            spec["title"] = spec["title"] | {"font": {"size": 14}}
            spec["tickfont"] = {"size": 13}
    return go.Figure(traces, base | {"hoverlabel": {"namelength": -1}} | layout)


def _recession_shapes(index: pd.PeriodIndex) -> list[Spec]:
    first = index[0].start_time
    last = index[-1].end_time
    spans = [(max(peak, first), min(trough, last)) for peak, trough in _RECESSIONS if trough > first and peak < last]
    box = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    named = {"fillcolor": RECESSION, "name": "US recession", "legendgroup": "recession"}
    return [
        box | named | {"x0": f"{start:%Y-%m-%d}", "x1": f"{end:%Y-%m-%d}", "showlegend": number == 0}
        for number, (start, end) in enumerate(spans)
    ]


def stacked_figure(x_axis: Spec, panels: list[Panel], height: int, **more: Any) -> go.Figure:
    """Top to bottom, on one x axis."""
    layout = {"xaxis": x_axis | {"anchor": f"y{len(panels)}"}}
    traces = []
    top = 1.0
    gap = 0.06
    for number, (drawn, y_axis, share) in enumerate(panels, 1):
        bottom = max(top - share * (1 - gap * (len(panels) - 1)), 0.0)
        layout[f"yaxis{number}"] = y_axis | {"domain": [bottom, top]}
        top = bottom - gap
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
    panels: list[Panel],
    height: int,
    recessions: bool = False,
    zero_line: bool = False,
) -> go.Figure:
    """`stacked_figure` on a time axis."""
    shapes = _recession_shapes(index) if recessions and isinstance(index, pd.PeriodIndex) else []
    return stacked_figure(time_axis(index), panels, height, shapes=[*shapes, rule(0)] if zero_line else shapes)


def observed(counts: pd.Series, name: str = "Observed") -> Spec:
    trace = line(counts, name, GREY, 1, fill="tozeroy", fillcolor=faded(GREY, 0.35), yhoverformat=",d")
    trace["line"]["shape"] = "hvh"
    # A filled line would be drawn across a gap as if the counts were there.
    return trace | ({"fill": "none"} if counts.hasnans else {})


def count_axis(labels: Labels) -> Spec:
    return axis(labels.rate, 26, rangemode="tozero")


def coloured_by_regime(
    result: Fit | None, values: pd.Series, regimes: pd.Series, name: str, legend: bool = True
) -> list[Spec]:
    """One line in the colour of each period's regime, or of none where that is 0. The hover box has one entry."""
    traces = []
    for regime in np.unique(regimes):
        here = regimes == regime
        shown = values.where(here | here.shift(-1, fill_value=False))  # joined to the period before
        more: Spec = {"legendgroup": str(regime), "showlegend": legend, "hoverinfo": "skip"}
        if regime:
            traces.append(line(shown, regime_name(result, regime), regime_colour(regime), 2.5, **more))
        else:
            traces.append(line(shown, "No clear regime", UNCLEAR, 2, **more))
    return [*traces, line(values, name, faded(GREY, 0), showlegend=False)]


def probability_areas(result: Fit | None, probabilities: pd.DataFrame, legend: bool = False) -> list[Spec]:
    stacked: Spec = {"stackgroup": "regimes", "showlegend": legend, "yhoverformat": ".0%"}
    areas = []
    for j in probabilities:
        own: Spec = {"fillcolor": faded(regime_colour(j), 0.8), "legendgroup": str(j)}
        areas.append(line(probabilities[j], regime_name(result, j), regime_colour(j), 0, **stacked, **own))
    return areas


def probability_axis(title: str = "Regime probability") -> Spec:
    return axis(title, 12, range=[0, 1], tickvals=[0, 0.5, 1], tickformat=".0%")
