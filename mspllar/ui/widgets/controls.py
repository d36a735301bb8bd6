"""Widgets that show a value stored elsewhere and report changes to it."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from mspllar.analysis.page_controls import CONTROLS, Between
from mspllar.sources.periods import period_label
from mspllar.text import plain
from mspllar.ui import session
from mspllar.ui.session import Session
from mspllar.ui.workspace import Discard

_MOST_PERIODS = 1000


def bound(key: str, value: Any, apply: Callable[[Any], Any], clearable: bool = False) -> dict[str, Any]:
    """The arguments that make a widget follow `value`, which URLs, saved files and buttons also set.

    A box that is emptied goes back to `value`, unless it is `clearable`. Then `apply` gets None.
    """
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value

    def report() -> None:
        if clearable or st.session_state[key] is not None:
            apply(st.session_state[key])

    return {"key": key, "on_change": report}


def in_url(
    widget: Callable[..., Any], label: str, name: str, then: Callable[[], None] = lambda: None, **options: Any
) -> None:
    """A control of a lesson or the lab, which links carry. `then` follows a change."""
    control = CONTROLS[name]
    values = session.current().controls

    def apply(value: Any) -> None:
        values[name] = round(value, 2) if isinstance(value, float) else value
        then()

    ends = {"min_value": control.low, "max_value": control.high} if isinstance(control, Between) else {}
    binding = bound(name, values[name], apply, clearable=control.default is None)
    widget(label, **(ends or {"options": control.options}), **options, **binding)


def choose(label: str, options: Mapping[Any, str], key: str, help: str, default: Any = None, **more: Any) -> Any:
    """One of a few options, remembered across pages and reloads."""
    views = session.current().views
    chosen = views[key] if views.get(key) in options else next(iter(options)) if default is None else default
    more |= bound(key, chosen, partial(views.__setitem__, key)) | {"wrap": True}  # or a phone hides the last options
    st.segmented_control(label, list(options), required=True, format_func=options.__getitem__, help=help, **more)
    return chosen


def period_picker(label: str, periods: pd.Index, chosen: Any, apply: Callable[[str], Any], help: str) -> None:
    """A long run of periods is thinned."""
    listed = sorted({*periods[:: len(periods) // _MOST_PERIODS + 1], chosen})
    options = [*map(period_label, listed)]
    binding = bound(label, period_label(chosen), apply)
    st.selectbox(label, options, filter_mode="prefix", width=140, help=help, **binding)


def percent_input(label: str, share: float | None, apply: Callable[[float | None], Any], help: str) -> None:
    """It shows a share in percent, and may be left empty."""
    shown = None if share is None else round(100.0 * share, 10)
    binding = bound(label, shown, lambda typed: apply(None if typed is None else typed / 100), clearable=True)
    st.number_input(label, 0.0, 100.0, None, 5.0, "%g", help=help, width=200, **binding)


_ICON = ":material/undo:"


def _button(visitor: Session, discard: Discard, label: str, key: str, **more: Any) -> None:
    st.button(label, key, "Brings back what went.", visitor.attempt, (visitor.undo, discard), **more)


def undo_menu(visitor: Session) -> None:
    if discards := list(visitor.workspace.discards):
        with st.popover("Undo", type="tertiary"):
            for discard in reversed(discards):
                _button(visitor, discard, plain(discard.sentence), f"undo {id(discard)}", type="tertiary", icon=_ICON)


def undo_bar(visitor: Session) -> None:
    """Along the bottom, where it is seen however far the page has been scrolled."""
    if visitor.discard and visitor.discard in visitor.workspace.discards:
        with st.container(key="undo-bar", horizontal=True, vertical_alignment="center", width="content"):
            st.markdown(plain(visitor.discard.sentence), width="content")
            _button(visitor, visitor.discard, "Undo", "undo", type="primary", icon=_ICON)
            hint = "The sidebar still offers to undo it."
            st.button("Hide", "hide undo", hint, lambda: setattr(visitor, "discard", None), type="tertiary")
