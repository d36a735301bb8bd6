"""The counts themselves, and uploading one's own."""

import streamlit as st

from mspllar.analysis import findings, tables
from mspllar.charts.series import autocorrelation_chart, counts_chart, distribution_chart
from mspllar.sources.examples import EXAMPLES
from mspllar.ui import page, show
from mspllar.ui.uploads import uploader

visitor = page.begin("data")
series, labels = visitor.series, visitor.inputs().labels
counts = series.within(visitor.settings.window)

with page.working("Describing the series"):
    sentence = findings.series(counts, labels)
show.lead(sentence)
show.note(findings.family_choice(visitor.inputs()))
uploader(visitor, "counts", "Use your own counts: a CSV, TSV or Excel file with one period, or one event, a row")
if counts.count():
    show.chart(counts_chart(counts, labels, series.is_example), "The counts over time")
    left, right = st.columns(2)
    with left:
        show.heading("Distribution", "Bars spread wider than the Poisson line mean overdispersion.")
        show.chart(distribution_chart(counts, labels), "Distribution of the counts")
    with right:
        show.heading("Clustering", "Bars past the dotted lines: counts that far apart are correlated.")
        show.chart(autocorrelation_chart(counts, labels), "Autocorrelation of the counts")
    show.table(tables.description(counts), "Description of the counts")
    show.csv_button(tables.by_period(counts.to_frame(), labels), "Counts", "The counts, CSV")
show.note(EXAMPLES[series.key].description if series.is_example else "", f"Source: {series.credit}.")
