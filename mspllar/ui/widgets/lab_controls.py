"""The Simulation lab's sliders and presets."""

from collections.abc import Mapping

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.state.page_controls import LAB_TERMS, lab_values
from mspllar.analysis.words.labels import TERMS
from mspllar.errors import InputError
from mspllar.models.switching import STABILITY_BOUND, Parameters
from mspllar.studies.replication import CASES
from mspllar.ui import session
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
