"""The counts themselves, and uploading one's own."""

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.series import OWN, is_downloaded
from mspllar.errors import AmbiguousFileError
from mspllar.sections.counts import (
    counts_finding,
    description,
    first_choices,
)
from mspllar.sources.counts import FRED_PREFIX
from mspllar.sources.examples import EXAMPLES
from mspllar.text import plain
from mspllar.ui import discarding, page
from mspllar.ui.hosting import attendance
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import bound
from mspllar.ui.widgets.uploads import unread, uploader

visitor = page.begin("data")
series = visitor.series
labels = visitor.inputs().labels
counts = series.within(visitor.settings.window)


def use_typed() -> None:
    typed = st.session_state["counts id"]
    st.session_state["counts id"] = ""
    if typed.strip():
        visitor.switch_data(FRED_PREFIX + typed)


def describe() -> None:
    with page.working("Describing the series"):
        sentence = counts_finding(counts, labels)
    show.lead(sentence)
    show.note(first_choices(visitor.inputs()))
    with show.row():
        if series.key == OWN:
            hint = "In the plural, such as “bankruptcies”. Sentences and charts use it."
            binding = bound("counts noun", series.noun, visitor.call_counts)
            st.text_input("What your counts are called", max_chars=60, width=320, help=hint, **binding)
        if series.key == OWN and series.breakdown:
            hint = "In the singular, such as “sector”. It names the page that compares them."
            binding = bound("parts noun", series.grouping, visitor.call_parts)
            st.text_input("What one of its parts is called", max_chars=30, width=240, help=hint, **binding)
        if visitor.work.key not in EXAMPLES:
            hint = "It leaves the list under Counts, with its settings, kept models and scenarios. You can undo that."
            st.button("Close this series", help=hint, on_click=discarding.close_series, args=(visitor,))
    with show.row("center"):
        keeper = visitor.workspace.keeper
        if keeper or visitor.work.exceeds_a_link:
            st.caption(plain(attendance.promise(visitor.workspace)), width="content")
        if keeper:
            hint = "Removes it from the disk. What is open stays open, and is kept again only if you change it."
            if st.button("Delete the kept work", help=hint, type="tertiary"):
                keeper.delete_all()
                st.toast("The kept work was deleted.")


with st.container():
    if waiting := unread(visitor, "counts"):
        need = (
            "needs an answer from you"
            if isinstance(waiting.table, AmbiguousFileError)
            else "could not be read as it is"
        )
        show.lead(f"{waiting.name} {need}.")
        show.note(f"Until it is read, the other pages stay with {visitor.work.name}.")
    else:
        describe()
uploader(visitor, "counts", "Use your own counts: a table of periods or events, as CSV, Excel, Parquet, Stata or zip")
if waiting:
    st.stop()
with show.row():
    st.text_input(
        "Or a FRED series of whole numbers",
        key="counts id",
        on_change=use_typed,
        placeholder="Its id, such as BUSAPPWNSAUS",
        width=320,
        help="The id in a series' address at fred.stlouisfed.org.",
    )
    if is_downloaded(series.key) and not series.note:
        again = discarding.download_counts_again, visitor
        st.button("Download again", help="Asks for the latest counts.", on_click=visitor.attempt, args=again)
if counts.count():
    show.blocks(description(counts, labels))
show.note(EXAMPLES[series.key].description if series.is_example else "", f"Source: {series.source}.")
if series.key.startswith(FRED_PREFIX):
    show.fred_listing(visitor.store, series.key.removeprefix(FRED_PREFIX))
    show.fred_notice()
