"""The Simulation lab's sliders and presets."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mspllar.analysis.labels import TERMS, regime_name
from mspllar.analysis.settings import MAX_SEED
from mspllar.errors import InputError
from mspllar.model import STABILITY_BOUND, Parameters
from mspllar.studies.replication import CASES
from mspllar.ui.controls import bound

_SLIDERS = {
    "d": (TERMS["d"], -1.0, 2.0, "Raises or lowers all the counts."),
    "a": (TERMS["a"], -0.95, 0.95, "How much of the last log-mean carries over."),
    "b": (TERMS["b"], -0.95, 0.95, "How much the last count raises the next. Keep a + b between -1 and 1."),
    "stay": ("Stay (γ)", 0.5, 0.99, "The chance of staying another period. Near 1, the regime lasts long."),
}
_VALUES = "lab values"


def _values_of(parameters: Parameters) -> dict[str, float]:
    columns = parameters.to_dict() | {"stay": parameters.gamma.diagonal().tolist()}
    return {f"{name} {j}": columns[name][j] for name in _SLIDERS for j in (0, 1)}


def _parameters_of(values: dict[str, float]) -> Parameters:
    d, a, b, stay = ([values[f"{name} {j}"] for j in (0, 1)] for name in _SLIDERS)
    for j in (0, 1):
        if abs(a[j] + b[j]) > STABILITY_BOUND:
            raise InputError(
                f"In regime {j + 1}, a + b is {a[j] + b[j]:.2f}, so shocks never fade. Keep it between -1 and 1."
            )
    return Parameters(d, a, b, [[stay[0], round(1 - stay[0], 9)], [round(1 - stay[1], 9), stay[1]]])


def chosen_design(controls: DeltaGenerator) -> tuple[Parameters, int, int]:
    """The parameters, the length and the seed."""
    values = st.session_state.setdefault(_VALUES, _values_of(CASES[2]))
    with controls:
        bound(
            st.segmented_control,
            "The paper's presets",
            next((case for case, preset in CASES.items() if _values_of(preset) == values), None),
            lambda case: values.update(_values_of(CASES[case]) if case else {}),
            key="lab preset",
            options=list(CASES),
            format_func="Case {}".format,
            help="In Case 1 the regimes are far apart. In Case 2 they are hard to tell apart.",
        )
        nobs = st.number_input(
            "Periods",
            50,
            5000,
            500,
            50,
            key="lab periods",
            persist_state="session",
            width=150,
            help="The length of a series.",
        )
        seed = st.number_input(
            "Random seed",
            0,
            MAX_SEED,
            0,
            key="lab seed",
            persist_state="session",
            width=150,
            help="Change it for a new series.",
        )
    for j in (0, 1):
        for column, (name, (label, low, high, help)) in zip(st.columns(4), _SLIDERS.items(), strict=True):
            bound(
                column.slider,
                f"{regime_name(j + 1)}: {label[0].lower()}{label[1:]}",
                values[f"{name} {j}"],
                lambda value, slot=f"{name} {j}": values.update({slot: round(value, 2)}),  # type: ignore[misc]
                key=f"lab {name} {j}",
                min_value=low,
                max_value=high,
                step=0.01,
                help=help,
            )
    return _parameters_of(values), nobs, seed
