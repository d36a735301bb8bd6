"""Uploading scenarios, and the questions that they raise."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from mspllar.analysis.fitted import Analysis
from mspllar.analysis.scenario_paths import columns_followed, file_columns, template
from mspllar.analysis.series import span_of
from mspllar.analysis.settings import FEDS_SPREAD, usual_choice
from mspllar.errors import AmbiguousFileError, InputError
from mspllar.exports.spreadsheets import to_csv
from mspllar.sources.files.selection import Where
from mspllar.sources.periods import UNDATED, frequency_of, period_label
from mspllar.sources.scenarios import HOLD
from mspllar.text import listed, plain, plural
from mspllar.ui import scenario_actions as scenarios
from mspllar.ui.session import Session
from mspllar.ui.upload import ScenarioFile
from mspllar.ui.widgets import reading_controls, show
from mspllar.ui.widgets.controls import bound

_JOINS = {"bridge": "Keep their dates, and bridge any gap", "shift": "Apply their changes from the last value"}
_UPLOADS = "scenario uploads"
_CORRECTED = "scenario file to correct"
_MOST_STARTS = 1000
_HELD = "Hold it at its last value"


def _receive(visitor: Session, widget: str) -> None:
    visitor.notices = []
    readings = visitor.work.plan.readings
    files = (
        ScenarioFile.read_as(each.name, each.getvalue(), readings.get(each.name, {}))
        for each in st.session_state[widget]
    )
    visitor.attempt(lambda: scenarios.receive(visitor, list(files)))
    st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1  # empties the uploader


def _read_again(visitor: Session, file: ScenarioFile, option: str, value: Any) -> None:
    def reread() -> None:
        changes = {option: value} if option == "by_column" else {"options": replace(file.options, **{option: value})}
        scenarios.read_again(visitor, file, replace(file, **changes))

    visitor.attempt(reread)


def unread(visitor: Session) -> list[ScenarioFile]:
    upload = visitor.work.scenario_upload
    return [each for each in (upload.files if upload else ()) if isinstance(each.scenarios, InputError)]


def _reading(visitor: Session, files: Sequence[ScenarioFile]) -> None:
    failed = unread(visitor)
    for file in failed:
        if isinstance(problem := file.scenarios, AmbiguousFileError):
            reading_controls.question(problem, f"scenarios {files.index(file)}", partial(_read_again, visitor, file))
        else:
            show.error(problem)
    names = [each.name for each in files]
    hint = "Shows how it was read, and lets you overrule that."
    chosen = visitor.views.get(_CORRECTED, failed[0].name if failed else None)
    remember = partial(visitor.views.__setitem__, _CORRECTED)
    binding = bound(_CORRECTED, chosen if chosen in names else None, remember, clearable=True)
    if name := st.selectbox("Read a file in another way", names, None, help=hint, width=460, **binding):
        file = files[names.index(name)]
        overrule = partial(_read_again, visitor, file)
        hint = "As in a table with the columns Date, Calm and Rough. Familiar names, such as Baseline, need no help."
        binding = bound("by column", bool(file.by_column), lambda on: overrule("by_column", on or None))
        st.toggle("Each column is a scenario", help=hint, **binding)
        if file.preview:
            reading_controls.row_choice(file.preview, Where(file.options.where or ()), "scenarios", overrule)
        if file.preview and file.preview.marked:
            st.dataframe(
                file.preview.marked.cells.rename(columns=lambda at: at + 1), height=230, alt="The file's own cells"
            )
        reading_controls.overrides(file.preview, file.options, "scenarios", overrule)


def _start(visitor: Session) -> None:
    """For tables that may begin with history."""
    plan = visitor.work.plan
    periods = [*map(period_label, plan.files.tables[plan.chosen_files[0]].index[:_MOST_STARTS])]
    binding = bound("start", plan.start or None, lambda start: visitor.change_plan(start=start or ""), clearable=True)
    hint = "Only needed if your table begins with history. The rows before this period then count as history."
    options = list(dict.fromkeys([*periods, *filter(None, [plan.start])]))
    st.selectbox("The projection starts in", options, None, placeholder="Detect", help=hint, width=200, **binding)


def _match(visitor: Session, key: str, column: str) -> None:
    visitor.change_plan(match={**visitor.work.plan.match, key: HOLD if column == _HELD else column})


def _offer_refit(visitor: Session) -> None:
    if FEDS_SPREAD in visitor.columns and FEDS_SPREAD not in visitor.settings.keys:
        window = span_of(visitor.series.counts.index)
        gone = "The covariates and the window were replaced."
        refit = {"covariates": (usual_choice(FEDS_SPREAD),), "window": window, "link": "log", "average": True}
        st.button(
            "Refit on the Fed's BBB spread",
            help="The logarithm of the spread becomes the covariate, over the full span of the counts, and the "
            "forecast averages over all the explanations.",
            on_click=lambda: visitor.update(lambda settings: settings.changed(**refit), gone),
            type="primary",
        )


def _questions(visitor: Session, analysis: Analysis) -> None:
    plan = visitor.work.plan
    columns = file_columns(visitor.work.plan)
    followed = columns_followed(analysis, plan)
    for key in show.in_columns(list(followed), 2):
        hint = "The column is taken to be in this covariate's own unit. If it is only like it, apply its changes."
        binding = bound(
            f"match {key}", _HELD if followed[key] == HOLD else followed[key], partial(_match, visitor, key)
        )
        label = plain(f"{analysis.labels.term(key)} follows")
        st.selectbox(label, [_HELD, *columns], index=None, placeholder="Choose a column", help=hint, **binding)
    if any(frequency_of(plan.files.tables[name].index) is not UNDATED for name in plan.chosen_files):
        hint = (
            "Bridging forecasts the scenarios' own dates. Applying their changes asks what they would do to the "
            "state in which the sample ends."
        )
        binding = bound("join", plan.join, lambda join: visitor.change_plan(join=join))
        label = "Where the scenarios do not begin as the counts end"
        with st.container(horizontal=True, gap="medium"):
            st.radio(label, list(_JOINS), format_func=_JOINS.__getitem__, help=hint, **binding)
            _start(visitor)


def scenario_files(visitor: Session, analysis: Analysis) -> None:
    widget = f"scenario uploader {st.session_state.get(_UPLOADS, 0)}"
    files = visitor.work.plan.files
    if files.tables or files.history:
        history = f"{plural(len(files.history), 'column')} of history, now in the sidebar's list of covariates"
        show.text(f"Open: {listed([*(f'“{name}”' for name in files.tables), *([history] if files.history else [])])}.")
        show.info(*files.notes)
        _offer_refit(visitor)
    if visitor.work.plan.chosen_files:
        _questions(visitor, analysis)
    label = "Future paths in the covariates' own units, or the files of the Federal Reserve or the Bank of England"
    st.file_uploader(
        label,
        accept_multiple_files=True,
        key=widget,
        on_change=_receive,
        args=(visitor, widget),
        help="A row per period and a column per covariate. A column named Scenario tells several apart, and rows "
        "named Actual are history. For the Fed's, give the history and the domestic scenarios together.",
    )
    if upload := visitor.work.scenario_upload:
        _reading(visitor, upload.files)
    with st.container(horizontal=True):
        if analysis.settings.keys:
            hint = "Two scenarios for this model's covariates, to fill in."
            show.download("Template", lambda: to_csv(template(analysis)), "mspllar-scenarios.csv", hint)
        if files.tables:
            hint = "Any history stays among the covariates."
            st.button("Close the scenarios", help=hint, on_click=partial(scenarios.close, visitor))
