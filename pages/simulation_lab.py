"""Simulate from known parameters, and see what the estimator recovers."""

from collections.abc import Mapping
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import mspllar.ui.preload  # noqa: F401
from mspllar.analysis.labels import TERMS
from mspllar.analysis.page_controls import LAB_TERMS, lab_values
from mspllar.errors import InputError
from mspllar.models.switching import STABILITY_BOUND, Parameters
from mspllar.sections.blocks import Lead
from mspllar.sections.lab import many_series, one_series, recovery_chart
from mspllar.studies import monte_carlo
from mspllar.studies.monte_carlo import recover
from mspllar.studies.replication import CASES
from mspllar.ui import page, session
from mspllar.ui.widgets import jobs, show
from mspllar.ui.widgets.controls import bound, in_url

_SLIDERS = {
    "d": (TERMS["d"], "Raises or lowers all the counts."),
    "a": (TERMS["a"], "How much of the last log-mean carries over."),
    "b": (TERMS["b"], "How much the last count raises the next. Keep a + b between -1 and 1."),
    "stay": ("Stay (γ)", "The chance of staying another period. Near 1, the regime lasts long."),
}


def _parameters_of(values: Mapping[str, float]) -> Parameters:
    d, a, b, stay = ([values[f"{name}{j}"] for j in (1, 2)] for name in LAB_TERMS)
    for j in (0, 1):
        if abs(a[j] + b[j]) > STABILITY_BOUND:
            raise InputError(
                f"In regime {j + 1}, a + b is {a[j] + b[j]:.2f}, so shocks never fade. Keep it between -1 and 1."
            )
    return Parameters(d, a, b, [[stay[0], round(1 - stay[0], 9)], [round(1 - stay[1], 9), stay[1]]])


def chosen_design(controls: DeltaGenerator, sliders: DeltaGenerator) -> tuple[Parameters, int, int]:
    """The parameters, the length and the seed."""
    values = session.current().controls
    with controls:
        hint = "In Case 1 the regimes are far apart. In Case 2 they are hard to tell apart."
        binding = bound(
            "lab preset",
            next((case for case, preset in CASES.items() if lab_values(preset).items() <= values.items()), None),
            lambda case: values.update(lab_values(CASES[case])),
        )
        st.segmented_control("The paper's presets", list(CASES), format_func="Case {}".format, help=hint, **binding)
        in_url(st.number_input, "Periods", "periods", step=50, width=150, help="The length of a series.")
        in_url(st.number_input, "Random seed", "draw", width=150, help="Change it for a new series.")
    for j, column in enumerate(sliders.columns(2), 1):
        for name, (label, help) in _SLIDERS.items():
            in_url(column.slider, f"Regime {j}: {label[0].lower()}{label[1:]}", f"{name}{j}", step=0.01, help=help)
    return _parameters_of(values), values["periods"], values["draw"]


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
