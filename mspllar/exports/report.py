"""The analysis as one HTML file that needs no network."""

from collections.abc import Mapping
from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.labels import PAPER
from mspllar.sections.blocks import Block, Chart, Folded, Group, Heading, Table, Text
from mspllar.sections.contents import sections, summary
from mspllar.sections.tables import as_text, is_number_column
from mspllar.sources.downloads import FRED_NOTICE, FRED_TERMS

# By default Plotly adds a button that uploads the chart, and so the data, to its cloud.
_CHART_CONFIG = {"displaylogo": False, "showSendToCloud": False}
_MOST_ROWS = 200
_RESIZE = "window.dispatchEvent(new Event('resize'))"  # a chart cannot find its width until it is in view
_STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; color: #1c2028; background: white; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5d8dd }
h3 { font-size: 1.15rem; margin: 1.8rem 0 0 }
h4 { font-size: 15px; margin: 1.2rem 0 .3rem; color: #555 }
summary { cursor: pointer; margin: .8rem 0 }
.lead { font-size: 1.15rem; font-weight: 600 }
.note { font-size: 15px; color: #555; margin: .3rem 0 }
.caution, .info { padding: .5rem .9rem; background: #fff6dc }
.info { background: #e9f1fb }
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


def _html(block: Block) -> str:
    match block:
        case Text(words=words) if words:
            return f'<p class="{type(block).__name__.lower()}">{escape(words)}</p>'
        case Heading(title, help):
            return f'<h3>{escape(title)}</h3><p class="note">{escape(help or "")}</p>'
        case Table(frame=frame):
            return f"<h4>{escape(block.caption)}</h4>{_table(frame)}"
        case Chart():
            figure = go.Figure(block.figure).update_layout(template="plotly_white")
            return f"<h4>{escape(block.title)}</h4>" + figure.to_html(
                _CHART_CONFIG, include_plotlyjs=False, full_html=False
            )
        case Folded():
            inside = "\n".join(map(_html, block.blocks))
            return f'<details ontoggle="{_RESIZE}"><summary>{escape(block.title)}</summary>{inside}</details>'
        case Group():
            return "\n".join(map(_html, block.blocks))
    return ""


def to_report(analysis: Analysis, studies: Mapping[str, list[Block]]) -> bytes:
    found = sections(analysis, studies)
    series = analysis.series
    title = escape(series.title)
    body = "\n".join(
        f"<h2>{escape(name)}</h2>\n" + "\n".join(map(_html, blocks))
        for name, blocks in ({"In brief": summary(found)} | found).items()
    )
    notice = f' {FRED_NOTICE} <a href="{FRED_TERMS}">FRED\'s terms of use</a>.' if analysis.inputs.uses_fred else ""
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}: regimes and contagion</title><link rel="icon" href="data:,"><style>{_STYLE}</style>
<script>{get_plotlyjs()}</script></head>
<body><h1>{title}: regimes and contagion</h1><p>Counts: {escape(series.source)}.</p>
{body}
<footer>Made with mspllar. Model: {escape(PAPER)}.{notice}</footer></body></html>
""".encode()
