"""Studies run in the background, so that they outlast a rerun, can be stopped, and take turns between visitors."""

from collections.abc import Callable, Hashable
from concurrent.futures import wait
from contextlib import suppress
from typing import TypeVar

import streamlit as st

from mspllar.errors import StoppedError
from mspllar.ui import session
from mspllar.ui.turns import TURNS
from mspllar.ui.widgets import show
from mspllar.ui.workers import WORKERS, Job

Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.2
_POLLS_PER_UPDATE = 8
_KNOWN_SECONDS = 0.03  # an outcome that is already known comes back within this, and shows no progress


def _follow(job: Job, name: str) -> None:
    with show.row("center"):
        bar = st.progress(0.0, f"{name}: starting")
        st.button("Stop", f"stop {name}", "Ends the study. A simulation keeps what it has finished.", job.stop)
    # Frequent updates, a spinner's clock among them, keep a browser from drawing the charts that it is still loading.
    polls = 0
    with TURNS.aside():
        while not wait([job.outcome], _POLL_SECONDS).done:
            session.current()  # lets Streamlit end this run if the visitor has changed something
            if (polls := polls + 1) % _POLLS_PER_UPDATE == 0:
                done, total = job.counts
                idle = "starting" if polls == _POLLS_PER_UPDATE or job.used else "waiting for its turn"
                state = "stopping" if job.stopped.is_set() else f"{done:,} of {total:,}" if total else idle
                bar.progress(done / max(total, 1), f"{name}: {state}")


def _want(job: Job) -> Job:
    visitor = session.current()
    visitor.wanted[job] = visitor.settings if visitor.uses_sidebar else None
    job.resume()
    return job


def current(name: str, key: Hashable) -> Job | None:
    """The visitor's job for `key`, if there is one. This tab then no longer wants one for another key."""
    visitor = session.current()
    jobs = visitor.jobs.copy()
    for place, other in jobs.items():
        if place[0] == name and place[1] != key:
            visitor.wanted.pop(other, None)
    return _want(jobs[name, key]) if (name, key) in jobs else None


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
    visitor = session.current()
    place = st.empty()
    work = visitor.work
    jobs = visitor.jobs

    def start() -> Job:
        jobs.add(name, key, job := _want(Job(WORKERS, urgent, long=not at_once).start(compute)))
        return job

    def ask() -> None:
        start()
        work.is_changed = True

    job = current(name, key)
    if at_once and job is None:
        wait([(job := start()).outcome], _KNOWN_SECONDS)
    if job and not job.outcome.done():
        with place.container():
            _follow(job, name)
        place.empty()
    if job is None or job.stopped.is_set():
        label, help = button
        place.button(f"Stopped. {label}" if job else label, f"start {name}", help, ask, type="primary")
    with suppress(StoppedError):
        return job.outcome.result() if job else None
    return None
