"""Simulate from known parameters, and see what the estimator recovers."""

from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.sentences import study_sentences
from mspllar.analysis.tables import study_tables
from mspllar.analysis.words.labels import Labels
from mspllar.charts.studies import recovery_chart, standardised_chart
from mspllar.models.switching import Parameters
from mspllar.studies import monte_carlo
from mspllar.studies.recovery import recover
from mspllar.ui import page
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import in_url
from mspllar.ui.widgets.lab_controls import chosen_design

visitor = page.begin("simulation_lab")


def one_series(parameters: Parameters, nobs: int, seed: int) -> None:
    with page.working("Simulating and fitting", "ml"):
        study = visitor.simulations.get((parameters, nobs, seed), lambda: recover(parameters, nobs, seed))
    with lead_place:
        show.lead(study_sentences.recovery(study))
    with beside:
        show.chart(recovery_chart(study), "Simulated counts, with the true regimes and those recovered")
    show.table(study_tables.recovery(study), "Simulated truth and estimates", credit="Simulated")
    show.note(*Labels().notes(study.result.notes, study.result))


def many_series(parameters: Parameters, nobs: int, seed: int) -> None:
    hint = "The paper uses 1,000. Each is fitted starting from the true values, as there."
    with beside:
        in_url(st.select_slider, "Simulated series", "replications", help=hint)
        replications = visitor.controls["replications"]
        offer = "Run the study", "The same seed gives the same result on any number of cores."
        run = partial(monte_carlo, parameters, nobs, replications, seed=seed)
        study = jobs.study("Monte Carlo", (parameters, nobs, seed, replications), run, offer)
    with lead_place:
        show.lead(
            study_sentences.monte_carlo(study) if study else "Fit many simulated series to see how far estimates stray."
        )
    if study:
        show.table(study_tables.monte_carlo(study), "Simulated Monte Carlo study", credit="Simulated")
        show.note(
            "Bias is the mean estimate less the truth, and SE the spread of the estimates. The standard errors that "
            "the fits report are honest if their mean is near that SE, and the coverage near 95%."
        )
        show.heading(
            "Standardised estimates", "Bars that follow the normal curve justify the usual intervals and tests."
        )
        standardised = study.standardised()
        # With two regimes the remaining probabilities mirror these.
        for name in show.in_columns(standardised.columns.drop(["gamma[1,2]", "gamma[2,1]", "delta[2]"]), 3):
            words = Labels().parameter(study.terms[name])
            show.note(words)
            show.chart(standardised_chart(standardised[name]), f"Standardised estimates of {words}")


lead_place = st.container()
controls = st.container(horizontal=True, vertical_alignment="bottom")
with controls:
    views, hint = {"one": "One series", "many": "Monte Carlo"}, "Fit one simulated series, or very many."
    in_url(st.segmented_control, "Study", "study", format_func=views.get, required=True, help=hint)
sliders, beside = st.columns([3, 5], gap="medium")
design = chosen_design(controls, sliders)
(one_series if visitor.controls["study"] == "one" else many_series)(*design)
show.note("All data on this page are simulated.")
