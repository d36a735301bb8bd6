"""Who is here: a limit on visitors, and the end of their studies and data once they have gone."""

import asyncio
import gc
import itertools
import threading
import time
from dataclasses import dataclass
from weakref import WeakSet

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import ScriptRunContext, get_script_run_ctx
from streamlit.runtime.state import SessionState

from mspllar.limits import most_visitors
from mspllar.ui import session
from mspllar.ui.widgets import jobs

STUDY_GRACE = 5.0  # seconds without a connection; a browser that lost it for a moment is back by then
_ROUND, _ROUNDS_PER_COLLECTION, _MOST_COLLECTIONS = 0.5, 4, 10
_MARGIN = 2.0  # Streamlit cannot close a session whose time is up, and would keep it until the next one ends


@dataclass
class _Seat:
    server: runtime.Runtime
    state: SessionState
    visitor: session.Session | None = None
    left: float | None = None


_SEATS: dict[str, _Seat] = {}
_DEPARTED: WeakSet[session.Session] = WeakSet()
_LOCK = threading.Lock()


def _take_seat(context: ScriptRunContext) -> _Seat | None:
    server, name = runtime.get_instance(), context.session_id
    with _LOCK:
        if name not in _SEATS and sum(map(server.is_active_session, _SEATS)) < most_visitors():
            _SEATS[name] = _Seat(server, context.session_state._state)  # noqa: SLF001
        return _SEATS.get(name)


def admitted() -> bool:
    """Starts the visitor's session, or tells them that the server is full."""
    context = get_script_run_ctx()
    if seat := context and _take_seat(context):
        seat.visitor = session.current()
        return True
    st.title("The server is full", anchor=False)
    st.markdown(
        f"Its limit on visitors is {most_visitors():,}, and each open tab counts as one. "
        "A place is free as soon as someone closes theirs. Your link stays as it is."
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
                loop.call_soon_threadsafe(_close, seat, name)
            _DEPARTED.update(filter(None, [seat.visitor]))
            closed = True
    return closed


def _close(seat: _Seat, name: str) -> None:
    if not seat.server.is_active_session(name):
        seat.server.close_session(name)
        # Streamlit's loop holds on to the last session that it served, and clear() would leave the widgets' callbacks.
        SessionState.__init__(seat.state)


def _keep_watch() -> None:
    """A session is full of cycles, which an idle server would never free. A thread may hold one for a while."""
    collections = 0
    for number in itertools.count():
        time.sleep(_ROUND)
        if _call_the_roll():
            collections = _MOST_COLLECTIONS
        elif _DEPARTED and collections and number % _ROUNDS_PER_COLLECTION == 0:
            collections -= 1
            gc.collect()


threading.Thread(target=_keep_watch, name="mspllar-attendance", daemon=True).start()
