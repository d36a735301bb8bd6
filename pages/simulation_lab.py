"""Simulate from known parameters, and see what the estimator recovers."""

from functools import partial

import streamlit as st

import mspllar.ui.preload  # noqa: F401
from mspllar.models.switching import Parameters
from mspllar.sections.blocks import Lead
from mspllar.sections.lab import many_series, one_series, recovery_chart
from mspllar.studies import monte_carlo
from mspllar.studies.recovery import recover
from mspllar.ui import page
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import in_url
from mspllar.ui.widgets.lab_controls import chosen_design

visitor = page.begin("simulation_lab")


def fit_one(parameters: Parameters, nobs: int, seed: int) -> None:
    with page.working("Simulating and fitting", "ml"):
        study = visitor.simulations.get((parameters, nobs, seed), lambda: recover(parameters, nobs, seed))
    with beside:
        show.chart(recovery_chart(study), "Simulated counts, with the true regimes and those recovered")
    show.blocks(one_series(study), {"lead": lead_place})


def fit_many(parameters: Parameters, nobs: int, seed: int) -> None:
    hint = "The paper uses 1,000. Each is fitted starting from the true values, as there."
    with beside:
        in_url(st.select_slider, "Simulated series", "replications", help=hint)
        replications = visitor.controls["replications"]
        offer = "Run the study", "The same seed gives the same result on any number of cores."
        run = partial(monte_carlo, parameters, nobs, replications, seed=seed)
        study = jobs.study("Monte Carlo", (parameters, nobs, seed, replications), run, offer)
    waiting = [Lead("Fit many simulated series to see how far estimates stray.")]
    show.blocks(many_series(study) if study else waiting, {"lead": lead_place})


lead_place = st.container()
controls = show.row()
with controls:
    views = {"one": "One series", "many": "Monte Carlo"}
    hint = "Fit one simulated series, or very many."
    in_url(st.segmented_control, "Study", "study", format_func=views.get, required=True, help=hint)
sliders, beside = st.columns([3, 5], gap="medium")
design = chosen_design(controls, sliders)
(fit_one if visitor.controls["study"] == "one" else fit_many)(*design)
show.note("All data on this page are simulated.")
