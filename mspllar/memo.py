"""Keeping computed values, safely under threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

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
class _Slot:
    weight: int
    lock: threading.Lock = field(default_factory=threading.Lock)
    value: Any = None
    ready: bool = False


class Memo:
    """Computes each key once, even when asked for at the same moment, and forgets the least recently used."""

    def __init__(self, capacity: int = 512) -> None:
        self.capacity = capacity
        self._slots: OrderedDict[Hashable, _Slot] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Value], weight: int = 1) -> Value:
        with self._lock:
            slot = self._slots.setdefault(key, _Slot(weight))
            self._slots.move_to_end(key)
            while len(self._slots) > 1 and sum(each.weight for each in self._slots.values()) > self.capacity:
                self._slots.popitem(last=False)
        with slot.lock:
            if not slot.ready:
                slot.value, slot.ready = compute(), True
            return slot.value

    def peek(self, key: Hashable) -> Any:
        """The value if it is ready, and otherwise None."""
        slot = self._slots.get(key)
        return slot.value if slot else None

    def __reduce__(self) -> tuple[type["Memo"], tuple[int]]:
        """A copy sent to another process starts empty."""
        return Memo, (self.capacity,)
