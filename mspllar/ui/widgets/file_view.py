"""A file's own cells, with those that were used marked. A click on one corrects the reading."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from xlsxwriter.utility import xl_col_to_name

from mspllar.sections.canvas import AMBER, GREY, PURPLE, TEAL, faded
from mspllar.sources.files.marks import COUNT, DATE, EXPOSURE, HEADER, Marked
from mspllar.text import plural

_COLOURS = {HEADER: GREY, DATE: TEAL, COUNT: PURPLE, EXPOSURE: AMBER}
_WORDS = {HEADER: "header", DATE: "dates", COUNT: "counted", EXPOSURE: "exposure"}
_LONGEST_CELL = 60
_ROWS_ABOVE = 1
_ROWS_IN_VIEW = 8
_TITLES = "They lie above the header, and were taken for titles."
_BY_NAME = dict.fromkeys(("date_column", "count_column", "exposure_column", "where"))  # another header has other names


def _style(role: str) -> str:
    return role and f"background-color: {faded(_COLOURS[role], 0.3)}; font-weight: {700 if role == HEADER else 400}"


def _pixels(cells: pd.Series) -> int:
    return int(min(30 + 8 * cells.head(_ROWS_IN_VIEW).str.len().max(), 240))


def _corrections(marked: Marked, row: int, column: int, has_counts: bool) -> dict[str, dict[str, Any]]:
    letter = xl_col_to_name(column)
    name = marked.columns.get(column)
    found: dict[str, dict[str, Any]] = {f"Row {row} is the header": _BY_NAME | {"header_row": row}}
    if (row, column) in marked.series and has_counts:
        found[f"Row {row} holds the counts"] = {"where": marked.series[row, column]}
    if name and not marked.is_across:
        found[f"Column {letter} holds the dates"] = {"date_column": name}
        found |= {f"Column {letter} holds the counts": {"count_column": name, "kind": None}} if has_counts else {}
    return found


def file_view(marked: Marked, key: str, correct: Callable[..., None], has_counts: bool) -> None:
    """`correct` takes reading options as keywords."""
    used = [role for role in _COLOURS if marked.roles.eq(role).any(axis=None)]
    keys = (
        f'<span style="{_style(role)}; padding: 1px 8px; border-radius: 4px">{_WORDS[role]}</span>' for role in used
    )
    st.html(f"The file's own cells: {' '.join(keys)} &ensp; If they are marked wrongly, click a cell.")
    titles = int(marked.roles.ne("").any(axis=1).argmax()) - _ROWS_ABOVE
    if titles > 0 and not st.toggle(f"Show the first {plural(titles, 'row')} too", key=f"{key} titles", help=_TITLES):
        marked = marked._replace(cells=marked.cells.iloc[titles:], roles=marked.roles.iloc[titles:])
        key = f"{key} less"
    letters = pd.Index(marked.cells.columns.map(xl_col_to_name))
    cells = marked.cells.map(lambda text: text[:_LONGEST_CELL]).set_axis(letters, axis=1).rename_axis("Row")
    styles = marked.roles.map(_style).set_axis(letters, axis=1)
    chosen = st.dataframe(
        cells.style.apply(lambda _: styles, axis=None),
        key=key,
        width="content",
        column_config={name: st.column_config.Column(width=_pixels(column)) for name, column in cells.items()},
        on_select="rerun",
        selection_mode="single-cell",
        height=35 * min(len(cells), _ROWS_IN_VIEW) + 38,
        alt="The file's own cells, with those that were used marked",
    ).selection.cells
    for position, letter in chosen:
        if position < len(cells) and letter in letters:
            row = int(cells.index[position])
            column = int(marked.cells.columns[letters.get_loc(letter)])
            with st.container(horizontal=True):
                for label, options in _corrections(marked, row, column, has_counts).items():
                    st.button(label, f"{key} {label}", "Reads the file again in this way.", partial(correct, **options))
