"""The parts of the page on a total's series. The heat map comes first, and the verdict fills in above it."""

from functools import partial

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.computing.by_series import BySeries, SeriesOutlook, look_ahead
from mspllar.analysis.computing.scenario_paths import usable_paths
from mspllar.analysis.sentences import series_sentences as sentences
from mspllar.analysis.tables import series_tables
from mspllar.analysis.words.digits import two_digits
from mspllar.exports import by_series as sections
from mspllar.studies.panel_verdict import PanelEvidence
from mspllar.text import capitalised
from mspllar.ui import navigation, page, session
from mspllar.ui.actions import opening
from mspllar.ui.widgets import jobs, scenario_controls, show
from mspllar.ui.widgets.controls import choose

_FITTING, _WEIGHING = "Following each series", "Weighing the evidence by series"
_STAKES_AS_FIRST_SHOWN = "stakes as first shown"
_WEIGHT, _AMOUNT = "Weight", "Amount per default"


def _headline(place: DeltaGenerator, lead: str, detail: str) -> None:
    with place.container():
        show.lead(lead)
        show.text(detail)


def _announce(parts: BySeries, evidence: PanelEvidence, place: DeltaGenerator) -> None:
    words = parts.analysis.labels.noun, parts.grouping
    _headline(place, evidence.headline(*words), f"{evidence.detail(*words)} {sentences.hidden_in_the_total(evidence)}")


def waiting(parts: BySeries, place: DeltaGenerator) -> None:
    question = f"Is there contagion within each {parts.grouping}, or from one to another?"
    if evidence := parts.analysis.memo.peek(parts.key):
        _announce(parts, evidence, place)
    elif parts.weighs_quickly:
        _headline(place, question, "The verdict will appear here in a few seconds.")
    else:
        _headline(place, question, "With so many counts the verdict takes a while. Its button is further down.")


def risks(parts: BySeries) -> bool:
    """False if the visitor stopped the fit."""
    offer = "Fit the series", "Estimates each one's risk over time."
    if jobs.study(_FITTING, parts.key, lambda runner: parts.first_look, offer, at_once=True, urgent=True) is None:
        return False
    section = parts.analysis.views.get(("risks by series", parts), partial(sections.risks, parts))
    show.chart(section.charts[sections.HEAT], f"Risk over time, by {parts.grouping}")
    show.note(section.method, *parts.notes)
    show.warnings(section.cautions)
    show.heading("Who is running hot?", "“Clearly” allows for the number of series that were looked at.")
    show.text(section.lead, sentences.leads(parts))
    show.note(
        "Each button has the latest multiple, and a flame if that is clearly above 1.",
        "Click one to fit the paper's model to that series alone.",
    )
    with st.container(horizontal=True, gap="xsmall"):
        for number, (name, row) in enumerate(parts.latest.iterrows()):
            label, hint = f"{show.plain(name)}: ×{two_digits(row.multiple)}", "Opens it beside the total, under Counts."
            icon = ":material/local_fire_department:" if row.hot else None
            if st.button(label, f"open part {number}", hint, icon=icon):
                opening.open_part(session.current(), str(name))
                st.switch_page(navigation.page("overview"))
    with st.expander("The latest risks with their intervals, and the strongest leads"):
        for title, table in section.tables.items():
            show.table(table, title)
    return True


def verdict(parts: BySeries, headline_place: DeltaGenerator) -> PanelEvidence | None:
    noun = parts.analysis.labels.noun
    show.heading(f"Where did the {noun} come from?")
    offer = "Weigh the evidence", "With so many series or periods this can take a few minutes."
    if (evidence := jobs.study(_WEIGHING, parts.key, parts.weigh, offer, parts.weighs_quickly)) is None:
        return None
    _announce(parts, evidence, headline_place)
    if not evidence.converged:
        show.text("Without a verdict there is nothing to split the counts by.")
        return None
    with page.working("Splitting the counts"):
        section = parts.analysis.views.get(("verdict by series", parts), partial(sections.verdict, parts, evidence))
    show.chart(section.charts[sections.SOURCES], f"Expected {noun} by source and {parts.grouping}")
    show.note(sentences.sources(parts))
    with st.expander("Why can this differ from the Overview's verdict?"):
        show.text(sentences.why_it_differs(parts))
    with st.expander("The explanations, and each source's share"):
        show.text(sentences.method(evidence), "The shares are averages too, so they are no proof of a source.")
        for title, table in section.tables.items():
            show.table(table, title)
    return evidence


def _stakes(parts: BySeries) -> None:
    visitor, names = session.current(), list(parts.counts)
    key, losses = f"stakes {hash((visitor.work, *names))}", visitor.work.plan.losses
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


def _tail(parts: BySeries, ahead: SeriesOutlook) -> None:
    names = {name: show.plain(name) for name in ahead.test.totals()}
    name = ahead.test.leading
    if len(names) > 1:
        name = choose("The table's scenario", names, f"tail of {hash((*names, name))}", "The CSV has them all.", name)
    full = partial(series_tables.tails, parts, ahead)
    show.table(series_tables.tail(parts, ahead, name), sections.TAILS, full=full)


def stress_test(parts: BySeries, evidence: PanelEvidence) -> None:
    visitor = session.current()
    paths, problem = usable_paths(parts.analysis, visitor.plan)
    show.heading("Who makes the tail?", "The scenarios are the same as under Forecast.")
    lead_place = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scenario_controls.choices(visitor, paths)
    table_place = st.container()
    with st.expander(f"Your weights and amounts, by {show.plain(parts.grouping)}"):
        _stakes(parts)
    with lead_place:
        with page.working("Simulating"):
            ahead = look_ahead(parts, evidence, paths, visitor.simulations)
            section = sections.stress_test(parts, ahead)
        show.text(section.lead)
        show.warnings([*filter(None, [problem]), *section.cautions])
    with table_place:
        _tail(parts, ahead)
        show.note(section.method)
    with st.expander("The total, under each scenario"):
        show.table(section.tables[sections.TOTALS], sections.TOTALS)
