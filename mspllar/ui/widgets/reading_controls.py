"""The controls for how a file is read: which rows to use, and overruling what was detected."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import streamlit as st

from mspllar.errors import AmbiguousFileError
from mspllar.sources.files import Preview, ReadOptions
from mspllar.sources.files.formats import ENCODINGS
from mspllar.sources.files.loan_roles import ROLES
from mspllar.sources.files.options import DATE_ORDERS, DAY_ZEROS
from mspllar.sources.files.selection import ALL, Where
from mspllar.sources.periods import FREQUENCIES
from mspllar.text import plain
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import bound

Overrule = Callable[[str, Any], None]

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
_KINDS = {"counts": "One period a row", "events": "One event a row", "loans": "Loans", "covariates": "Covariates only"}
_MOST_BUTTONS = 8


def question(error: AmbiguousFileError, role: str, overrule: Overrule) -> None:
    show.warnings([str(error)])
    choices = list(error.choices.items())
    if len(choices) > _MOST_BUTTONS:
        key = f"{role} answer among {error}"

        def answer_chosen() -> None:
            if (at := st.session_state.get(key)) is not None:
                overrule(error.option, choices[at][0])

        st.selectbox(
            "Your answer",
            range(len(choices)),
            index=None,
            format_func=lambda at: choices[at][1],
            key=key,
            on_change=answer_chosen,
            placeholder="Choose, or type to search",
            help="The file is read this way at once.",
            width=420,
        )
        return
    with st.container(horizontal=True):
        for number, (value, meaning) in enumerate(choices):
            answer = (error.option, value)
            st.button(plain(meaning), f"{role} answer {number}", "Read the file this way.", overrule, answer)


def row_choice(seen: Preview, where: Where, role: str, overrule: Overrule) -> None:
    """A list of labels for each column that tells series apart, and for one more of the visitor's choice."""
    columns = [name for name in seen.labels if name in seen.keys or name in where]
    others = [name for name in seen.labels if name not in columns]

    def choose(column: str, labels: list[str]) -> None:
        # A label picked after "All" replaces it.
        overrule("where", where.choosing(column, labels[1:] if labels[:1] == [ALL] and labels[1:] else labels))

    def compare_by(column: str | None) -> None:
        before = where.grouping or ""
        is_added_anyway = before not in seen.keys and where.get(before) == ALL
        rest = where.choosing(before, ()) if is_added_anyway or column is None else where
        overrule("where", rest.grouped_by(column) if column else rest)

    with st.container(horizontal=True):
        if role == "counts" and seen.labels:
            hint = "Opens all of them. The pages then model their total, and one more page compares them."
            grouping = where.grouping if where.grouping in seen.labels else None
            binding = bound("compare by", grouping, compare_by, clearable=True)
            more: dict[str, Any] = {"index": None, "placeholder": "Choose a column", "width": 240}
            st.selectbox("Compare the series, by", list(seen.labels), help=hint, **more, **binding)
        if others:
            extra = st.selectbox(
                "Use only some rows, by",
                others,
                index=None,
                key=f"{role} filter column",
                placeholder="Choose a column",
                help="Such as the sector in a list of events.",
                width=240,
            )
            columns += [extra] if extra else []
        for column in columns:
            options = [ALL, *(each for each in seen.labels[column] if each != ALL)]
            hint = "Several are added up. The file's other series become covariates."
            binding = bound(
                f"{role} where {column}",
                [each for each in where.labels(column) if each == ALL or each in seen.labels[column]],
                partial(choose, column),
            )
            st.multiselect(
                plain(f"Use the rows whose {column} is"),
                options,
                format_func=lambda label: "All, without any total" if label == ALL else label,
                placeholder="Choose one or more",
                width=340,
                help=hint,
                **binding,
            )


def _fields(seen: Preview | None, role: str) -> dict[str, tuple[str, Mapping[Any, str]]]:
    columns = {name: name for name in seen.columns} if seen else {}
    series = {name: name for name in seen.other_series} if seen else {}
    fields: dict[str, tuple[str, Mapping[Any, str]]] = {
        "kind": ("Rows", _KINDS),
        "date_column": ("Date column", {"": "None"} | columns),
        "count_column": ("Count column", columns | {"": "None: count the rows"}),
        "exposure_column": ("Exposure column", {"": "None"} | columns | series),
        "frequency": ("Frequency", {code: each.adjective.capitalize() for code, each in FREQUENCIES.items()}),
        "cumulative": ("Running total", {False: "No", True: "Yes"}),
        "blank_is_zero": ("Blank counts", {False: "Are missing", True: "Read blanks as zero"}),
        "date_order": ("Date order", {order: words.capitalize() for order, words in DATE_ORDERS.items()}),
        "day_zero": ("Day numbers count from", {year: f"{year} ({who})" for year, who in DAY_ZEROS.items()}),
        "header_row": ("Header row", {0: "None"} | {row: str(row) for row in range(1, 101)}),
        "decimal": ("Decimal mark", {mark: _MARKS[mark] for mark in ".,"}),
        "thousands": ("Thousands mark", {mark: _MARKS[mark] for mark in ("", *",. '")}),
    }
    if role != "counts":
        del fields["cumulative"], fields["blank_is_zero"]
    if role == "scenarios":
        del fields["kind"], fields["count_column"], fields["exposure_column"]
    if seen and seen.sheets:
        fields = {"sheet": ("Sheet", {name: name for name in seen.sheets})} | fields
    if seen and seen.options.separator is None:
        return fields
    return fields | {
        "separator": ("Separator", {mark: _MARKS[mark] for mark in ",;\t| "}),
        "encoding": ("Encoding", {name: f"{name}: {script}" for name, script in ENCODINGS.items()}),
    }


def _word(value: Any, choices: Mapping[Any, str]) -> str:
    return choices.get(value) or (" + ".join(value) if isinstance(value, tuple) else str(value))


def overrides(seen: Preview | None, options: ReadOptions, role: str, overrule: Overrule) -> None:
    def pick(option: str, values: list[Any], words: list[str], word: str) -> None:
        overrule(option, values[words.index(word)])

    for option, (label, choices) in show.in_columns(list(_fields(seen, role).items()), 3):
        chosen = getattr(options, option)
        detected = getattr(seen.options, option) if seen and chosen is None else None
        automatic = "Detect" if detected is None else f"Detected: {_word(detected, choices)}"
        values = [None, *dict.fromkeys([*choices, *([] if chosen is None else [chosen])])]
        words = [automatic, *(_word(value, choices) for value in values[1:])]
        hint = "Choose a value to overrule what was detected. The file is read again at once."
        binding = bound(f"{role} {option}", words[values.index(chosen)], partial(pick, option, values, words))
        st.selectbox(label, words, help=hint, **binding)
    if role == "counts":
        _span(seen, options, overrule)


def loan_roles(seen: Preview, overrule: Overrule) -> None:
    """Which column of a lender's table plays each role."""
    options = seen.options
    for option, role in show.in_columns(list(ROLES.items()), 4):
        label = "Date of default, or of the row" if option == "date_column" else role.capitalize()
        hint = "The column that holds it. The file is read again at once."
        binding = bound(f"role {option}", getattr(options, option) or "", partial(overrule, option))
        st.selectbox(label, ["", *seen.columns], format_func=lambda name: name or "None", help=hint, **binding)
    if statuses := seen.labels.get(options.status_column or ""):
        chosen = [each for each in options.default_values or () if each in statuses]
        binding = bound("default values", chosen, lambda values: overrule("default_values", values or None))
        st.multiselect("The statuses that mean default", statuses, help="Every other is live or repaid.", **binding)


def _span(seen: Preview | None, options: ReadOptions, overrule: Overrule) -> None:
    labels = {"since": "Covers the days from (since)", "as_of": "Is complete up to (as_of)"}
    hint = "A date such as 2024-11-30. A period that is covered only in part is left out."
    for column, (option, label) in zip(st.columns(3), labels.items(), strict=False):
        detected = seen and getattr(seen.options, option)
        binding = bound(f"counts {option}", getattr(options, option) or "", partial(overrule, option))
        column.text_input(label, placeholder=f"Detected: {detected}" if detected else "Detect", help=hint, **binding)
