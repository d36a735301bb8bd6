"""Profile and bootstrap intervals for a maximum-likelihood fit."""

from functools import partial

from mspllar.analysis.computing.assembly import Analysis
from mspllar.analysis.tables import study_tables
from mspllar.exports.section import Section
from mspllar.studies import bootstrap_intervals, profile_intervals
from mspllar.ui import page
from mspllar.ui.session import Session
from mspllar.ui.widgets import jobs, show


def other_intervals(visitor: Session, analysis: Analysis) -> None:
    result, labels, seed = analysis.switching, analysis.labels, visitor.settings.seed
    show.text(
        "The intervals above assume a bell-shaped likelihood, which is doubtful near a bound. A profile follows the "
        "likelihood's real shape, and the bootstrap refits the model to series simulated from it."
    )
    intervals, remarks = {"Wald": result.conf_int()}, []
    if result.specification.lags or result.data.exog_names:
        with page.guarded():
            offer = "Compute profile intervals", "For contagion and the covariate effects."
            profile = jobs.study("Profile", analysis.inputs.key, partial(profile_intervals, result), offer)
            intervals |= {} if profile is None else {"Profile": profile}
    offer = "Compute bootstrap intervals", "999 refits, for every parameter."
    if bootstrap := jobs.study(
        "Bootstrap", analysis.inputs.key, partial(bootstrap_intervals, result, seed=seed), offer
    ):
        intervals["Bootstrap"] = bootstrap.table
        remarks.append(
            f"The bootstrap rests on {len(bootstrap.draws):,} simulated series; "
            f"{bootstrap.failed:,} more failed to fit."
        )
    if len(intervals) > 1:
        table = study_tables.intervals(intervals, result, labels)
        show.table(table, "Other intervals")
        show.note("All are 95% intervals.", *remarks)
        visitor.keep_study(Section("Other intervals", details=remarks, tables={"Other intervals": table}))
