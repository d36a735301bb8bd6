"""Saying what has just been discarded, and offering it back."""

from typing import Any

import streamlit as st

from mspllar.ui.markdown import plain
from mspllar.ui.session import Session
from mspllar.ui.state.workspace import Discard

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
