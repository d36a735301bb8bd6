"""Widgets that show a value held elsewhere and report changes to it."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import streamlit as st

from mspllar.sources.frequency import period_label

_MOST_PERIODS = 1000


def bound(
    widget: Callable[..., Any], label: str, value: Any, apply: Callable[[Any], Any], *, key: str, **options: Any
) -> None:
    """The widget follows `value`, which links, saved files and buttons also set."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    widget(label, key=key, on_change=lambda: apply(st.session_state[key]), **options)


def choose(label: str, options: Mapping[Any, str], key: str, help: str, default: Any = None, **more: Any) -> Any:
    """One of a few options, remembered across pages."""
    return st.segmented_control(
        label,
        list(options),
        default=next(iter(options)) if default is None else default,
        required=True,
        format_func=options.__getitem__,
        key=key,
        help=help,
        persist_state="session",
        **more,
    )


def period_picker(label: str, periods: pd.Index, chosen: Any, apply: Callable[[str], Any], help: str) -> None:
    """A long run of periods is thinned."""
    listed = sorted({*periods[:: len(periods) // _MOST_PERIODS + 1], chosen})
    options = [*map(period_label, listed)]
    bound(
        st.selectbox,
        label,
        period_label(chosen),
        apply,
        key=label,
        options=options,
        filter_mode="prefix",
        width=140,
        help=help,
    )
