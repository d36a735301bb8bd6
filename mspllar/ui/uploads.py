"""Uploading a file: what was detected, the questions it raises, and the user's corrections."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from mspllar.analysis.series import file_covariates, file_series
from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_FILE_BYTES, MAX_OBSERVATIONS
from mspllar.memo import lazy
from mspllar.sources.files import Preview, ReadOptions, Table, preview, read_table
from mspllar.sources.files.options import DATE_ORDERS
from mspllar.sources.frequency import FREQUENCIES
from mspllar.text import listed, plural
from mspllar.ui import show
from mspllar.ui.controls import bound
from mspllar.ui.session import Session

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac-roman", "shift_jis", "gb18030")
_MARKS = {
    ",": "Comma",
    ".": "Point",
    ";": "Semicolon",
    "\t": "Tab",
    "|": "Bar",
    " ": "Space",
    "'": "Apostrophe",
    "": "None",
}
_KINDS = {"counts": "One period a row", "events": "One event a row", "covariates": "Covariates only"}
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


def _fields(seen: Preview | None) -> dict[str, tuple[str, Mapping[Any, str]]]:
    columns = {name: name for name in seen.columns} if seen else {}
    fields: dict[str, tuple[str, Mapping[Any, str]]] = {
        "kind": ("Rows", _KINDS),
        "date_column": ("Date column", {"": "None"} | columns),
        "count_column": ("Count column", columns),
        "exposure_column": ("Exposure column", {"": "None"} | columns),
        "frequency": ("Frequency", {code: each.adjective.capitalize() for code, each in FREQUENCIES.items()}),
        "date_order": ("Date order", {order: words.capitalize() for order, words in DATE_ORDERS.items()}),
        "header_row": ("Header row", {0: "None"} | {row: str(row) for row in range(1, 101)}),
        "decimal": ("Decimal mark", {mark: _MARKS[mark] for mark in ".,"}),
        "thousands": ("Thousands mark", {mark: _MARKS[mark] for mark in ("", *",. '")}),
    }
    if seen and seen.sheets:
        return {"sheet": ("Sheet", {name: name for name in seen.sheets})} | fields
    separators = {mark: _MARKS[mark] for mark in ",;\t| "}
    return fields | {
        "separator": ("Separator", separators),
        "encoding": ("Encoding", {name: name for name in _ENCODINGS}),
    }


def _word(value: Any, choices: Mapping[Any, str]) -> str:
    return choices.get(value) or (" + ".join(value) if isinstance(value, tuple) else str(value))


def _overrides(upload: _Upload, role: str, overrule: Callable[[str, Any], None]) -> None:
    seen, fields = upload.preview, _fields(upload.preview)
    names = list(fields)
    for first in range(0, len(names), 3):
        for column, option in zip(st.columns(3), names[first : first + 3], strict=False):
            (label, choices), chosen = fields[option], getattr(upload.options, option)
            detected = getattr(seen.options, option) if seen and chosen is None else None
            automatic = "Detect" if detected is None else f"Detected: {_word(detected, choices)}"
            values = [None, *dict.fromkeys([*choices, *([] if chosen is None else [chosen])])]
            words = [automatic, *(_word(value, choices) for value in values[1:])]
            bound(
                column.selectbox,
                label,
                words[values.index(chosen)],
                lambda word, option=option, values=values, words=words: overrule(option, values[words.index(word)]),  # type: ignore[misc]
                key=f"{role} {option}",
                options=words,
                help="Choose a value to overrule what was detected. The file is read again at once.",
            )
    if seen:
        st.dataframe(seen.rows.rename_axis("Row"), height=230, alt="The first rows of the file, as text")


def _put_to_use(visitor: Session, upload: _Upload, table: Table, role: str) -> str:
    columns, report = file_covariates(table, upload.name), ""
    keys = visitor.store.add_file(upload.name, columns)
    if table.counts is not None:
        previous = visitor.own_series
        if previous and previous.title != upload.name:
            visitor.store.files.pop(previous.title, None)
            keys = visitor.store.add_file(upload.name, columns)
        visitor.use_own(file_series(table, upload.name), "" if table.exposure is None else list(keys.values())[-1])
        report = f"{upload.name} is now the series being modelled."
        report += "" if table.exposure is None else f" The column “{table.exposure.name}” is its exposure."
    elif role == "counts":
        report = f"{upload.name} has no column of counts, so the series being modelled is unchanged."
    if names := list(table.covariates):
        named = listed(names) if len(names) <= _MOST_NAMED else plural(len(names), "column")
        report += f" You can now choose {named} under Covariates in the sidebar."
    return report.strip()


def uploader(visitor: Session, role: str, label: str) -> None:
    """`role` is "counts" or "covariates". A file that cannot be read leaves the current work alone."""
    slot, widget = f"upload of {role}", f"uploader of {role}"

    def receive() -> None:
        visitor.kept.pop(slot, None)
        if file := st.session_state[widget]:
            options = ReadOptions(kind="covariates" if role == "covariates" else None)
            visitor.kept[slot] = _Upload(file.name, file.getvalue(), options)

    def overrule(option: str, value: Any) -> None:
        old = visitor.kept[slot]
        try:
            visitor.kept[slot] = _Upload(old.name, old.content, replace(old.options, **{option: value}))
        except InputError as error:
            visitor.notices = [str(error)]

    limits = f"Up to {MAX_FILE_BYTES >> 20} MB and {MAX_OBSERVATIONS:,} periods. The file stays in your session alone."
    st.file_uploader(label, key=widget, on_change=receive, help=limits)
    upload: _Upload | None = visitor.kept.get(slot)
    if upload is None:
        return
    with st.spinner("Reading the file"):
        table = upload.table
    if isinstance(table, AmbiguousFileError):
        show.warnings([str(table)])
        with st.container(horizontal=True):
            for number, (value, meaning) in enumerate(table.choices.items()):
                answer = (table.option, value)
                st.button(show.plain(meaning), f"{role} answer {number}", "Read the file this way.", overrule, answer)
    elif isinstance(table, InputError):
        show.error(table)
    else:
        if not upload.report:
            upload.report = _put_to_use(visitor, upload, table, role) or f"{upload.name} has no columns of numbers."
            visitor.change()  # drops any chosen column that the file no longer has
            st.rerun()
        st.success(show.plain(upload.report), icon=":material/check:")
        show.warnings(table.notes)
    with st.expander("How the file is read", expanded=True), st.spinner("Reading the file"):
        _overrides(upload, role, overrule)
