"""The wait for a new verdict's headline, alone and in a class."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.classroom import DIFFERENT, arriving, rest, spread, windows
from benchmarks.timing import Row
from tests.browser import Dashboard, Visitor, chromium

_UNDER_THE_HEADLINE = "The likeliest explanation"
_YEARS = range(2012, 2017)


def _click_seconds(browser: Any, server: Dashboard, year: int) -> float:
    """From taking the covariate out of the sidebar."""
    visitor = Visitor(browser, server.url).open(f"?v=3&window=1985-01~{year}-12")
    sentence, began = visitor.main.get_by_text(_UNDER_THE_HEADLINE), time.perf_counter()
    visitor.sidebar.get_by_role("button", name="Clear all").first.click()
    sentence.wait_for(state="hidden")
    sentence.wait_for()
    waited = time.perf_counter() - began
    visitor.settle().context.close()
    return waited


def _class_waits(server: Dashboard) -> list[float]:
    rest(server)
    with arriving(server, windows(0)) as (visitors, _), ThreadPoolExecutor(DIFFERENT) as pool:
        waits = list(pool.map(lambda visitor: visitor.until_text(_UNDER_THE_HEADLINE), visitors))
    rest(server)
    return waits


def headlines(environment: dict[str, str]) -> Iterator[Row]:
    with Dashboard(environment) as server:
        with chromium() as browser:
            wait = statistics.median(_click_seconds(browser, server, year) for year in _YEARS)
        yield "From a click to the new headline, in Chromium", f"{wait:.1f} s"
        yield f"{DIFFERENT} visitors, each a new window: to the headline", spread(_class_waits(server))
