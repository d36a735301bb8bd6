"""Keeping computed values, safely under threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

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
        self._kept: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()  # value, weight
        self._claims: dict[Hashable, _Claim] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Value], weight: int = 1) -> Value:
        mine = _Claim()
        while True:
            with self._lock:
                if key in self._kept:
                    self._kept.move_to_end(key)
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
        return self._kept.get(key, (None,))[0]

    def give_way(self) -> None:
        """For a thread about to pause: those who wait for its values compute them instead."""
        self._end(lambda claim: claim.thread == threading.get_ident())

    def _keep(self, key: Hashable, value: Value, weight: int) -> Value:
        with self._lock:
            value = self._kept.setdefault(key, (value, weight))[0]
            while len(self._kept) > 1 and sum(each[1] for each in self._kept.values()) > self.capacity:
                self._kept.popitem(last=False)
        return value

    def _end(self, ends: Callable[[_Claim], bool]) -> None:
        with self._lock:
            for key in [key for key, claim in self._claims.items() if ends(claim)]:
                self._claims.pop(key).ended.set()

    def __reduce__(self) -> tuple[type["Memo"], tuple[int]]:
        """A copy sent to another process starts empty."""
        return Memo, (self.capacity,)
