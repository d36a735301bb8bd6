"""Saying what has just been discarded, and offering it back."""

from typing import Any

import streamlit as st

from mspllar.ui.session import Session
from mspllar.ui.state.workspace import Discard
from mspllar.ui.widgets import show


def undo_button(visitor: Session, discard: Discard, key: str, **more: Any) -> None:
    hint = show.plain(f"Undoes this: {discard.sentence}")
    st.button("Undo", key, hint, visitor.attempt, (visitor.undo, discard), icon=":material/undo:", **more)


def undo_bar(visitor: Session) -> None:
    """Along the bottom, where it is seen however far the page has been scrolled."""
    if visitor.discard and visitor.discard in visitor.workspace.discards:
        with st.container(key="undo-bar", horizontal=True, vertical_alignment="center", width="content"):
            st.markdown(show.plain(visitor.discard.sentence), width="content")
            undo_button(visitor, visitor.discard, "undo", type="primary")
            hint = "The sidebar still offers to undo it."
            st.button("Hide", "hide undo", hint, lambda: setattr(visitor, "discard", None), type="tertiary")
