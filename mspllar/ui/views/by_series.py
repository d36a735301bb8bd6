"""The parts of the page on a total's series. The heat map comes first, and the verdict fills in above it."""

import pandas as pd
import streamlit as st

from mspllar.analysis.by_series import BySeries
from mspllar.analysis.digits import two_digits
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.scenario_paths import usable_paths
from mspllar.sections.by_series import risks, series_headline, sources, tails
from mspllar.studies.panel_verdict import PanelEvidence
from mspllar.text import capitalised, plain
from mspllar.ui import navigation, opening, page, session
from mspllar.ui.widgets import jobs, scenario_controls, show
from mspllar.ui.widgets.controls import choose

_STAKES_AS_FIRST_SHOWN = "stakes as first shown"
_WEIGHT = "Weight"
_AMOUNT = "Amount per default"


def _stakes(parts: BySeries) -> None:
    visitor = session.current()
    names = list(parts.counts)
    key = f"stakes {hash((visitor.work, *names))}"
    losses = visitor.work.plan.losses
    # The widget holds the edits to the table that it was first given.
    if key not in st.session_state or st.session_state.get(_STAKES_AS_FIRST_SHOWN, ("",))[0] != key:
        given = pd.DataFrame({_WEIGHT: dict(losses.weights), _AMOUNT: dict(losses.own_amounts)}, names, dtype=float)
        st.session_state[_STAKES_AS_FIRST_SHOWN] = (
            key,
            given.fillna({_WEIGHT: 1.0}).rename_axis(capitalised(parts.grouping)),
        )

    def keep() -> None:
        now = visitor.work.plan.losses
        entered = {_WEIGHT: dict(now.weights), _AMOUNT: dict(now.own_amounts)}
        for row, cells in st.session_state[key]["edited_rows"].items():
            for column, value in cells.items():
                entered[column][names[int(row)]] = value
        weights = {name: value for name, value in entered[_WEIGHT].items() if value not in (None, 1)}
        visitor.change_losses(
            weights=weights, own_amounts={name: value for name, value in entered[_AMOUNT].items() if value}
        )

    hints = {
        _WEIGHT: "Multiplies its losses, or its counts.",
        _AMOUNT: "Leave it empty for the amounts under Forecast.",
    }
    columns = {name: st.column_config.NumberColumn(help=hint, min_value=0.0) for name, hint in hints.items()}
    columns["_index"] = st.column_config.Column(width="medium")
    table = st.session_state[_STAKES_AS_FIRST_SHOWN][1]
    st.data_editor(
        table, key=key, on_change=keep, column_config=columns, disabled=["_index"], placeholder="–", alt="Stakes"
    )
    show.note(
        "A weight multiplies the losses, as your share of that market would. An amount takes the place of those under "
        "Forecast, where the scenario files, their probabilities and the loss rate are also set."
    )


def _series_buttons(parts: BySeries) -> None:
    show.note(
        "Each button has the latest multiple, and a flame if that is clearly above 1.",
        "Click one to fit the paper's model to that series alone.",
    )
    with st.container(horizontal=True, gap="xsmall"):
        for number, (name, row) in enumerate(parts.latest.iterrows()):
            label = f"{plain(name)}: ×{two_digits(row.multiple)}"
            hint = "Opens it beside the total, under Counts."
            if st.button(
                label, f"open part {number}", hint, icon=":material/local_fire_department:" if row.hot else None
            ):
                opening.open_part(session.current(), str(name))
                st.switch_page(navigation.page("overview"))


def _stress_test(parts: BySeries, evidence: PanelEvidence) -> None:
    visitor = session.current()
    paths = usable_paths(parts.analysis, visitor.plan)
    show.heading("Who makes the tail?", "The scenarios are the same as under Forecast.")
    lead_place = st.container()
    with show.row():
        scenario_controls.choices(visitor, paths)
        with page.working("Simulating"):
            ahead = look_ahead(paths, visitor.simulations, evidence)
        name, names = ahead.test.leading, {name: plain(name) for name in ahead.test.totals()}
        if len(names) > 1:
            name = choose(
                "The table's scenario", names, f"tail of {hash((*names, name))}", "The CSV has them all.", name
            )
    show.warnings([paths.problem])
    places = show.blocks(tails(parts, ahead, name), {"lead": lead_place})
    with places["stakes"], st.expander(f"Your weights and amounts, by {plain(parts.grouping)}"):
        _stakes(parts)


def view(parts: BySeries) -> None:
    views = parts.analysis.views
    headline_place = st.empty()
    with headline_place.container():
        if evidence := parts.analysis.memo.peek(parts.key):
            show.blocks(series_headline(parts, evidence))
        else:
            show.lead(f"Is there contagion within each {parts.grouping}, or from one to another?")
            slow = "With so many counts the verdict takes a while. Its button is further down."
            show.text("The verdict will appear here in a few seconds." if parts.weighs_quickly else slow)
    offer = "Fit the series", "Estimates each one's risk over time."
    if not jobs.study("Following each series", parts.key, lambda runner: parts.first_look, offer, True, urgent=True):
        return
    with show.blocks(views.get(("risks", parts), lambda: list(risks(parts))))["series"]:
        _series_buttons(parts)
    show.heading(f"Where did the {parts.analysis.labels.noun} come from?")
    offer = "Weigh the evidence", "With so many series or periods this can take a few minutes."
    if not (
        evidence := jobs.study("Weighing the evidence by series", parts.key, parts.weigh, offer, parts.weighs_quickly)
    ):
        return
    with headline_place.container():
        show.blocks(series_headline(parts, evidence))
    if not evidence.converged:
        show.text("Without a verdict there is nothing to split the counts by.")
        return
    with page.working("Splitting the counts"):
        section = views.get(("sources", parts), lambda: list(sources(parts, evidence)))
    show.blocks(section)
    _stress_test(parts, evidence)
