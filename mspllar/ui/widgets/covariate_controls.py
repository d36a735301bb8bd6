"""How one covariate enters the model: its transform, its lags, and what each lag acts on."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from mspllar.analysis.computing.assembly import Inputs
from mspllar.analysis.state.settings import Choice
from mspllar.analysis.words.labels import ROLES
from mspllar.limits import MAX_LAG
from mspllar.sources.transforms import TRANSFORMS
from mspllar.ui.session import Session
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import bound

_TRANSFORM_PIXELS = 240


def _apply(visitor: Session, key: str, change: Callable[[list[Choice]], Sequence[Choice]]) -> None:
    visitor.update(lambda settings: settings.with_choices(key, change(settings.choices(key))))


def _transform(visitor: Session, key: str, transform: str) -> None:
    _apply(visitor, key, lambda choices: [replace(each, transform=transform) for each in choices])


def _lag(visitor: Session, inputs: Inputs, choice: Choice, number: int) -> None:
    key = choice.key
    slot = f"{key} {number}" if number else key

    def others(choices: list[Choice]) -> list[Choice]:
        return [each for each in choices if each != choice]

    def set_field(name: str, value: Any) -> None:
        _apply(visitor, key, lambda choices: [*others(choices), replace(choice, **{name: value})])

    hint = "0 pairs each count with the value of the same period; 1, with that of the period before."
    binding = bound(f"lag {slot}", choice.lag, partial(set_field, "lag"))
    st.number_input(f"Lag, {inputs.labels.period}s", 0, MAX_LAG, width=130, help=hint, **binding)
    hint = (
        "The mean: it raises or lowers the expected count within a regime. Switching: it changes the chance of "
        "moving from one regime to another. See both under Effects."
    )
    binding = bound(f"role {slot}", choice.role, partial(set_field, "role"))
    st.segmented_control("Acts on", list(ROLES), required=True, format_func=ROLES.__getitem__, help=hint, **binding)
    st.button("Remove", f"remove {slot}", "Takes it out of the model.", _apply, (visitor, key, others))


def entering(visitor: Session, inputs: Inputs, key: str) -> None:
    for number, choice in enumerate(inputs.settings.choices(key)):
        with show.row():
            if number:
                st.space(_TRANSFORM_PIXELS)
            else:
                hint = "Applied to the whole series before it is cut to the window, so the first year is not lost."
                binding = bound(f"transform {key}", choice.transform, partial(_transform, visitor, key))
                st.selectbox(
                    "Transform",
                    list(TRANSFORMS),
                    filter_mode=None,
                    width=_TRANSFORM_PIXELS,
                    format_func=TRANSFORMS.__getitem__,
                    help=hint,
                    **binding,
                )
            _lag(visitor, inputs, choice, number)
    hint = "The same covariate again, one period earlier, with a coefficient of its own."
    add = (visitor, key, lambda choices: [*choices, replace(choices[-1], lag=choices[-1].lag + 1)])
    st.button("Add a lag", f"add lag {key}", hint, _apply, add, type="tertiary", icon=":material/add:")
