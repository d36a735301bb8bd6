"""What the benchmarks share."""

import statistics
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tests.fred_server import FredServer

Row = tuple[str, str]  # the work, and what was measured


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def median_seconds(work: Callable[[Any], object], cases: Iterable[Any]) -> float:
    return statistics.median(seconds(lambda case=case: work(case)) for case in cases)  # type: ignore[misc]


@contextmanager
def loopback_fred(recorded: Path | None) -> Iterator[dict[str, str]]:
    """Points this process at a stand-in for FRED, and gives the same settings for a server."""
    with FredServer(recorded) as server, TemporaryDirectory() as cache, server.in_use(cache):
        yield server.environment(cache)
