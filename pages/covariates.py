"""Where each covariate comes from, and how it enters the model."""

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.computing.assembly import Inputs
from mspllar.analysis.words.labels import span_text
from mspllar.sections.blocks import Download, Table
from mspllar.sections.counts import catalogue_table, covariate_chart, sample_finding, sample_table
from mspllar.sources.catalogue import CATALOGUE
from mspllar.sources.frequency import frequency_of
from mspllar.ui import page
from mspllar.ui.actions import discarding
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import bound
from mspllar.ui.widgets.covariate_controls import entering
from mspllar.ui.widgets.uploads import uploader

visitor = page.begin("covariates")
store = visitor.store


def add(key: str) -> None:
    visitor.update(lambda settings: settings.with_keys([*settings.keys, key]))


def add_typed() -> None:
    typed = st.session_state["typed id"]
    st.session_state["typed id"] = ""
    if typed.strip():
        add(typed)


def card(inputs: Inputs, key: str) -> None:
    covariate = inputs.covariates[key]
    choice = inputs.settings.columns[key]
    show.heading(covariate.title)
    entering(visitor, inputs, key)
    values = covariate.values.dropna()
    coverage = (
        f"{frequency_of(values.index).adjective}, {span_text(*values.index[[0, -1]])}" if len(values) else "empty"
    )
    credit = "" if covariate.credit == covariate.origin else f"Source: {covariate.credit}."
    show.note(f"From: {covariate.origin}; {coverage}.", credit, CATALOGUE[key].note if key in CATALOGUE else "")
    show.warnings([covariate.note])
    with page.guarded():
        shown = inputs.prepared(choice).reindex(inputs.series.within(inputs.settings.window).index)
        show.chart(
            covariate_chart(shown, key, inputs.labels),
            f"{inputs.labels.term(key)} over time",
        )


inputs = visitor.inputs()
with st.container(), page.guarded():
    show.lead(sample_finding(inputs))
    page.sample_notes(inputs)
    show.csv_button(Download("Counts and covariates as fitted", lambda: sample_table(inputs)))
for key in inputs.settings.keys:
    with st.container(border=True):
        card(inputs, key)

show.heading("Add covariates")
left, right = st.columns(2)
options = [key for key in (*visitor.columns, *CATALOGUE) if key not in visitor.settings.keys]
hint = "Credit spreads, the paper's ten covariates, a recession indicator, and six that need no network."
binding = bound("catalogue pick", None, add)
label = "From the catalogue, or your files"
left.selectbox(
    label, options, format_func=store.title, index=None, placeholder="Choose one to add", help=hint, **binding
)
hint = (
    "The id in a series' address at fred.stlouisfed.org. For a daily stock index, STOCK_RETURN:SP500 and "
    "STOCK_VOLATILITY:SP500 give its return and volatility."
)
right.text_input("Any FRED id", key="typed id", on_change=add_typed, placeholder="Such as VIXCLS", help=hint)
uploader(visitor, "covariates", "From a file: dates, and a column for each covariate")
if store.files:
    hint = "Their columns leave the lists and the models of all your series."
    st.button("Close my covariate files", help=hint, on_click=discarding.close_covariate_files, args=(visitor,))

with st.expander("The catalogue"):
    show.table(Table("Catalogue of covariates", catalogue_table(), credit=""))
with st.expander("FRED connection"):
    hint = (
        "Optional; it helps when FRED refuses requests without one. FRED asks each user to have their own. It "
        "is kept for this browser alone: never in a link, file or log."
    )
    binding = bound("api key", store.api_key, store.use_key)
    st.text_input("FRED API key", type="password", autocomplete="off", help=hint, **binding)
    if st.button("Download again", help="Asks for the chosen series, even if the cached copies are recent."):
        discarding.download_covariates_again(visitor)
        st.rerun()
show.fred_notice()
