"""Studies run in the background, so that they outlast a rerun, can be stopped, and take turns between visitors."""

import threading
import weakref
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Generic, TypeVar

import streamlit as st

from mspllar.errors import StoppedError
from mspllar.model import usable_cores
from mspllar.studies.runner import Runner
from mspllar.ui import session

Outcome = TypeVar("Outcome")

# All visitors' studies share one task per core. An ordinary fit has threads of its own and never queues here.
_TASKS = ThreadPoolExecutor(usable_cores(), "mspllar-task")
_STUDIES = ThreadPoolExecutor(64, "mspllar-study")
_POLL_SECONDS, _POLLS_PER_UPDATE = 0.2, 8
QUICK_PERIODS = 2000  # up to here, a comparison starts without its button
_KNOWN_SECONDS = 0.03  # an outcome that is already known comes back within this, and shows no progress


@dataclass(eq=False)
class _Job(Generic[Outcome]):
    key: Hashable
    future: Future[Outcome]
    stop: threading.Event
    counts: list[int]  # done, in all


def _start(key: Hashable, compute: Callable[[Runner], Outcome]) -> _Job[Outcome]:
    stop, counts = threading.Event(), [0, 0]

    def progress(done: int, total: int) -> None:
        counts[:] = done, total

    runner = Runner(executor=_TASKS, progress=progress, stop=stop, memo=session.SEARCHES)
    job = _Job(key, _STUDIES.submit(compute, runner), stop, counts)
    weakref.finalize(job, stop.set)  # when it is replaced, or its visitor has left
    return job


def _follow(job: _Job[Outcome], name: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(0.0, f"{name}: starting")
        st.button(
            "Stop", f"stop {name}", "Ends the study. A simulation keeps what it has finished.", on_click=job.stop.set
        )
    # Frequent updates, a spinner's clock among them, keep a browser from drawing the charts that it is still loading.
    polls = 0
    while not wait([job.future], _POLL_SECONDS).done:
        session.current()  # lets Streamlit end this run if the visitor has changed something
        if (polls := polls + 1) % _POLLS_PER_UPDATE == 0:
            done, total = job.counts
            state = "stopping" if job.stop.is_set() else f"{done:,} of {total:,}" if total else "starting"
            bar.progress(done / max(total, 1), f"{name}: {state}")


def begin(name: str, key: Hashable, compute: Callable[[Runner], Outcome], at_once: bool = True) -> _Job[Outcome] | None:
    """The visitor's job for `key`, if there is one. `study` will find it running."""
    kept = session.current().kept
    if name in kept and kept[name].key != key:
        kept.pop(name).stop.set()
    if at_once and name not in kept:
        kept[name] = _start(key, compute)
        wait([kept[name].future], _KNOWN_SECONDS)
    return kept.get(name)


def study(
    name: str, key: Hashable, compute: Callable[[Runner], Outcome], button: str, help: str, at_once: bool = False
) -> Outcome | None:
    """The study's outcome for `key`, after offering a button to start it and showing its progress."""
    kept, place = session.current().kept, st.empty()
    job, outcome = begin(name, key, compute, at_once), None
    if job and not job.future.done():
        with place.container():
            _follow(job, name)
        place.empty()
    if job is None or job.stop.is_set():
        label = f"Stopped. {button}" if job else button
        place.button(label, f"start {name}", help, lambda: kept.update({name: _start(key, compute)}), type="primary")
    if job:
        try:
            outcome = job.future.result()
        except StoppedError:
            outcome = None
    return outcome
