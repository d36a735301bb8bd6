"""Runs a study's independent tasks on threads or a Dask cluster, with progress and a way to stop."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from mspllar import parallel
from mspllar.errors import StoppedError, whole_number
from mspllar.inference.estimator import Estimator, Search
from mspllar.memo import Memo

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Runner:
    """Where a study runs. No setting here changes its numbers.

    Parameters
    ----------
    workers : int, optional
        Tasks at a time; by default, one per core.
    executor : Executor or Client, optional
        A Dask `Client` or any `concurrent.futures.Executor`; by default, threads.
    progress : callable, optional
        Called with (tasks done, tasks in all), in the caller's thread.
    stop : threading.Event, optional
        Set it to end the study early.
    memo : Memo, optional
        Searches already made, which later studies reuse.
    """

    workers: int | None = None
    executor: Any = None
    progress: Callable[[int, int], None] | None = None
    stop: threading.Event | None = None
    memo: Memo = field(default_factory=Memo)

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole_number("workers", self.workers, 1, 100_000)

    def estimator(self, seed: int, cov_type: str = "hessian", *, inside_task: bool = True) -> Estimator:
        """One that shares this runner's memo. Within a task it keeps to one thread."""
        return Estimator(
            Search(seed, None, 1 if inside_task else self.workers or parallel.usable_cores(), self.memo), cov_type
        )

    def map(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The outcome of `task` for every one of `items`, in order. Raises StoppedError if stopped."""
        outcomes = [] if self.stop and self.stop.is_set() else self.until_stopped(task, items)
        if len(outcomes) < len(items):
            raise StoppedError
        return outcomes

    def until_stopped(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The outcomes, in order, up to where the study was stopped."""
        outcomes: list[Outcome] = []
        try:
            with ExitStack() as cleanup:
                for outcome in self._in_order(task, items, cleanup):
                    outcomes.append(outcome)
                    if self.progress:
                        self.progress(len(outcomes), len(items))
                    if self.stop and self.stop.is_set():
                        break
        except CancelledError:  # an executor may drop the waiting tasks of a stopped study
            if not (self.stop and self.stop.is_set()):
                raise
            if not outcomes:
                raise StoppedError from None
        return outcomes

    def counting(self, each: int, total: int, before: int = 0) -> Runner:
        """This runner, reporting a task as `each` units of work out of `total`, of which `before` are done."""
        report = self.progress
        return replace(self, progress=report and (lambda done, _: report(min(before + done * each, total), total)))

    def _in_order(
        self, task: Callable[[Item], Outcome], items: Sequence[Item], cleanup: ExitStack
    ) -> Iterator[Outcome]:
        if parallel.inside_task():
            yield from map(task, items)
            return
        executor, workers = self._pool(cleanup)
        # Few are queued at once, so that studies sharing an executor take turns and a stop is quick.
        pending: deque[Future[Outcome]] = deque()
        cleanup.callback(lambda: [future.cancel() for future in pending])
        for item in items:
            pending.append(executor.submit(parallel.as_task, task, item))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def _pool(self, cleanup: ExitStack) -> tuple[Executor, int]:
        if hasattr(self.executor, "get_executor"):
            threads = sum(self.executor.nthreads().values())
            return self.executor.get_executor(pure=False), self.workers or max(threads, 1)
        workers = self.workers or parallel.usable_cores()
        return self.executor or cleanup.enter_context(ThreadPoolExecutor(workers)), workers
