"""Uploading a file: what was detected, the questions it raises, and the user's corrections."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_FILE_BYTES, MAX_OBSERVATIONS
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.selection import Where
from mspllar.sources.files.wording import listed
from mspllar.ui.actions import opening
from mspllar.ui.hosting import attendance
from mspllar.ui.markdown import plain
from mspllar.ui.session import Session
from mspllar.ui.state.upload import Upload
from mspllar.ui.widgets import reading_controls, show
from mspllar.ui.widgets.file_view import file_view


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
            options = replace(old.options, **changes)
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
