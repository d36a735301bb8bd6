"""Charts of the series of a total."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mspllar.analysis.tables.series_tables import SOURCES
from mspllar.charts.canvas import Spec, axis, figure, line, time_axis, times
from mspllar.charts.style import AMBER, GREY, PURPLE, REGIMES, TEAL, faded, literal

_COLOURS = dict(zip(SOURCES, (GREY, TEAL, AMBER, REGIMES[0], PURPLE, REGIMES[3]), strict=True))
# The middle is clear, so that an ordinary period looks like the page in both themes.
_COOL_TO_HOT = [[0, faded(REGIMES[0], 0.9)], [0.5, faded(GREY, 0.08)], [0.8, REGIMES[1]], [1, "#B3200E"]]
_MOST_COLUMNS, _MOST_LAYER_POINTS, _LONGEST_NAME = 600, 160, 26
_ROW_PIXELS, _TILE_PIXELS, _ACROSS = 30, 135, 2
_GAP = 0.06  # of the width, which on a phone just holds an axis' numbers


def _coarser(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Means of stretches, each under its first period."""
    length = -(-len(table) // most)
    return table.groupby(np.arange(len(table)) // length).mean().set_axis(table.index[::length])


def _short(name: str) -> str:
    return literal(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")


def heat_map(risk: pd.DataFrame) -> go.Figure:
    """`risk` is each series' rate as a multiple of its mean. The colours are on a log scale."""
    risk = _coarser(risk, _MOST_COLUMNS)
    logs, rows = np.log(risk.to_numpy().T), np.arange(risk.shape[1])
    most = next((each for each in (1.5, 2, 4) if np.nanquantile(logs, 0.99) <= np.log(each)), 8)
    ticks = {"tickvals": np.log([1 / most, 1, most]), "ticktext": [f"÷{most}", "Average", f"×{most}"]}
    cells: Spec = {"type": "heatmap", "x": times(risk.index), "y": rows, "z": logs.round(2), "ygap": 2}
    cells |= {"zmin": -np.log(most), "zmax": np.log(most), "colorscale": _COOL_TO_HOT}
    cells |= {
        "customdata": risk.to_numpy().T.round(2),
        "hovertemplate": "%{x}: %{customdata:.2~r} times<extra></extra>",
    }
    key = {"orientation": "h", "x": 0.97, "xanchor": "right", "y": 1, "ypad": 2, "len": 190, "lenmode": "pixels"}
    cells |= {"colorbar": ticks | key | {"thickness": 8, "outlinewidth": 0, "tickfont": {"size": 13}}}
    names = axis(
        "", tickvals=rows, ticktext=[*map(_short, risk)], autorange="reversed", showgrid=False, fixedrange=True
    )
    height = 90 + min(_ROW_PIXELS * len(rows), 20 * len(rows) + 70)
    margin = {"l": 10, "r": 10, "t": 5, "b": 10}
    return figure([cells], max(height, 200), xaxis=time_axis(risk.index) | {"title": {}}, yaxis=names, margin=margin)


def sources_by_series(attributions: Mapping[str, pd.DataFrame]) -> go.Figure:
    """A small stacked chart for each series, the largest first."""
    ordered = sorted(attributions, key=lambda name: -attributions[name].sum(axis=None))
    down, traces, titles, layout = -(-len(ordered) // _ACROSS), [], [], dict[str, Spec]()
    for k, name in enumerate(ordered):
        (row, column), table = divmod(k, _ACROSS), _coarser(attributions[name], _MOST_LAYER_POINTS)
        left, top, place = column / _ACROSS + _GAP * column, 1 - (row + 0.2) / down, "" if k == 0 else k + 1
        across = {"domain": [left, left + 1 / _ACROSS - _GAP], "anchor": f"y{place}", "title": {}, "nticks": 5}
        layout[f"xaxis{place}"] = time_axis(table.index) | across | ({"matches": "x"} if k else {})
        upward = {"domain": [max(top - 0.62 / down, 0), top], "anchor": f"x{place}", "nticks": 4, "rangemode": "tozero"}
        layout[f"yaxis{place}"] = axis("") | upward
        for source, values in table.items():
            layer: Spec = {"stackgroup": "sources", "fillcolor": faded(_COLOURS[source], 0.85), "yhoverformat": ",.2~r"}
            layer |= {"xaxis": f"x{place}", "yaxis": f"y{place}", "legendgroup": source, "showlegend": k == 0}
            traces.append(line(values.round(4), SOURCES[source], _COLOURS[source], 0, **layer))
        where = {"xref": "paper", "yref": "paper", "x": left, "y": top, "xanchor": "left", "yanchor": "bottom"}
        titles.append(where | {"text": f"<b>{_short(name)}</b>", "showarrow": False, "font": {"size": 13}})
    return figure(traces, 60 + _TILE_PIXELS * down, **layout, annotations=titles, hovermode="x unified")
