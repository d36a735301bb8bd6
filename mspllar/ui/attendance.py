"""Who is here: a limit on visitors, and the end of their studies and data once they have gone."""

import asyncio
import gc
import os
import threading
import time
from dataclasses import dataclass

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mspllar.limits import MAX_VISITORS, MAX_VISITORS_VARIABLE
from mspllar.ui import jobs, session

STUDY_GRACE = 5.0  # seconds without a connection; a browser that lost it for a moment is back by then
_ROUND = 0.5
_MARGIN = 2.0  # Streamlit cannot close a session whose time is up, and would keep it until the next one ends


@dataclass
class _Seat:
    server: runtime.Runtime
    visitor: session.Session | None = None
    left: float | None = None


_SEATS: dict[str, _Seat] = {}
_LOCK = threading.Lock()


def _limit() -> int:
    chosen = os.environ.get(MAX_VISITORS_VARIABLE, "")
    return int(chosen) if chosen.isdecimal() else MAX_VISITORS


def _take_seat(name: str) -> _Seat | None:
    server = runtime.get_instance()
    with _LOCK:
        if name not in _SEATS and sum(map(server.is_active_session, _SEATS)) < _limit():
            _SEATS[name] = _Seat(server)
        return _SEATS.get(name)


def admitted() -> bool:
    """Starts the visitor's session, or tells them that the server is full."""
    context = get_script_run_ctx()
    if seat := context and _take_seat(context.session_id):
        seat.visitor = session.current()
        return True
    st.title("The server is full", anchor=False)
    st.markdown(
        f"Its limit on visitors is {_limit():,}, and each open tab counts as one. A place is free as soon as someone "
        "closes theirs. Your link stays as it is."
    )
    st.button("Try again", help="Asks for a place again.", type="primary")
    return False


def _call_the_roll() -> bool:
    """Whether a session was closed."""
    closed, now = False, time.monotonic()
    for name, seat in _SEATS.copy().items():
        if seat.server.is_active_session(name):
            seat.left = None
            continue
        seat.left = seat.left or now
        is_over = now - seat.left >= st.get_option("server.disconnectedSessionTTL") - _MARGIN
        if seat.visitor and (is_over or now - seat.left >= STUDY_GRACE):
            jobs.drop_unfinished(seat.visitor)
        if is_over:
            with _LOCK:
                del _SEATS[name]
            if not (loop := asyncio.ensure_future(seat.server.stopped).get_loop()).is_closed():
                loop.call_soon_threadsafe(_close, seat.server, name)
            closed = True
    return closed


def _close(server: runtime.Runtime, name: str) -> None:
    if not server.is_active_session(name):
        server.close_session(name)


def _keep_watch() -> None:
    owes_collection = False
    while True:
        time.sleep(_ROUND)
        closed = _call_the_roll()
        if owes_collection and not closed:
            gc.collect()  # a session is full of cycles, and an idle server would never free it
        owes_collection = closed


threading.Thread(target=_keep_watch, name="mspllar-attendance", daemon=True).start()
