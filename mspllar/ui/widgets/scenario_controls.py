"""Choosing, editing and weighing scenarios for the covariates ahead."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from mspllar.analysis.plan import EDITED, HELD, MAX_THRESHOLD, REPLAY
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.limits import MAX_HORIZON
from mspllar.sources.periods import period_label
from mspllar.text import capitalised, plain
from mspllar.ui.session import Session
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import bound, percent_input, period_picker

_FIRST_TABLE = "scenario as first shown"


def _planned(visitor: Session, name: str) -> Callable[[Any], None]:
    return lambda value: visitor.change_plan(**{name: value})


def choices(visitor: Session, paths: ScenarioPaths) -> None:
    analysis = paths.analysis
    hint = "The forecast starts where the sample ends, or where a file's scenarios begin."
    binding = bound("horizon", paths.steps, _planned(visitor, "steps"))
    st.number_input(f"{capitalised(analysis.labels.period)}s ahead", 1, MAX_HORIZON, width=140, help=hint, **binding)
    if paths.book:
        hint = (
            "New loans replace those that default, mature or are repaid. Without it, only today's loans are forecast."
        )
        binding = bound("new lending", paths.plan.new_lending, _planned(visitor, "new_lending"))
        st.toggle("Keep the book at its size", help=hint, **binding)
    if not analysis.settings.keys:
        return
    options = list(dict.fromkeys([*visitor.work.plan.files.tables, *paths.options]))
    hint = (
        "The covariates follow your files, or are held at their last values, moved in a line to their means, "
        "replayed from a past episode, as they happened (if the data run on), or typed into a table. Choose several."
    )
    binding = bound("scenario names", paths.chosen, lambda chosen: visitor.change_plan(scenarios=tuple(chosen)))
    st.container(width="content").pills(
        "Scenarios", options, format_func=plain, selection_mode="multi", wrap=True, help=hint, **binding
    )
    if REPLAY in paths.chosen:
        replay = "The covariates repeat their values from this period on. One that trends repeats its changes."
        period_picker("Replay from", paths.replay_starts, paths.replay_start, _planned(visitor, "replay_from"), replay)


def editor(visitor: Session, paths: ScenarioPaths) -> None:
    held = paths.built_in[HELD]
    labels = paths.analysis.labels
    shape = (held.to_numpy().tobytes(), tuple(held.index), visitor.settings.covariates, visitor.work)
    key = f"scenario editor {hash(shape)}"
    # The widget holds the edits to the table that it was first given, and would lose its place if given another.
    if key not in st.session_state or st.session_state.get(_FIRST_TABLE, ("",))[0] != key:
        st.session_state[_FIRST_TABLE] = key, paths.built_in[EDITED]
    current = st.session_state[_FIRST_TABLE][1]

    def keep() -> None:
        edited = current.copy()
        for row, cells in st.session_state[key]["edited_rows"].items():
            for name, value in cells.items():
                edited.iloc[int(row), edited.columns.get_loc(name)] = value
        visitor.type_scenario(edited.fillna(current))

    columns = {name: st.column_config.NumberColumn(labels.term(name), required=True, format="%.4g") for name in current}
    table = current.set_axis(pd.Index(map(period_label, current.index), name=capitalised(labels.period)))
    st.data_editor(
        table,
        key=key,
        on_change=keep,
        column_config=columns,
        disabled=["_index"],
        height=220,
        alt="The edited scenario",
    )
    show.note("These are the values after any transform and lag.")


def _set_probability(visitor: Session, name: str, share: float | None) -> None:
    visitor.change_plan(probabilities={**visitor.work.plan.probabilities, name: share or 0})


def probabilities(visitor: Session, paths: ScenarioPaths) -> None:
    plan = visitor.work.plan
    with show.row():
        for name in paths.chosen if len(paths.chosen) > 1 else []:
            label = f"Probability of “{plain(paths.title(name))}”, %"
            hint = "Once these add up to 100, the tables gain a row for all scenarios together."
            percent_input(label, plan.probabilities.get(name) or None, partial(_set_probability, visitor, name), hint)
        binding = bound("forecast threshold", plan.threshold, _planned(visitor, "threshold"), clearable=True)
        label = "Chance of a total of at least"
        hint = "Adds a column to the table."
        st.number_input(label, 0, MAX_THRESHOLD, value=None, help=hint, width=220, **binding)
