"""Putting text, tables and charts on a page. Text that may be a user's goes through `plain`."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.analysis.labels import regime_name
from mspllar.exports.spreadsheets import to_csv
from mspllar.sections.blocks import (
    Block,
    Blocks,
    Caution,
    Cell,
    Chart,
    Download,
    Finding,
    Group,
    Heading,
    Info,
    Lead,
    Link,
    Note,
    Slot,
    Table,
    Text,
)
from mspllar.sections.canvas import regime_colour
from mspllar.sections.tables import as_text, flattened, is_number_column
from mspllar.sources.downloads import FRED_NOTICE, FRED_TERMS
from mspllar.text import file_stem, plain
from mspllar.ui import session
from mspllar.ui.navigation import page_link
from mspllar.ui.turns import TURNS

Item = TypeVar("Item")

_MOST_STATIC_ROWS = 60
_MOST_SCROLLED_ROWS = 5000
_DOWNLOAD = ":material/download:"
_MIME_TYPES = {"csv": "text/csv", "tex": "text/x-tex"}
_CHART_CONFIG = {"displaylogo": False, "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"]}


def lead(sentence: str) -> None:
    st.markdown(f"#### {plain(sentence)}", anchors=False)


def text(*sentences: str) -> None:
    st.markdown(plain(" ".join(sentences)))


def note(*sentences: str) -> None:
    if any(sentences):
        st.caption(plain(" ".join(sentences)))


def fred_notice() -> None:
    st.caption(f"{FRED_NOTICE} By using FRED's data here you accept [its terms of use]({FRED_TERMS}).")


def fred_listing(store: CovariateStore, series_id: str) -> None:
    """Its title, units and frequency, which FRED tells only those with a key."""
    found = store.listings(series_id, is_id=True)
    if not isinstance(found, str):
        text(*(f"{each.title} ({each.details})." for each in found))


def warning(sentence: str) -> None:
    st.warning(plain(sentence), icon=":material/warning:")


def warnings(sentences: Iterable[str]) -> None:
    for sentence in filter(None, sentences):
        warning(sentence)


def row(align: Literal["bottom", "center"] = "bottom") -> DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment=align)


def info(*sentences: str) -> None:
    if any(sentences):
        st.info(plain(" ".join(sentences)), icon=":material/info:")


def error(problem: object) -> None:
    st.error(plain(problem), icon=":material/error:")


def heading(title: str, help: str | None = None) -> None:
    st.subheader(plain(title), anchor=False, help=help)


def in_columns(items: Sequence[Item], across: int) -> Iterator[Item]:
    """Each item, with what is written for it going into the next cell of a grid."""
    across = max(min(across, len(items)), 1)
    for first in range(0, len(items), across):
        for column, item in zip(st.columns(across), items[first : first + across], strict=False):
            with column:
                yield item


def regime_key(regimes: int) -> None:
    """A legend for small charts of several fits, whose regimes share only their numbers."""
    marks = (f'<span style="color:{regime_colour(j)}">━━</span> {regime_name(None, j)}' for j in range(1, regimes + 1))
    st.html(" &emsp; ".join([*marks, "Grey: 95% band"]))


def chart(figure: go.Figure, description: str) -> None:
    st.plotly_chart(figure, config=_CHART_CONFIG, key=f"chart {description}", alt=description)
    TURNS.chart_shown()


def download(label: str, content: Any, file_name: str, help: str, **more: Any) -> None:
    """Costly `content` may be a function."""
    mime = _MIME_TYPES.get(file_name.rpartition(".")[2])
    st.download_button(label, content, file_name, mime, help=help, on_click="ignore", icon=_DOWNLOAD, **more)


def csv_button(table: Download, label: str = "", credit: str | None = None) -> None:
    """`credit` names the source of the counts; by default, the current one."""
    title = table.title
    series = session.current().series
    if credit is None:
        credit = "" if series.credit.startswith("the file") else series.credit
    name = file_stem(title)
    hint = f"Download “{plain(title)}” with all its digits."
    label = label or f"{plain(title)}, CSV"
    download(label, lambda: to_csv(table.make(), credit), f"{name}.csv", hint, key=f"csv {title}", type="tertiary")


def table(block: Table) -> None:
    """With its download. A long one scrolls."""
    frame = block.frame
    title = block.title
    with st.container(gap=None):
        if len(frame) > _MOST_STATIC_ROWS:
            flat = flattened(frame.head(_MOST_SCROLLED_ROWS))
            names = pd.Series(flat.columns.map(str))
            unique = names + names.groupby(names).cumcount().map(lambda repeats: " " * repeats)
            flat = flat.set_axis(unique, axis=1)
            st.dataframe(flat, hide_index=True, column_config=_formats(flat), placeholder="–", alt=title)
            if len(frame) > len(flat):
                note(f"The first {len(flat):,} of {len(frame):,} rows; the CSV has them all.")
        else:
            _static_table(frame, title)
        csv_button(Download(title, lambda: block.for_files), "CSV", block.credit)


def _formats(flat: pd.DataFrame) -> dict[str, Any]:
    """A scrolling table keeps its numbers, so that it sorts. A column gets the most decimals of any row."""
    formats = {}
    for heading, texts in as_text(flat.select_dtypes(float)).items():
        decimals = texts.str.extract(r"\.(\d+)", expand=False).fillna("").str.len().max()
        if texts.str.endswith("%").any():
            formats[str(heading)] = st.column_config.NumberColumn(format="percent", step=10.0 ** -(decimals + 2))
        elif not texts.str.contains("e").any():
            formats[str(heading)] = st.column_config.NumberColumn(format=f"%,.{decimals}f")
    return formats


def _static_table(frame: pd.DataFrame, title: str) -> None:
    text = as_text(frame)
    cells = pd.DataFrame(np.frompyfunc(plain, 1, 1)(text.to_numpy()), columns=[*map(plain, text)], dtype=object)
    # A style sheet aligns the numbers, since a pandas Styler takes several times as long as all the rest.
    key = f"table-{zlib.crc32(title.encode())}"
    numbers = ", ".join(f":nth-child({place})" for place in np.flatnonzero(is_number_column(frame)) + 1)
    right = f".st-key-{key} tr > :is({numbers})"
    st.html(f"<style>{right} {{ text-align: right !important }} {right}:is(td) {{ white-space: nowrap }}</style>")
    st.container(key=key).table(cells, border="horizontal", hide_index=True, alt=title)


def _block(block: Block, places: dict[str, DeltaGenerator]) -> None:
    match block:
        case Text(words=""):
            pass
        case Lead() if "lead" in places:
            with places["lead"]:
                lead(block.words)
        case Text():
            _STYLES[type(block)](block.words)
        case Heading(title, help):
            heading(title, help)
        case Table():
            table(block)
        case Download():
            csv_button(block)
        case Chart():
            chart(block.figure, block.title)
        case Link(page, label):
            page_link(page, label)
        case Slot():
            places[block.title] = st.container()
        case Cell():
            heading(block.title)
            blocks(block.blocks, places)
        case Group():
            with st.expander(plain(block.title)):
                blocks(block.blocks, places)


def blocks(section: Blocks, places: dict[str, DeltaGenerator] | None = None) -> dict[str, DeltaGenerator]:
    """Shows a section, and gives the places of its slots. Its lead goes to any place named "lead"."""
    places = {} if places is None else places
    for are_cells, run in groupby(section, lambda block: isinstance(block, Cell)):
        for block in in_columns(list(run), 2) if are_cells else run:
            _block(block, places)
    return places


_STYLES: dict[type, Callable[[str], None]] = {
    Text: text,
    Finding: text,
    Lead: lead,
    Note: note,
    Info: info,
    Caution: warning,
}
