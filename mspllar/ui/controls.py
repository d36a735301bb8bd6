"""Widgets that show a value held elsewhere and report changes to it."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st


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
