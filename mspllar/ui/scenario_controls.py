"""Choosing, and editing, scenarios for the covariates ahead."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis import outlook
from mspllar.analysis.assembly import Analysis
from mspllar.errors import InputError
from mspllar.sources.frequency import period_label
from mspllar.ui.controls import bound
from mspllar.ui.session import Session

_MOST_STARTS = 1500


def _replay_start(analysis: Analysis, steps: int, shown: bool) -> object:
    starts = outlook.replay_starts(analysis, steps)
    if starts.empty:
        return None
    usual = outlook.usual_replay_start(starts)
    if not shown:
        return usual
    options = {period_label(each): each for each in sorted({*starts[:: len(starts) // _MOST_STARTS + 1], usual})}
    label = st.selectbox(
        "Replay from",
        list(options),
        list(options).index(period_label(usual)),
        key=f"replay start {analysis.labels.period}",
        persist_state="session",
        filter_mode="prefix",
        width=140,
        help="The covariates repeat their values from this period on.",
    )
    return options[label]


def _edited(visitor: Session, analysis: Analysis, start: pd.DataFrame) -> pd.DataFrame:
    """The table keeps its edits while the user is on another page, until the data change."""
    shape = (analysis.result.data.fingerprint(), analysis.inputs.settings.covariates, tuple(start.index))
    latest = visitor.remembered("edited scenario", shape, lambda: {"shown": start, "edited": start})
    key = f"scenario editor {hash(shape)}"
    if key not in st.session_state:
        latest["shown"] = latest["edited"]
    labels = analysis.labels
    table = latest["shown"].set_axis(pd.Index(map(period_label, start.index), name=labels.period.capitalize()))
    columns = {
        name: st.column_config.NumberColumn(labels.term(name), required=True, format="%.4g") for name in start.columns
    }
    edited = st.data_editor(
        table, key=key, column_config=columns, disabled=["_index"], height=220, alt="The edited scenario"
    )
    if edited.isna().any(axis=None):
        raise InputError("The edited scenario has an empty cell. Give it a number.")
    latest["edited"] = edited.set_axis(start.index)
    return latest["edited"]


def chosen_scenarios(
    visitor: Session, analysis: Analysis, steps: int, controls: DeltaGenerator, editor_place: DeltaGenerator
) -> dict[str, pd.DataFrame]:
    if not analysis.inputs.settings.keys:
        return outlook.scenario_paths(analysis, steps)
    wanted = visitor.kept.get("scenarios") or [outlook.HOLD, outlook.REPLAY]
    with controls:
        pills_place = st.container(width="content")
        start = _replay_start(analysis, steps, outlook.REPLAY in wanted)
    paths = outlook.scenario_paths(analysis, steps, start)
    options = [*paths, outlook.EDITED]
    names = [name for name in options if name in wanted] or [outlook.HOLD]
    bound(
        pills_place.pills,
        "Covariates ahead",
        names,
        lambda chosen: visitor.kept.update(scenarios=chosen or [outlook.HOLD]),
        key="scenario names",
        options=options,
        selection_mode="multi",
        help="Held at their last values, moved in a line to their means, replayed from a past episode, as they "
        "happened (if the data run on), or typed into a table. Choose several to compare.",
    )
    if outlook.EDITED in names:
        with editor_place:
            paths[outlook.EDITED] = _edited(visitor, analysis, paths[outlook.HOLD])
    return {f"{name} from {period_label(start)}" if name == outlook.REPLAY else name: paths[name] for name in names}
