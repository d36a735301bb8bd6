"""Keeping computed values, safely under threads."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, Generic, TypeVar, cast

from cachetools import LRUCache

from mspllar.parallel import inside_task

Value = TypeVar("Value")


class lazy(Generic[Value]):
    """`functools.cached_property` without the lock that, before Python 3.12, all instances wait on."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: Any = None) -> Value:
        if instance is None:  # so that help() shows a property and its docstring
            return cast(Value, property(self._compute))
        return instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))


@dataclass
class _Claim:
    """A thread's word that it is computing a value."""

    thread: int = field(default_factory=threading.get_ident)
    ended: threading.Event = field(default_factory=threading.Event)


class Memo:
    """Keeps values by key, and forgets the least recently used.

    A thread that finds another computing its value waits for that. A pool's task computes it again instead, since the
    other may be waiting for the pool.
    """

    def __init__(self, capacity: int = 512) -> None:
        self.capacity = capacity
        self._kept: LRUCache[Hashable, tuple[Any, int]] = LRUCache(capacity, itemgetter(1))  # value, weight
        self._claims: dict[Hashable, _Claim] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Value], weight: int = 1) -> Value:
        mine = _Claim()
        while True:
            with self._lock:
                if key in self._kept:
                    return self._kept[key][0]
                claim = self._claims.setdefault(key, mine)
            if claim is mine or inside_task():
                break
            claim.ended.wait()
        try:
            return self._keep(key, compute(), weight)
        finally:
            self._end(lambda claim: claim is mine)

    def peek(self, key: Hashable) -> Any:
        """The value if it is ready, and otherwise None."""
        with self._lock:
            return self._kept.get(key, (None,))[0]

    def give_way(self, thread: threading.Thread) -> None:
        """For a thread about to pause: those who wait for its values compute them instead."""
        self._end(lambda claim: claim.thread == thread.ident)

    def _keep(self, key: Hashable, value: Value, weight: int) -> Value:
        with self._lock:
            return self._kept.setdefault(key, (value, min(weight, self.capacity)))[0]

    def _end(self, ends: Callable[[_Claim], bool]) -> None:
        with self._lock:
            for key in [key for key, claim in self._claims.items() if ends(claim)]:
                self._claims.pop(key).ended.set()

    def __reduce__(self) -> tuple[type["Memo"], tuple[int]]:
        """A copy sent to another process starts empty."""
        return Memo, (self.capacity,)
