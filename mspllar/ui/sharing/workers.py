"""The threads that all visitors' draws, verdicts and studies share: one task per core, after any waiting chart."""

import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from queue import PriorityQueue
from typing import Any

from mspllar.ui.sharing.turns import Turns

FAIR_SHARE = 60.0  # seconds of work for which a job keeps its place in the queue; a verdict takes 5 to 20


@dataclass(order=True)
class _Task:
    rank: tuple[bool, float, int]
    work: Callable[[], Any] = field(compare=False)
    future: Future[Any] = field(compare=False)
    executor: "JobExecutor" = field(compare=False)


class Workers:
    """Short jobs finish one after another, in the order they came. A long one queues anew for every task."""

    def __init__(self, threads: int, turns: Turns) -> None:
        self._turns, self._numbers = turns, itertools.count()
        self._tasks: PriorityQueue[_Task] = PriorityQueue()
        for number in range(threads):
            threading.Thread(target=self._serve, name=f"mspllar-task-{number}", daemon=True).start()

    def add(self, executor: "JobExecutor", work: Callable[[], Any]) -> Future[Any]:
        is_short = not executor.long and executor.used < FAIR_SHARE
        rank = not (executor.urgent and is_short), executor.began if is_short else time.monotonic(), next(self._numbers)
        self._tasks.put(task := _Task(rank, work, Future(), executor))
        return task.future

    def _serve(self) -> None:
        while True:
            self._run(self._tasks.get())

    def _run(self, task: _Task) -> None:
        if not task.future.cancelled():
            self._turns.let_charts_pass()
        if task.future.set_running_or_notify_cancel():
            began = time.monotonic()
            try:
                task.future.set_result(task.work())
            except Exception as error:
                task.future.set_exception(error)
            task.executor.used += time.monotonic() - began


class JobExecutor(Executor):
    """One job's way to the workers. A page cannot do without an `urgent` job. A `long` one is known to be so."""

    def __init__(self, workers: Workers, urgent: bool = False, long: bool = False) -> None:
        self.urgent, self.long, self.began, self.used = urgent, long, time.monotonic(), 0.0
        self.stopped = threading.Event()
        self._workers = workers
        self._pending: set[Future[Any]] = set()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = self._workers.add(self, lambda: fn(*args, **kwargs))
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        if self.stopped.is_set():
            future.cancel()
        return future

    def stop(self) -> None:
        """Tasks that have not begun never will."""
        self.stopped.set()
        for future in self._pending.copy():
            future.cancel()
