"""Where each covariate comes from, and how it enters the model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.labels import ROLES, span_text
from mspllar.analysis.settings import Choice
from mspllar.limits import MAX_LAG
from mspllar.sections.blocks import Download, Table
from mspllar.sections.counts import catalogue_table, covariate_chart, sample_finding, sample_table
from mspllar.sources.catalogue import CATALOGUE, entries_with
from mspllar.sources.downloads.fetch import key_in_use
from mspllar.sources.periods import frequency_of
from mspllar.sources.transforms import TRANSFORMS
from mspllar.text import plain
from mspllar.ui import discarding, page
from mspllar.ui.session import Session
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import bound
from mspllar.ui.widgets.sidebar import covariate_options
from mspllar.ui.widgets.uploads import uploader

_TRANSFORM_PIXELS = 240


def _apply(visitor: Session, key: str, change: Callable[[list[Choice]], Sequence[Choice]]) -> None:
    visitor.update(lambda settings: settings.with_choices(key, change(settings.choices(key))))


def _transform(visitor: Session, key: str, transform: str) -> None:
    _apply(visitor, key, lambda choices: [replace(each, transform=transform) for each in choices])


def _lag(visitor: Session, inputs: Inputs, choice: Choice, number: int) -> None:
    key = choice.key
    slot = f"{key} {number}" if number else key

    def others(choices: list[Choice]) -> list[Choice]:
        return [each for each in choices if each != choice]

    def set_field(name: str, value: Any) -> None:
        _apply(visitor, key, lambda choices: [*others(choices), replace(choice, **{name: value})])

    hint = "0 pairs each count with the value of the same period; 1, with that of the period before."
    binding = bound(f"lag {slot}", choice.lag, partial(set_field, "lag"))
    st.number_input(f"Lag, {inputs.labels.period}s", 0, MAX_LAG, width=130, help=hint, **binding)
    hint = (
        "The mean: it raises or lowers the expected count within a regime. Switching: it changes the chance of "
        "moving from one regime to another. See both under Effects."
    )
    binding = bound(f"role {slot}", choice.role, partial(set_field, "role"))
    st.segmented_control("Acts on", list(ROLES), required=True, format_func=ROLES.__getitem__, help=hint, **binding)
    st.button("Remove", f"remove {slot}", "Takes it out of the model.", _apply, (visitor, key, others))


def entering(visitor: Session, inputs: Inputs, key: str) -> None:
    for number, choice in enumerate(inputs.settings.choices(key)):
        with show.row():
            if number:
                st.space(_TRANSFORM_PIXELS)
            else:
                hint = "Applied to the whole series before it is cut to the window, so the first year is not lost."
                binding = bound(f"transform {key}", choice.transform, partial(_transform, visitor, key))
                st.selectbox(
                    "Transform",
                    list(TRANSFORMS),
                    filter_mode=None,
                    width=_TRANSFORM_PIXELS,
                    format_func=TRANSFORMS.__getitem__,
                    help=hint,
                    **binding,
                )
            _lag(visitor, inputs, choice, number)
    hint = "The same covariate again, one period earlier, with a coefficient of its own."
    add = (visitor, key, lambda choices: [*choices, replace(choices[-1], lag=choices[-1].lag + 1)])
    st.button("Add a lag", f"add lag {key}", hint, _apply, add, type="tertiary", icon=":material/add:")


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
    if key not in CATALOGUE and ":" not in key:
        show.fred_listing(store, key)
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


def offer(key: str, title: str, details: str) -> None:
    with show.row("center"):
        st.button(
            "Add", f"add found {key}", "Puts it in the model.", add, (key,), disabled=key in visitor.settings.keys
        )
        st.markdown(f"{plain(title)} :small[({plain(key)}; {plain(details)})]", width="stretch")


def search(words: str) -> None:
    """The catalogue, and with a key FRED too."""
    entries = entries_with(words)
    for entry in entries:
        offer(entry.key, entry.title, entry.unit)
    listings = store.listings(words)
    if isinstance(listings, str):
        show.warning(f"FRED was not searched. {listings}")
        return
    for listing in {each.id: each for each in listings}.values():
        if listing.id not in [entry.key for entry in entries]:
            offer(listing.id, listing.title, listing.details)
    show.note(
        "" if entries or listings else "Nothing was found.",
        "" if key_in_use(store.api_key) else "To search all of FRED, give a key under “FRED connection”.",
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
hint = "Searches the catalogue. With a FRED key, it searches all of FRED too."
if words := st.text_input("Search by words", max_chars=100, placeholder="Such as unemployment", help=hint).strip():
    search(words)
left, right = st.columns(2)
options = [key for key in covariate_options(visitor) if key not in visitor.settings.keys]
hint = "Credit spreads, the paper's ten covariates, some Dutch and British ones, and six that need no network."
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
        "Optional. It lets you search FRED, and helps when FRED refuses requests. Each user must have their own. It "
        "is kept for this browser alone: never in a link, file or log."
    )
    binding = bound("api key", store.api_key, store.use_key)
    st.text_input("FRED API key", type="password", autocomplete="off", help=hint, **binding)
    if st.button("Download again", help="Asks for the chosen series, even if the cached copies are recent."):
        discarding.download_covariates_again(visitor)
        st.rerun()
show.fred_notice()
