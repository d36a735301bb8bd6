"""Coefficients and their uncertainty, the contagion test, the regimes, and how far to trust the fit."""

import streamlit as st

from mspllar.analysis import findings, study_tables, tables
from mspllar.charts.fit import coefficient_chart
from mspllar.exports.contents import Section
from mspllar.studies import bootstrap_intervals, profile_intervals
from mspllar.ui import jobs, page, show

visitor = page.begin("estimates")
analysis = page.fitted()
result, labels, seed = analysis.result, analysis.labels, visitor.settings.seed

show.lead(findings.estimates(result, labels))
show.chart(coefficient_chart(result, labels), "Coefficients with 95% intervals")
show.note(*result.remarks, "An open diamond has no interval." if result.missing_errors else "")

if result.specification.lags:
    show.heading("Is there contagion?", "A one-sided test of b > 0 at the 5% level. With several lags, b is their sum.")
    show.text(findings.contagion(result, labels), findings.damping(result))
    show.table(tables.contagion(result), "Contagion test")

show.heading("Coefficients", "Covariate effects are per unit of the transformed covariate. The p-values are two-sided.")
show.table(tables.coefficients(result, labels), "Coefficients")

if result.k_regimes > 1:
    show.heading("Regimes", "Persistence near 1 means that a shock fades slowly.")
    show.table(tables.regimes(result, labels), "Regimes")
    show.heading("Transitions", f"The chance of each regime in the next {labels.period}, given the present one.")
    show.table(tables.transitions(result), "Transitions")
    show.heading("Episodes", "Unbroken spells of the most probable regime.")
    show.table(tables.episodes(result, labels), "Episodes", rows_shown=8)

show.heading("Search and likelihood")
show.text(findings.search_health(result))
with page.guarded():
    with page.working("Computing the exact likelihood"):
        sentence = findings.approximation(result)
    show.text(sentence)
    if result.specification.path_dependent and result.specification.method != "exact":
        st.button(
            "Refit with the exact likelihood",
            on_click=lambda: visitor.change(method="exact"),
            help="Takes a few seconds. Switch back under Advanced, Likelihood.",
        )

show.heading("Other intervals")
show.text(
    "The intervals above assume a bell-shaped likelihood, which is doubtful near a bound. A profile follows the "
    "likelihood's real shape, and the bootstrap refits the model to series simulated from it."
)
intervals, remarks = {"Wald": result.conf_int()}, []
if result.specification.lags or result.data.covariate_names:
    with page.guarded():
        profile = jobs.study(
            "Profile",
            analysis,
            lambda runner: profile_intervals(result, runner=runner),
            "Compute profile intervals",
            "For contagion and the covariate effects.",
        )
        intervals |= {} if profile is None else {"Profile": profile}
if bootstrap := jobs.study(
    "Bootstrap",
    analysis,
    lambda runner: bootstrap_intervals(result, seed=seed, runner=runner),
    "Compute bootstrap intervals",
    "999 refits, for every parameter.",
):
    intervals["Bootstrap"] = bootstrap.table
    remarks.append(
        f"The bootstrap rests on {len(bootstrap.draws):,} simulated series; {bootstrap.failed:,} more failed to fit."
    )
if len(intervals) > 1:
    table = study_tables.intervals(intervals, result, labels)
    show.table(table, "Other intervals")
    show.note("All are 95% intervals.", *remarks)
    visitor.record(Section("Other intervals", remarks, {"Other intervals": table}))
page.credit(analysis)
