"""Uploading a file: what was detected, the questions it raises, and the user's corrections."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from mspllar.analysis.state.column_names import readable
from mspllar.analysis.state.series import file_covariates, file_series, rows_used
from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_FILE_BYTES, MAX_OBSERVATIONS
from mspllar.memo import lazy
from mspllar.sources.files import Preview, ReadOptions, Table, preview, read_table
from mspllar.sources.files.selection import Where
from mspllar.text import listed, plural
from mspllar.ui.session import Session
from mspllar.ui.widgets import reading_controls, show

_MOST_NAMED = 8


@dataclass(eq=False)
class _Upload:
    name: str
    content: bytes = field(repr=False)
    options: ReadOptions
    report: str = ""  # what became of it, once it is in use

    @lazy
    def table(self) -> Table | InputError:
        try:
            return read_table(self.content, self.options, name=self.name)
        except InputError as error:
            return error

    @lazy
    def preview(self) -> Preview | None:
        with suppress(InputError):
            return preview(self.content, self.options)
        return None


def _put_to_use(visitor: Session, upload: _Upload, table: Table, role: str) -> str:
    columns, report = file_covariates(table, upload.name), ""
    keys = visitor.store.add_file(upload.name, columns)
    if table.counts is not None:
        previous = visitor.own_series
        if previous and previous.title != upload.name:
            visitor.store.files.pop(previous.title, None)
            keys = visitor.store.add_file(upload.name, columns)
        visitor.use_own(file_series(table, upload.name), "" if table.exposure is None else list(keys.values())[-1])
        report = f"{upload.name}{rows_used(table)} is now the series being modelled."
        report += "" if table.exposure is None else f" The column “{table.exposure.name}” is its exposure."
    elif role == "counts":
        report = f"{upload.name} has no column of counts, so the series being modelled is unchanged."
    if names := [readable(str(name)) for name in table.covariates]:
        named = listed(names) if len(names) <= _MOST_NAMED else plural(len(names), "column")
        report += f" You can now choose {named} under Covariates in the sidebar."
    return report.strip()


def uploader(visitor: Session, role: str, label: str) -> None:
    """`role` is "counts" or "covariates". A file that cannot be read leaves the current work alone."""
    slot, widget = f"upload of {role}", f"uploader of {role}"

    def receive() -> None:
        visitor.scratch.pop(slot, None)
        if file := st.session_state[widget]:
            options = ReadOptions(kind="covariates" if role == "covariates" else None)
            visitor.scratch[slot] = _Upload(file.name, file.getvalue(), options)

    def overrule(option: str, value: Any) -> None:
        old = visitor.scratch.get(slot)
        if old is None or upload is None or old.content is not upload.content:
            return  # A control of the previous file can report late.
        try:
            visitor.scratch[slot] = _Upload(old.name, old.content, replace(old.options, **{option: value}))
        except InputError as error:
            visitor.notices = [str(error)]

    limits = f"Up to {MAX_FILE_BYTES >> 20} MB and {MAX_OBSERVATIONS:,} periods. The file stays in your session alone."
    st.file_uploader(label, key=widget, on_change=receive, help=limits)
    upload: _Upload | None = visitor.scratch.get(slot)
    if upload is None:
        return
    with st.spinner("Reading the file"):
        table = upload.table
    if isinstance(table, AmbiguousFileError):
        reading_controls.question(table, role, overrule)
    elif isinstance(table, InputError):
        show.error(table)
    else:
        if not upload.report:
            upload.report = _put_to_use(visitor, upload, table, role) or f"{upload.name} has no columns of numbers."
            visitor.change()  # drops any chosen column that the file no longer has
            st.rerun()
        st.success(show.plain(upload.report), icon=":material/check:")
        show.warnings(table.notes)
    with st.spinner("Reading the file"):
        seen = upload.preview
    if seen and (upload.options.where or not isinstance(table, AmbiguousFileError)):
        reading_controls.row_choice(seen, Where(upload.options.where or ()), role, overrule)
    with st.expander("How the file is read", expanded=True):
        reading_controls.overrides(seen, upload.options, role, overrule)
