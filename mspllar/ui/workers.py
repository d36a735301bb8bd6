"""Background work: all visitors' draws, verdicts and studies share one task per core, after any waiting chart."""

import itertools
import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from queue import Empty, PriorityQueue, SimpleQueue
from typing import Any

from mspllar.memo import Memo
from mspllar.parallel import usable_cores
from mspllar.studies.runner import Runner
from mspllar.ui.shared import SEARCHES
from mspllar.ui.turns import TURNS, Turns

FAIR_SHARE = 60.0  # seconds of work for which a job keeps its place in the queue; a verdict takes 2 to 10


class Workers:
    """Threads that run the tasks of the lowest rank first."""

    def __init__(self, threads: int, turns: Turns, memo: Memo) -> None:
        self.turns = turns
        self.memo = memo
        self._numbers = itertools.count()
        self._tasks: PriorityQueue[tuple[tuple[bool, float], int, Callable[[], None]]] = PriorityQueue()
        for number in range(threads):
            threading.Thread(target=self._serve, name=f"mspllar-task-{number}", daemon=True).start()

    def add(self, rank: tuple[bool, float], task: Callable[[], None]) -> None:
        self._tasks.put((rank, next(self._numbers), task))

    def _serve(self) -> None:
        while True:
            self._tasks.get()[-1]()


class Job(Executor):
    """A study. Its own thread hands the tasks to the workers, and does all the waiting.

    Short jobs finish in the order they came, and an `urgent` one, which a page cannot do without, before the others.
    One that is known to be `long`, or has had its share, queues anew for every task.
    """

    def __init__(self, workers: Workers, urgent: bool = False, long: bool = False) -> None:
        self.urgent = urgent
        self.long = long
        self.began = time.monotonic()
        self.used = 0.0
        self.counts = 0, 0  # tasks done, and in all
        self.outcome: Future[Any] = Future()
        self.stopped = threading.Event()
        self._may_run = threading.Event()
        self._workers = workers
        self._thread = threading.current_thread()
        self._pending: set[Future[Any]] = set()
        self._parked: SimpleQueue[Callable[[], None]] = SimpleQueue()  # each queues a task again
        self._may_run.set()

    def start(self, compute: Callable[..., Any]) -> "Job":
        """`compute` is called with the keyword `runner`."""
        runner = Runner(executor=self, progress=self._count, stop=self.stopped, memo=self._workers.memo)
        study = partial(_settle, self.outcome, partial(compute, runner=runner))
        self._thread = threading.Thread(target=study, name="mspllar-study", daemon=True)
        self._thread.start()
        return self

    def pause(self) -> None:
        """It keeps what it has finished, and begins no more tasks."""
        if not self.stopped.is_set() and self._may_run.is_set():
            self._may_run.clear()
            self._workers.memo.give_way(self._thread)

    def resume(self) -> None:
        self._may_run.set()
        with suppress(Empty):
            while True:
                self._parked.get_nowait()()

    def stop(self) -> None:
        """Tasks that have not begun never will."""
        self.stopped.set()
        self.resume()
        for future in self._pending.copy():
            future.cancel()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if not self._may_run.is_set():
            self._workers.memo.give_way(self._thread)
            self._may_run.wait()
        future: Future[Any] = Future()
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        if self.stopped.is_set():
            future.cancel()
        self._queue(future, partial(fn, *args, **kwargs))
        return future

    def _queue(self, future: Future[Any], task: Callable[[], Any]) -> None:
        is_short = not self.long and self.used < FAIR_SHARE
        rank = not (self.urgent and is_short), self.began if is_short else time.monotonic()
        self._workers.add(rank, partial(self._run, future, task))

    def _count(self, done: int, total: int) -> None:
        self.counts = done, total

    def _run(self, future: Future[Any], task: Callable[[], Any]) -> None:
        if not self._may_run.is_set():
            self._parked.put(partial(self._queue, future, task))
            if self._may_run.is_set():  # it was resumed meanwhile
                self.resume()
            return
        if not future.cancelled():
            self._workers.turns.let_charts_pass()
        if future.set_running_or_notify_cancel():
            began = time.monotonic()
            _settle(future, task)
            self.used += time.monotonic() - began


def _settle(future: Future[Any], compute: Callable[[], Any]) -> None:
    try:
        future.set_result(compute())
    except Exception as error:
        future.set_exception(error)


WORKERS = Workers(usable_cores(), TURNS, SEARCHES)  # an ordinary fit has threads of its own and never queues here


MOST_FITS = 8  # for which a study is remembered


class JobList(dict[tuple[str, Hashable], Job]):
    """By name, and by what the job depends on. Other threads change it, so it is read through copies."""

    @property
    def any_asked_for(self) -> bool:
        return any(job.long for job in self.copy().values())

    def add(self, name: str, key: Hashable, job: Job) -> None:
        """Those started by a button are kept for several fits. The others are quick to make again."""
        earlier = {place: each for place, each in self.copy().items() if place[0] == name and place[1] != key}
        long = [place for place, each in earlier.items() if each.long]
        quick = [place for place, each in earlier.items() if not each.long and each.outcome.done()]
        for place in (*long[: 1 - MOST_FITS], *quick, (name, key)):
            self._drop(place)
        self[name, key] = job

    def tend(self, is_wanted: Callable[[Job], bool]) -> None:
        """A job that is not wanted waits, if a button started it, and is otherwise dropped."""
        for place, job in self.copy().items():
            if job.outcome.done() or is_wanted(job):
                job.resume()
            elif job.long:
                job.pause()
            else:
                self._drop(place)

    def drop_unfinished(self) -> None:
        for place, job in self.copy().items():
            if not job.outcome.done():
                self._drop(place)

    def _drop(self, place: tuple[str, Hashable]) -> None:
        if job := self.pop(place, None):
            job.stop()
