"""Pages take turns at the interpreter, and those that have no chart yet go first.

A hundred threads that share one interpreter all finish last. One after another, half are done in half the time.
"""

import heapq
import itertools
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

LEASE = 0.4  # seconds; a slow fit or download then goes on beside the next turn, so it holds nobody up
HEAD_START = 10.0  # seconds that a chart may overtake other work by, so that nothing waits for ever


@dataclass(order=True)
class _Ticket:
    due: float
    number: int
    for_chart: bool = field(compare=False)
    called: threading.Event = field(default_factory=threading.Event, compare=False)


class Turns:
    """A queue of threads, of which one runs at a time."""

    def __init__(self, lease: float = LEASE) -> None:
        self._lease = lease
        self._numbers = itertools.count()
        self._lock = threading.Lock()
        self._mine = threading.local()
        self._queue: list[_Ticket] = []
        self._holder: _Ticket | None = None
        self._expiry = 0.0
        self._charts_done = threading.Event()
        self._charts_done.set()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    @contextmanager
    def taken(self, for_chart: bool = True) -> Iterator[None]:
        self.take(for_chart)
        try:
            yield
        finally:
            self.give_up()

    def take(self, for_chart: bool) -> None:
        """Join the queue, giving up any turn that this thread has, and wait."""
        ticket = _Ticket(time.monotonic() + (0 if for_chart else HEAD_START), next(self._numbers), for_chart)
        with self._lock:
            heapq.heappush(self._queue, ticket)
            self._replace_mine(ticket)
        while not ticket.called.wait(self._lease / 2):
            with self._lock:
                self._call_next()

    def give_up(self) -> None:
        with self._lock:
            self._replace_mine(None)

    def chart_shown(self) -> None:
        """The rest of this thread's page can wait for other visitors' charts."""
        if (ticket := getattr(self._mine, "ticket", None)) and ticket.for_chart:
            self.take(for_chart=False)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For waiting on something else."""
        ticket = getattr(self._mine, "ticket", None)
        self.give_up()
        yield
        if ticket:
            self.take(ticket.for_chart)

    def let_charts_pass(self) -> None:
        """For background work, before each of its tasks."""
        deadline = time.monotonic() + HEAD_START
        while not self._charts_done.wait(self._lease) and time.monotonic() < deadline:
            with self._lock:
                self._call_next()

    def _replace_mine(self, ticket: _Ticket | None) -> None:
        if self._holder is getattr(self._mine, "ticket", None):
            self._holder = None
        self._mine.ticket = ticket
        self._call_next()

    def _call_next(self) -> None:
        if time.monotonic() >= self._expiry:
            self._holder = None
        if self._holder is None and self._queue:
            self._holder = heapq.heappop(self._queue)
            self._expiry = time.monotonic() + self._lease
            self._holder.called.set()
        if any(ticket and ticket.for_chart for ticket in (self._holder, *self._queue)):
            self._charts_done.clear()
        else:
            self._charts_done.set()


TURNS = Turns()
