"""Who is here: a limit on open tabs, a returning visitor's work, and its release once they have long gone."""

import gc
import itertools
import logging
import threading
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import isinf

import streamlit as st

from mspllar.limits import most_visitors
from mspllar.locations import work_folder
from mspllar.text import plural
from mspllar.ui import address, session
from mspllar.ui.hosting import cookie
from mspllar.ui.keeping import Keeper
from mspllar.ui.session import Session
from mspllar.ui.streamlit_internals import Connection
from mspllar.ui.workspace import Workspace

STUDY_GRACE = 5.0  # seconds without a connection; a browser that lost it for a moment is back by then
RECONNECTION = 60.0  # seconds after which a tab comes back as if reloaded
_MOST_CLOSED_TABS = 8  # of one browser
_ROUND = 0.5
_ROUNDS_PER_COLLECTION = 4
_MOST_COLLECTIONS = 10
_MARGIN = 2.0  # Streamlit cannot close a session whose time is up, and would keep it until the next one ends
_TICKET = "mspllar_ticket"


@dataclass(eq=False)
class _Ticket:
    """It lies in Streamlit's state of a tab, and goes when that does."""

    token: str


@dataclass(eq=False)
class _Seat:
    ticket: Callable[[], _Ticket | None]
    token: str
    connection: Connection = field(default_factory=Connection)
    visitor: Session | None = None
    seen: float = field(default_factory=time.monotonic)

    @property
    def is_taken(self) -> bool:
        is_open = self.connection.is_open
        return self.ticket() is not None if is_open is None else is_open


_SEATS: list[_Seat] = []
_WORKSPACES: dict[str, tuple[Workspace, float]] = {}  # by token, each with the time at which a tab was last seen
_RELEASED: weakref.WeakSet[Workspace] = weakref.WeakSet()
_LOCK = threading.Lock()
_RESTORED = threading.Event()


def _duration(seconds: float) -> str:
    unit, size = next(pair for pair in (("hour", 3600), ("minute", 60), ("second", 1)) if seconds % pair[1] == 0)
    return plural(int(seconds // size), unit)


def promise(workspace: Workspace) -> str:
    if workspace.keeper:
        return f"Your files and work are kept on this computer, in {workspace.keeper.folder}."
    if isinf(workspace.kept_for):
        return "Your files and work stay until you stop mspllar, through any reload."
    return f"Your files and work survive a reload, and are released {_duration(workspace.kept_for)} after you leave."


def _too_late(workspace: Workspace) -> str:
    reason = (
        "mspllar has been restarted since"
        if isinf(workspace.kept_for)
        else f"this server releases them {_duration(workspace.kept_for)} after you leave, or when it restarts"
    )
    return f"Your earlier files and work are no longer here: {reason}. If you saved the analysis, open it under Export."


def _arrive(workspace: Workspace, page: str) -> Session:
    """A tab that had this address carries on, preferably one that has gone. Any other address is a link."""
    query = st.query_params.to_dict()

    def has_address(tab: Session) -> bool:
        return query in (tab.query, {name: text for name, text in tab.query.items() if name not in address.OF_THE_PAGE})

    alike = list(filter(has_address, reversed(workspace.tabs)))
    connected = [seat.visitor for seat in _SEATS.copy() if seat.is_taken]
    earlier = max(alike, key=lambda tab: (tab not in connected, tab.page == page), default=None)
    if earlier is None:
        return address.opened(query, workspace)
    if earlier not in connected:
        workspace.tabs = [tab for tab in workspace.tabs if tab is not earlier]
    return earlier.reloaded()


def _arrive_after_a_restart(workspace: Workspace, page: str) -> Session:
    """The first browser gets the work that was kept. A later one may be another person's, on the same computer."""
    assert workspace.keeper is not None
    with _LOCK:
        is_first = not _RESTORED.is_set()
        _RESTORED.set()
    problems = workspace.keeper.restore(workspace.works, workspace.store) if is_first else []
    latest = next(iter(workspace.works.values()), None)
    visitor = _arrive(workspace, page)
    if latest and not st.query_params.keys() - address.OF_THE_PAGE:
        visitor = replace(visitor, work=latest, _settings=latest.settings)
    visitor.notices += problems
    return visitor


def _new_workspace() -> Workspace:
    kept_for = cookie.kept_for()
    folder = work_folder() if isinf(kept_for) else None
    return Workspace(kept_for, Keeper(folder) if folder else None)


def _take_seat(ticket: _Ticket) -> tuple[_Seat, Workspace, bool] | None:
    """Also whether the workspace is new."""
    with _LOCK:
        seat = next((each for each in _SEATS if each.ticket() is ticket), None)
        if seat is None:
            if sum(bool(each.connection.is_open) for each in _SEATS) >= most_visitors():
                return None
            _SEATS.append(seat := _Seat(weakref.ref(ticket), ticket.token))
        is_new = ticket.token not in _WORKSPACES
        workspace = _new_workspace() if is_new else _WORKSPACES[ticket.token][0]
        _WORKSPACES[ticket.token] = workspace, time.monotonic()
        return seat, workspace, is_new


def _say_full() -> None:
    st.title("The server is full", anchor=False)
    st.markdown(
        f"Its limit on visitors is {most_visitors():,}, and each open tab counts as one. "
        "A place is free as soon as someone closes theirs. Your link stays as it is."
    )
    st.button("Try again", help="Asks for a place again.", type="primary")


def admitted(page: str) -> bool:
    """Starts or resumes the visitor's session, or tells them that the server is full."""
    sent = cookie.read()
    ticket = st.session_state.setdefault(_TICKET, _Ticket(sent.token))
    if (taken := _take_seat(ticket)) is None:
        _say_full()
        return False
    seat, workspace, is_new = taken
    if not session.has_started() or session.current().workspace is not workspace:
        if is_new and workspace.keeper:
            visitor = _arrive_after_a_restart(workspace, page)
        else:
            visitor = _arrive(workspace, page)
            visitor.notices += [_too_late(workspace)] if is_new and sent.had_work else []
        st.session_state[session.KEY] = visitor
    seat.visitor = visitor = session.current()
    seat.seen = time.monotonic()
    visitor.is_here = True
    others = [tab for tab in workspace.tabs if tab is not visitor]
    closed = [tab for tab in others if not tab.is_here][:-_MOST_CLOSED_TABS]
    workspace.tabs = [*(tab for tab in others if tab not in closed), visitor]
    visitor.follow_other_tabs()
    cookie.write(cookie.Cookie(ticket.token, workspace.exceeds_a_link), isinf(workspace.kept_for))
    return True


def _call_the_roll(now: float) -> set[str]:
    """The tokens of those with a tab open."""
    patience = min(RECONNECTION, st.get_option("server.disconnectedSessionTTL") - _MARGIN)
    attended = set()
    for seat in _SEATS.copy():
        if seat.is_taken:
            seat.seen = now
            attended.add(seat.token)
        is_over = now - seat.seen > max(patience, 0)
        if seat.visitor:
            seat.visitor.is_here = now - seat.seen < STUDY_GRACE and not is_over
        if is_over:
            _SEATS.remove(seat)
            seat.connection.forget()
            if seat.visitor:
                seat.visitor.rest()
    return attended


def _release_the_overdue(now: float, attended: set[str]) -> bool:
    """Whether there were any. No more are kept for those who have left than may be here at once."""
    gone = []
    for token, (workspace, seen) in _WORKSPACES.items():
        workspace.tend_jobs()
        if token in attended:
            _WORKSPACES[token] = workspace, now
        else:
            gone.append((workspace.exceeds_a_link, seen, token, workspace))
    overdue = False
    for place, (has_work, seen, token, workspace) in enumerate(sorted(gone, reverse=True)):
        kept_for = (
            workspace.kept_for if has_work or isinf(workspace.kept_for) else min(workspace.kept_for, RECONNECTION)
        )
        if now - seen >= (kept_for if place < most_visitors() else min(kept_for, RECONNECTION)):
            del _WORKSPACES[token]
            workspace.release()
            _RELEASED.add(workspace)
            overdue = True
    return overdue


def _keep_watch() -> None:
    """A session is full of cycles, which an idle server would never free. A thread may hold one for a while."""
    collections = 0
    for number in itertools.count():
        time.sleep(_ROUND)
        try:
            with _LOCK:
                now = time.monotonic()
                collections = _MOST_COLLECTIONS if _release_the_overdue(now, _call_the_roll(now)) else collections
        except Exception:
            logging.getLogger("mspllar").exception("The watch over visitors missed a round")
        if _RELEASED and collections and number % _ROUNDS_PER_COLLECTION == 0:
            collections -= 1
            gc.collect()


threading.Thread(target=_keep_watch, name="mspllar-attendance", daemon=True).start()
