"""Tasks on several cores. One rule keeps every pool from deadlock: a task never waits for another."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_THREAD = threading.local()


def _quotas(root: Path) -> Iterator[float]:
    """In cores, from Linux's control groups of either version. An unlimited group says "max" or -1."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = (int(word) for name in files for word in (root / name).read_text().split())
            if quota > 0:
                yield quota / period


@cache
def usable_cores(control_groups: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that this process may run on, or a container's CPU quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min([cores, *_quotas(control_groups)]))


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
