"""Taking the analysis away, and bringing one back."""

from dataclasses import replace
from datetime import date
from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis import url
from mspllar.analysis.fitted import Analysis
from mspllar.exports import script
from mspllar.exports.report import to_report
from mspllar.exports.saved import Saved, to_json
from mspllar.exports.spreadsheets import all_tables, to_csv, to_workbook
from mspllar.sections.blocks import Block, Table
from mspllar.sections.counts import settings_table
from mspllar.text import file_stem, plain
from mspllar.ui import address, navigation, opening, page
from mspllar.ui.widgets import show

visitor = page.begin("export")


def reopen() -> None:
    if file := st.session_state["saved file"]:
        visitor.attempt(opening.reopen, visitor, file.name, file.getvalue())


def file_name(suffix: str) -> str:
    return f"{file_stem(visitor.work.name)}-{date.today()}.{suffix}"


def downloads(analysis: Analysis) -> None:
    viewed = dict(visitor.studies)

    def studies() -> dict[str, list[Block]]:
        return {title: list(make(analysis)) for title, make in viewed.items()}

    show.lead("Take the analysis away as a report, a workbook, a file to reopen, a link or Python code.")
    files = {
        "Report": ("html", lambda: to_report(analysis, studies()), "Findings and interactive charts. Opens offline."),
        "Workbook": (
            "xlsx",
            lambda: to_workbook(all_tables(analysis, studies())),
            "Every table, and the data, for Excel.",
        ),
        "Saved analysis": ("json", lambda: to_json(analysis), "Data, settings, estimates and scenarios, to reopen."),
    }
    for label in show.in_columns(list(files), 3):
        suffix, content, purpose = files[label]
        show.download(label, content, file_name(suffix), purpose, width="stretch")
        show.note(purpose)
    parts = [navigation.title(navigation.BY_SERIES)] if analysis.plan.by_series and visitor.series.breakdown else []
    if titles := [*viewed, *parts]:
        show.note(f"The report and workbook include what you have viewed for this fit: {'; '.join(titles)}.")


def reproduction(analysis: Analysis) -> None:
    show.heading("Link")
    if url.fits_in_url(visitor.settings):
        show.text("The address bar always carries your choices. This link opens them on the Overview:")
        st.code(url.to_url(st.context.url or "", address.analysis_query(visitor)), None, wrap_lines=True)
    show.info(address.left_out(visitor))

    show.heading("Show the code")
    code = script.to_script(analysis.inputs, visitor.plan.by_series)
    st.code(code, wrap_lines=True)
    with st.container(horizontal=True):
        show.download("The script", code, "mspllar_fit.py", "Reproduces the current fit.")
        if script.needs_data_file(analysis.inputs):
            data = script.data_table(analysis.inputs)
            show.download("Its data", lambda: to_csv(data), script.DATA_FILE, "Save it beside the script.")
    show.heading("Settings")
    show.table(Table("Settings", settings_table(analysis.inputs)))
    page.credit(analysis)


analysis = None
with st.container():
    with page.guarded():
        analysis = page.fitted(cautions=False)
        downloads(replace(analysis, plan=visitor.plan, weighs="if quick"))
    if analysis is None:
        unfitted = partial(to_json, Saved(visitor.inputs(), visitor.plan))
        show.download("Saved analysis", unfitted, file_name("json"), "Your data and choices, without estimates.")
hint = "It opens beside your other work, under Counts in the sidebar, and needs no network."
st.file_uploader("Open a saved analysis", key="saved file", on_change=reopen, help=hint)
if visitor.opened and visitor.opened[0].same_as(visitor.inputs()):
    message = f"Opened {visitor.opened[1]}. Your other work is under Counts in the sidebar."
    st.success(plain(message), icon=":material/check:")
if analysis:
    reproduction(analysis)
