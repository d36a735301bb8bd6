"""Tasks on several cores. One rule keeps every pool from deadlock: a task never waits for another."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_THREAD = threading.local()


@cache
def usable_cores() -> int:
    """The cores that this process may run on, or a container's CPU quota if that is less."""
    from joblib import cpu_count  # it takes a while to import

    return int(cpu_count())


def inside_task() -> bool:
    return getattr(_THREAD, "inside_task", False)


def as_task(task: Callable[[Item], Outcome], item: Item) -> Outcome:
    """The task then hands nothing to a pool, and computes for itself what it finds another thread computing."""
    before = inside_task()
    _THREAD.inside_task = True
    try:
        return task(item)
    finally:
        _THREAD.inside_task = before


def threads_for(workers: int | None) -> int:
    """By default one for each core, but a task keeps to its own thread."""
    return workers or (1 if inside_task() else usable_cores())


def spread(task: Callable[[Item], Outcome], items: Sequence[Item], workers: int | None = None) -> list[Outcome]:
    """The outcomes, in order, from threads that last as long as the call."""
    if (threads := min(threads_for(workers), len(items))) <= 1:
        return [*map(task, items)]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(partial(as_task, task), items))
