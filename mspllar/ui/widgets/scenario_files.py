"""Uploading scenarios, and the questions that they raise."""

from functools import partial

import streamlit as st

from mspllar.analysis.computing import scenario_paths
from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.state.series import span_of
from mspllar.analysis.state.settings import Choice
from mspllar.errors import InputError
from mspllar.exports.spreadsheets import to_csv
from mspllar.sources.catalogue import FILE_PREFIX
from mspllar.sources.frequency import UNDATED, frequency_of
from mspllar.sources.scenarios import HOLD, Scenarios, read_scenarios
from mspllar.sources.scenarios.supervisory import BBB_SPREAD
from mspllar.text import listed, plural
from mspllar.ui.actions import discarding
from mspllar.ui.session import Session
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import bound

_JOINS = {"bridge": "Keep their dates, and bridge any gap", "shift": "Apply their changes from the last value"}
_UPLOADS = "scenario uploads"
_HELD = "Hold it at its last value"
_FEDS_SPREAD = Choice(FILE_PREFIX + BBB_SPREAD, "log")


def _receive(visitor: Session, widget: str) -> None:
    """A file that cannot be read is named, and does not spoil the others."""
    found, problems = Scenarios(), []
    for file in st.session_state[widget]:
        try:
            found |= read_scenarios(file.getvalue(), name=file.name)
        except InputError as error:
            problems.append(str(error))
    visitor.notices = []
    visitor.attempt(discarding.add_scenarios, visitor, found)
    visitor.notices += problems
    st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1  # empties the uploader


def _match(visitor: Session, key: str, column: str) -> None:
    visitor.change_plan(match={**visitor.work.plan.match, key: HOLD if column == _HELD else column})


def _offer_refit(visitor: Session) -> None:
    if _FEDS_SPREAD.key in visitor.columns and _FEDS_SPREAD.key not in visitor.settings.keys:
        window, gone = span_of(visitor.series.counts.index), "The covariates and the window were replaced."
        refit = {"covariates": (_FEDS_SPREAD,), "window": window, "link": "log", "average": True}
        st.button(
            "Refit on the Fed's BBB spread",
            help="The logarithm of the spread becomes the covariate, over the full span of the counts, and the "
            "forecast averages over all the explanations.",
            on_click=lambda: visitor.update(lambda settings: settings.changed(**refit), gone),
            type="primary",
        )


def _questions(visitor: Session, analysis: Analysis) -> None:
    plan, columns = visitor.work.plan, scenario_paths.file_columns(visitor.work.plan)
    followed = scenario_paths.columns_followed(analysis, plan)
    for key in show.in_columns(list(followed), 2):
        hint = "The column is taken to be in this covariate's own unit. If it is only like it, apply its changes."
        binding = bound(
            f"match {key}", _HELD if followed[key] == HOLD else followed[key], partial(_match, visitor, key)
        )
        label = show.plain(f"{analysis.labels.term(key)} follows")
        st.selectbox(label, [_HELD, *columns], index=None, placeholder="Choose a column", help=hint, **binding)
    if any(frequency_of(plan.files.tables[name].index) is not UNDATED for name in plan.chosen_files):
        hint = (
            "Bridging forecasts the scenarios' own dates. Applying their changes asks what they would do to the "
            "state in which the sample ends."
        )
        binding = bound("join", plan.join, lambda join: visitor.change_plan(join=join))
        label = "Where the scenarios do not begin as the counts end"
        st.radio(label, list(_JOINS), horizontal=True, format_func=_JOINS.__getitem__, help=hint, **binding)


def scenario_files(visitor: Session, analysis: Analysis) -> None:
    widget, files = f"scenario uploader {st.session_state.get(_UPLOADS, 0)}", visitor.work.plan.files
    if files.tables or files.history:
        history = f"{plural(len(files.history), 'column')} of history, now in the sidebar's list of covariates"
        show.text(f"Open: {listed([*(f'“{name}”' for name in files.tables), *([history] if files.history else [])])}.")
        show.warnings(files.notes)
        _offer_refit(visitor)
    if visitor.work.plan.chosen_files:
        _questions(visitor, analysis)
    label = "Future paths in the covariates' own units, or the Federal Reserve's stress-test files as they are"
    st.file_uploader(
        label,
        accept_multiple_files=True,
        key=widget,
        on_change=_receive,
        args=(visitor, widget),
        help="A row per period and a column per covariate. A column named Scenario tells several apart, and rows "
        "named Actual are history. For the Fed's, give the history and the domestic scenarios together.",
    )
    with st.container(horizontal=True):
        if analysis.inputs.settings.keys:
            hint = "Two scenarios for this model's covariates, to fill in."
            show.download("Template", lambda: to_csv(scenario_paths.template(analysis)), "mspllar-scenarios.csv", hint)
        if files.tables:
            hint = "Any history stays among the covariates."
            st.button("Close the scenarios", help=hint, on_click=partial(discarding.close_scenarios, visitor))
