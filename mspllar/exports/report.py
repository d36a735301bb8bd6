"""The analysis as one HTML file that needs no network."""

from collections.abc import Mapping
from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.words.formatting import as_text, is_number_column
from mspllar.analysis.words.labels import PAPER
from mspllar.exports.contents import sections
from mspllar.exports.section import Section
from mspllar.sources.downloads import FRED_NOTICE, FRED_TERMS

# By default Plotly adds a button that uploads the chart, and so the data, to its cloud.
_CHART_CONFIG = {"displaylogo": False, "showSendToCloud": False}
_MOST_ROWS = 200
_STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; color: #1c2028; background: white; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5d8dd }
h3 { font-size: 1.05rem; margin: 1.5rem 0 .4rem }
h2 + p { font-size: 1.15rem; font-weight: 600 }
.table { overflow-x: auto }
table { border-collapse: collapse; font-size: 15px; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .8rem; border-bottom: 1px solid #e3e5e9; text-align: left }
td:first-child { min-width: 5em }
.number { text-align: right }
footer { margin-top: 3rem; font-size: 15px; color: #555 }
"""


def _table(table: pd.DataFrame) -> str:
    text = as_text(table.head(_MOST_ROWS))
    classes = [' class="number"' if flag else "" for flag in is_number_column(table)]

    def row(tag: str, cells: tuple[str, ...]) -> str:
        written = (f"<{tag}{kind}>{escape(str(cell))}</{tag}>" for kind, cell in zip(classes, cells, strict=True))
        return f"<tr>{''.join(written)}</tr>"

    rows = [row("th", tuple(text.columns)), *(row("td", cells) for cells in text.itertuples(index=False))]
    more = f"<p>The first {_MOST_ROWS} of {len(table):,} rows; the workbook has them all.</p>"
    return f'<div class="table"><table>{"".join(rows)}</table></div>{more if len(table) > _MOST_ROWS else ""}'


def _chart(chart: go.Figure) -> str:
    chart = go.Figure(chart).update_layout(template="plotly_white")
    return chart.to_html(full_html=False, include_plotlyjs=False, config=_CHART_CONFIG)


def _section(section: Section) -> str:
    parts = [f"<h2>{escape(section.title)}</h2>", *(f"<p>{escape(sentence)}</p>" for sentence in section.sentences)]
    parts += [f"<h3>{escape(title)}</h3>{_chart(chart)}" for title, chart in section.charts.items()]
    for title, table in section.tables.items():
        heading = "" if title == section.title else f"<h3>{escape(title)}</h3>"
        parts.append(heading + _table(table))
    return "\n".join(parts)


def to_report(analysis: Analysis, studies: Mapping[str, Section]) -> bytes:
    series = analysis.inputs.series
    title, body = escape(series.title), "\n".join(map(_section, sections(analysis, studies)))
    notice = f' {FRED_NOTICE} <a href="{FRED_TERMS}">FRED\'s terms of use</a>.' if analysis.inputs.uses_fred else ""
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}: regimes and contagion</title><link rel="icon" href="data:,"><style>{_STYLE}</style>
<script>{get_plotlyjs()}</script></head>
<body><h1>{title}: regimes and contagion</h1><p>Counts: {escape(series.source)}.</p>
{body}
<footer>Made with mspllar. Model: {escape(PAPER)}.{notice}</footer></body></html>
""".encode()
