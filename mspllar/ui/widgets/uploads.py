"""Uploading a file: what was detected, the questions it raises, and the user's corrections."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from xlsxwriter.utility import xl_col_to_name

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_FILE_BYTES, MAX_OBSERVATIONS
from mspllar.sections.canvas import AMBER, GREY, PURPLE, TEAL, faded
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.checking import COUNT, DATE, EXPOSURE, HEADER, Marked
from mspllar.sources.files.grid import listed
from mspllar.sources.files.selection import Where
from mspllar.text import plain, plural
from mspllar.ui import opening
from mspllar.ui.hosting import attendance
from mspllar.ui.session import Session
from mspllar.ui.upload import Upload
from mspllar.ui.widgets import reading_controls, show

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


def _in_view(visitor: Session, role: str) -> Upload | None:
    """What was last uploaded beside this series, or else its own file. A file of covariates is for every series."""
    work, upload = visitor.uploads.get(role, (None, None))
    if work is visitor.work or (work and role == "covariates" and upload is not work.upload):
        return upload
    return visitor.work.upload if role == "counts" else None


def unread(visitor: Session, role: str) -> Upload | None:
    """An upload that waits for an answer, or was refused."""
    upload = _in_view(visitor, role)
    with st.spinner("Reading the file"):
        return upload if upload and isinstance(upload.table, InputError) else None


def _outcome(visitor: Session, upload: Upload, role: str, overrule: reading_controls.Overrule) -> None:
    with st.spinner("Reading the file"):
        table = upload.table
    if isinstance(table, AmbiguousFileError):
        reading_controls.question(table, role, overrule)
    elif isinstance(table, InputError):
        show.error(table)
    elif upload.report:
        st.success(plain(f"{table.summary} {upload.report}"), icon=":material/check:")
        show.warnings([" ".join(table.notes)])
        if role == "counts" and (columns := upload.columns_to_compare):
            label = plain(f"Open all of them: {listed(columns)}")
            hint = "If these columns are parts of one total, the pages model their sum, and one more compares them."
            st.button(label, "open all columns", hint, overrule, ("count_column", columns), type="tertiary")
    else:
        try:
            opening.put_to_use(visitor, upload, table, role)
            st.rerun()
        except InputError as error:
            show.error(error)


def uploader(visitor: Session, role: str, label: str) -> None:
    """`role` is "counts" or "covariates". A file that cannot be read leaves the current work alone."""
    widget = f"uploader of {role}"
    upload = _in_view(visitor, role)

    def leave() -> None:
        visitor.uploads.pop(role, None)

    def receive() -> None:
        leave()
        if file := st.session_state[widget]:
            options = ReadOptions(kind="covariates" if role == "covariates" else None)
            new = Upload(file.name, file.getvalue(), options)
            visitor.uploads[role] = visitor.work, opening.as_before(visitor, new) if role == "counts" else new

    def reread(**changes: Any) -> None:
        old = _in_view(visitor, role)
        if old and upload and old.content is upload.content:  # a control of the previous file can report late
            others = {"default_values": None} if "status_column" in changes else {}
            options = replace(old.options, **others | changes)
            visitor.uploads[role] = visitor.work, Upload(old.name, old.content, options, is_reread=True)

    def correct(**changes: Any) -> None:
        visitor.attempt(partial(reread, **changes))

    def overrule(option: str, value: Any) -> None:
        correct(**{option: value})

    limits = f"Up to {MAX_FILE_BYTES >> 20} MB and {MAX_OBSERVATIONS:,} periods. No other visitor can see the file."
    st.file_uploader(label, key=widget, on_change=receive, help=f"{limits} {attendance.promise(visitor.workspace)}")
    if upload is None:
        return
    _outcome(visitor, upload, role, overrule)
    with st.spinner("Reading the file"):
        seen = upload.preview
    if seen and seen.options.kind == "loans":
        reading_controls.loan_roles(seen, overrule)
    if seen and (upload.options.where or not isinstance(upload.table, AmbiguousFileError)):
        reading_controls.row_choice(seen, Where(upload.options.where or ()), role, overrule)
    if seen and seen.marked:
        file_view(
            seen.marked, f"{role} cells {upload.digest} {hash(upload.options)}", correct, has_counts=role == "counts"
        )
    with st.expander("How the file is read", expanded=type(upload.table) is InputError):
        reading_controls.overrides(seen, upload.options, role, overrule)
    if not upload.report:
        hint = "Gives up reading it this way. Your series and settings stay."
        st.button("Leave this file", help=hint, on_click=leave, type="tertiary")
