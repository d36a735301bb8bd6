"""Putting text, tables and charts on a page. Text that may be a user's goes through `plain`."""

import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from mspllar.analysis.words.formatting import as_text, flattened, is_number_column
from mspllar.analysis.words.regime_names import regime_name
from mspllar.charts.style import regime_colour
from mspllar.exports.spreadsheets import to_csv
from mspllar.sources.downloads import FRED_NOTICE, FRED_TERMS
from mspllar.ui import session
from mspllar.ui.sharing.turns import TURNS

Item = TypeVar("Item")

_MOST_STATIC_ROWS, _MOST_SCROLLED_ROWS = 60, 5000
_ROW_PIXELS = 33
_DOWNLOAD, _MIME_TYPES = ":material/download:", {"csv": "text/csv", "tex": "text/x-tex"}
_STILL_SPECIAL = r"(?i)(\\:|\\@|www)(?=[A-Za-z\\])|(\\:)(?=\S+\\:)|(?<!\S)\\[-<>~](?=\\[->=])"
_CHART_CONFIG = {"displaylogo": False, "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"]}


def plain(text: object) -> str:
    """Markdown that shows `text` as it is."""
    escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(str(text).split()))
    # Links, emoji codes and arrows are recognised after escapes are resolved; an invisible joiner breaks them up.
    return re.sub(_STILL_SPECIAL, "\\g<0>\u2060", escaped)


def lead(sentence: str) -> None:
    st.markdown(f"#### {plain(sentence)}", anchors=False)


def text(*sentences: str) -> None:
    st.markdown(plain(" ".join(sentences)))


def note(*sentences: str) -> None:
    if any(sentences):
        st.caption(plain(" ".join(sentences)))


def fred_notice() -> None:
    st.caption(f"{FRED_NOTICE} By using FRED's data here you accept [its terms of use]({FRED_TERMS}).")


def warnings(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        st.warning(plain(sentence), icon=":material/warning:")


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


def csv_button(
    frame: pd.DataFrame | Callable[[], pd.DataFrame], title: str, label: str = "CSV", credit: str | None = None
) -> None:
    """A costly `frame` may be a function. `credit` names the source of the counts; by default, the current one."""
    series = session.current().series
    if credit is None:
        credit = "" if series.credit.startswith("the file") else series.credit
    name = re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")
    hint, style = f"Download “{plain(title)}” with all its digits.", {"key": f"csv {title}", "type": "tertiary"}
    download(label, lambda: to_csv(frame() if callable(frame) else frame, credit), f"{name}.csv", hint, **style)


def table(
    frame: pd.DataFrame,
    title: str,
    credit: str | None = None,
    rows_shown: int = 30,
    full: Callable[[], pd.DataFrame] | None = None,
) -> None:
    """A table with its download, which is the same unless a `full` one is given. Long ones scroll."""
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
            _static_table(frame, title, rows_shown)
        csv_button(full or frame, title, credit=credit)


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


def _static_table(frame: pd.DataFrame, title: str, rows_shown: int) -> None:
    text = as_text(frame)
    cells = pd.DataFrame(np.frompyfunc(plain, 1, 1)(text.to_numpy()), columns=[*map(plain, text)], dtype=object)
    # A style sheet aligns the numbers, since a pandas Styler takes several times as long as all the rest.
    key = f"table-{zlib.crc32(title.encode())}"
    numbers = ", ".join(f":nth-child({place})" for place in np.flatnonzero(is_number_column(frame)) + 1)
    right = f".st-key-{key} tr > :is({numbers})"
    st.html(f"<style>{right} {{ text-align: right !important }} {right}:is(td) {{ white-space: nowrap }}</style>")
    # Half a row is left showing, as a sign that there is more.
    height: Any = round(_ROW_PIXELS * (rows_shown + 1.5)) if len(frame) > rows_shown + 1 else "content"
    st.container(key=key).table(cells, border="horizontal", height=height, hide_index=True, alt=title)
