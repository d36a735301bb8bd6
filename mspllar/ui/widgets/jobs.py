"""Studies run in the background, so that they outlast a rerun, can be stopped, and take turns between visitors."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Generic, TypeVar

import streamlit as st

from mspllar.analysis.state.settings import Settings
from mspllar.errors import StoppedError
from mspllar.inference import usable_cores
from mspllar.studies.runner import Runner
from mspllar.ui import session
from mspllar.ui.sharing import shared
from mspllar.ui.sharing.turns import TURNS
from mspllar.ui.sharing.workers import JobExecutor, Workers

Outcome = TypeVar("Outcome")

_WORKERS = Workers(usable_cores(), TURNS)  # an ordinary fit has threads of its own and never queues here
_POLL_SECONDS, _POLLS_PER_UPDATE = 0.2, 8
_KNOWN_SECONDS = 0.03  # an outcome that is already known comes back within this, and shows no progress


class _Job(Generic[Outcome]):
    def __init__(self, key: Hashable, compute: Callable[..., Outcome], executor: JobExecutor) -> None:
        self.key, self.executor, self.counts = key, executor, (0, 0)  # done, in all
        self.future: Future[Outcome] = Future()
        self.settings: Settings | None = None  # under which a page last asked for it, if the sidebar applies there
        threading.Thread(target=self._run, args=(compute,), name="mspllar-study", daemon=True).start()

    @property
    def stopped(self) -> bool:
        return self.executor.stopped.is_set()

    def _count(self, done: int, total: int) -> None:
        self.counts = done, total

    def _run(self, compute: Callable[..., Outcome]) -> None:
        runner = Runner(executor=self.executor, progress=self._count, stop=self.executor.stopped, memo=shared.SEARCHES)
        try:
            self.future.set_result(compute(runner=runner))
        except Exception as error:
            self.future.set_exception(error)


def drop_unfinished(visitor: session.Session, unless: Callable[[_Job], bool] = lambda _: False) -> None:
    for name, job in visitor.jobs.copy().items():
        if not job.future.done() and not unless(job):
            job.executor.stop()
            visitor.jobs.pop(name, None)


def drop_outdated(visitor: session.Session) -> None:
    """At the end of a page: work for settings that the visitor has left, unless the page has asked for it again."""
    drop_unfinished(visitor, unless=lambda job: job.settings in (None, visitor.settings))


def _follow(job: _Job[Outcome], name: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(0.0, f"{name}: starting")
        st.button("Stop", f"stop {name}", "Ends the study. A simulation keeps what it has finished.", job.executor.stop)
    # Frequent updates, a spinner's clock among them, keep a browser from drawing the charts that it is still loading.
    polls = 0
    with TURNS.aside():
        while not wait([job.future], _POLL_SECONDS).done:
            session.current()  # lets Streamlit end this run if the visitor has changed something
            if (polls := polls + 1) % _POLLS_PER_UPDATE == 0:
                done, total = job.counts
                idle = "starting" if polls == _POLLS_PER_UPDATE or job.executor.used else "waiting for its turn"
                state = "stopping" if job.stopped else f"{done:,} of {total:,}" if total else idle
                bar.progress(done / max(total, 1), f"{name}: {state}")


def current(name: str, key: Hashable) -> _Job | None:
    """The visitor's job for `key`, if there is one. One for another key is ended."""
    visitor = session.current()
    job = visitor.jobs.get(name)
    if job and job.key != key:
        job.executor.stop()
        visitor.jobs.pop(name, None)
        return None
    if job:
        job.settings = visitor.settings if visitor.uses_sidebar else None
    return job


def study(
    name: str,
    key: Hashable,
    compute: Callable[..., Outcome],
    button: tuple[str, str],
    at_once: bool = False,
    urgent: bool = False,
) -> Outcome | None:
    """The study's outcome for `key`. Until then, a `button` (its label and help) to start it, or its progress.

    `compute` is called with the keyword `runner`.
    """
    visitor, place = session.current(), st.empty()

    def start() -> None:
        if earlier := visitor.jobs.get(name):
            earlier.executor.stop()
        visitor.jobs[name] = _Job(key, compute, JobExecutor(_WORKERS, urgent, long=not at_once))

    if at_once and not current(name, key):
        start()
        wait([visitor.jobs[name].future], _KNOWN_SECONDS)
    job, outcome = current(name, key), None
    if job and not job.future.done():
        with place.container():
            _follow(job, name)
        place.empty()
    if job is None or job.stopped:
        label, help = button
        place.button(f"Stopped. {label}" if job else label, f"start {name}", help, start, type="primary")
    if job:
        try:
            outcome = job.future.result()
        except StoppedError:
            outcome = None
    return outcome
