"""The wait for a new verdict's headline, alone and in a class, in turns with an earlier commit."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.classroom import DIFFERENT, arriving, rest, spread, windows
from benchmarks.release import EARLIER_VERDICT, released_copy
from benchmarks.timing import Row
from tests.browser import Dashboard, Visitor, chromium

_UNDER_THE_HEADLINE = "The likeliest explanation"
_YEARS = range(2012, 2017)


def _click_seconds(browser: Any, server: Dashboard, version: int, year: int) -> float:
    """From taking the covariate out of the sidebar."""
    visitor = Visitor(browser, server.url).open(f"?v={version}&window=1985-01~{year}-12")
    sentence, began = visitor.main.get_by_text(_UNDER_THE_HEADLINE), time.perf_counter()
    visitor.sidebar.get_by_role("button", name="Clear all").first.click()
    sentence.wait_for(state="hidden")
    sentence.wait_for()
    waited = time.perf_counter() - began
    visitor.settle().context.close()
    return waited


def _class_waits(server: Dashboard, version: int) -> list[float]:
    rest(server)
    with arriving(server, windows(0, version=version)) as (visitors, _), ThreadPoolExecutor(DIFFERENT) as pool:
        waits = list(pool.map(lambda visitor: visitor.until_text(_UNDER_THE_HEADLINE), visitors))
    rest(server)
    return waits


def headlines(environment: dict[str, str]) -> Iterator[Row]:
    with (
        released_copy(EARLIER_VERDICT) as release,
        Dashboard(environment, folder=release) as before,
        Dashboard(environment) as now,
    ):
        sides = (before, 2), (now, 3)  # each with the link version of its own first visit
        with chromium() as browser:
            clicks = [[_click_seconds(browser, *side, year) for side in sides] for year in _YEARS]
        old, new = map(statistics.median, zip(*clicks, strict=True))
        yield "From a click to the new headline, in Chromium", f"{new:.1f} s against {old:.1f} s"
        earlier, later = (spread(_class_waits(*side)) for side in sides)
        yield f"{DIFFERENT} visitors, each a new window: to the headline", f"{later}, against {earlier}"
