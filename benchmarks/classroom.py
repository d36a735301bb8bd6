"""A lecture hall on one server, against an earlier commit: a fixed number of WebSocket clients, on loopback."""

import statistics
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import psutil

from benchmarks.timing import Row, seconds
from tests.browser import Dashboard
from tests.sockets import Caller, eventually

SAME, DIFFERENT = 100, 30  # visitors
CHART_ROUNDS, MEMORY_ROUNDS = 3, 10
_KNOWN = "?v=3&window=1986-01~2016-12"
_STUDY = "simulation_lab?study=many&periods=5000&replications=10000"
_IDLE_PERCENT = 10


def windows(round_number: int, visitors: int = DIFFERENT) -> list[str]:
    """None of them is in another round."""
    first, last = round_number % 12 + 1, round_number // 12 + 1
    return [f"?v=3&window={1983 + k % 5}-{first:02}~{2011 + k // 5}-{last:02}" for k in range(visitors)]


def rest(server: Dashboard) -> None:
    eventually(lambda: psutil.Process(server.process.pid).cpu_percent(1.0) < _IDLE_PERCENT, 300)


@contextmanager
def arriving(server: Dashboard, links: Sequence[str]) -> Iterator[tuple[list[Caller], list[float]]]:
    """Everyone asks at once. Gives the visitors, who stay until the block ends, and their waits for a chart."""
    with ExitStack() as stack, ThreadPoolExecutor(len(links)) as pool:
        visitors = [stack.enter_context(Caller(server)) for _ in links]
        for visitor, link in zip(visitors, links, strict=True):
            visitor.ask(link)
        yield visitors, list(pool.map(lambda visitor: visitor.until("plotly_chart"), visitors))


def _waits(server: Dashboard, links: Sequence[str]) -> list[float]:
    rest(server)
    with arriving(server, links) as (_, waits):
        return waits


def _whole_pages(visitors: list[Caller]) -> list[float]:
    with ThreadPoolExecutor(len(visitors)) as pool:
        return list(pool.map(Caller.finish, visitors))


def spread(waits: list[float]) -> str:
    return f"median {statistics.median(waits):.1f} s, longest {max(waits):.1f} s"


def _to_the_chart(server: Dashboard) -> Iterator[Row]:
    loads = {
        f"{SAME} visitors, one fitted link": lambda _: [_KNOWN] * SAME,
        f"{DIFFERENT} visitors, each a new window": windows,
    }
    for title, links in loads.items():
        waits = [wait for number in range(CHART_ROUNDS) for wait in _waits(server, links(number))]
        yield f"{title}: to the chart", spread(waits)
    rest(server)


def _after_the_chart(server: Dashboard) -> Iterator[Row]:
    with arriving(server, [_KNOWN] * SAME) as (visitors, _):
        yield f"{SAME} visitors, one fitted link: to the end of the page", spread(_whole_pages(visitors))
    rest(server)
    with arriving(server, windows(CHART_ROUNDS)) as (visitors, _):
        late = []
        for link in windows(CHART_ROUNDS + 1, 5):
            with arriving(server, [link]) as (_, waits):
                late += waits
            time.sleep(1)
        yield f"A new window's chart, while {DIFFERENT} verdicts are weighed", spread(late)
        yield f"{DIFFERENT} visitors, each a new window: to the end of the page", spread(_whole_pages(visitors))
    rest(server)
    with Caller(server) as teacher:
        teacher.ask(_STUDY).finish()
        teacher.ask(_STUDY, press="Run the study").until("progress")
    yield "From closing a tab with a long study to an idle server", f"{seconds(lambda: rest(server)):.0f} s"


def _memory(server: Dashboard) -> Row:
    sizes = []
    for number in range(MEMORY_ROUNDS):
        rest(server)
        with arriving(server, [_KNOWN] * SAME + windows(CHART_ROUNDS + 2 + number)) as (visitors, _):
            _whole_pages(visitors[:SAME])
            sizes.append(psutil.Process(server.process.pid).memory_info().rss)
    title = f"Memory in each of {MEMORY_ROUNDS} rounds of {SAME + DIFFERENT} new visitors"
    return title, f"{', '.join(f'{size / 1e6:.0f}' for size in sizes)} MB"


def classroom(environment: dict[str, str]) -> Iterator[Row]:
    with Dashboard(environment) as server:
        with Caller(server) as first:  # compiles the kernels, and fits the link
            first.ask(_KNOWN).finish()
        yield from _to_the_chart(server)
        yield from _after_the_chart(server)
        yield _memory(server)
        if "Traceback" in server.log:
            raise RuntimeError(f"A page failed:\n{server.log}")
