"""What one visitor waits for, timed in Chromium."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.timing import Row
from mspllar import simulate
from mspllar.studies.replication import CASES
from tests.browser import Dashboard, Visitor, chromium

# Timed inside the page, from the click until the first chart's lines have changed.
_CLICK_AND_TIME = """button => {
    const drawn = () => [...document.querySelectorAll('.js-line')].map(line => line.getAttribute('d')).join();
    const before = drawn(), began = performance.now();
    button.click();
    window.redrawn = new Promise((resolve, reject) => {
        const look = () => {
            const now = drawn(), waited = (performance.now() - began) / 1000;
            if (now && now !== before) resolve(waited);
            else if (waited > 120) reject(new Error('The chart was not redrawn'));
            else setTimeout(look, 20);
        };
        look();
    });
}"""


def start_click(visitor: Any, label: str, sidebar: bool = True) -> None:
    area = visitor.sidebar if sidebar else visitor.main
    area.locator("button:visible").get_by_text(label, exact=True).first.evaluate(_CLICK_AND_TIME)


def redraw_seconds(visitor: Any) -> float:
    return float(visitor.page.evaluate("window.redrawn"))


def fresh_fit_seconds(visitor: Any, year: int) -> float:
    """From one regime to two, on a window that the server has not fitted with two."""
    visitor.open(f"?regimes=1&window=1985-01~{year}-12")
    start_click(visitor, "2")
    return redraw_seconds(visitor)


def first_chart_seconds(
    browser: Any, environment: dict[str, str], message: str = "", checkout: Path | None = None
) -> float:
    visitor, began = Visitor(browser, ""), time.perf_counter()
    with Dashboard(environment, folder=checkout) as server:
        visitor.page.goto(server.url)
        if message:
            visitor.page.get_by_text(message).wait_for()
        visitor.page.wait_for_function("document.querySelector('.js-line')", polling=50)
        waited = time.perf_counter() - began
    visitor.context.close()
    return waited


def waits(environment: dict[str, str]) -> Iterator[Row]:
    with chromium() as browser:
        warm = statistics.median(first_chart_seconds(browser, environment) for _ in range(3))
        yield "Server start to first chart", f"{warm:.1f} s"
        with Dashboard(environment) as server:
            visitor = Visitor(browser, server.url).open()
            times = [fresh_fit_seconds(visitor, year) for year in range(2011, 2018)]
            yield "Sidebar change to redrawn chart, a new two-regime fit", f"{statistics.median(times):.2f} s"

            counts = simulate(CASES[2], 100_000, seed=0)["count"].to_csv(index=False).encode()
            visitor.open("data").upload("simulated.csv", counts).go("Overview")
            times = []
            for label in ("One step ahead", "Smoothed") * 2:
                start_click(visitor, label, sidebar=False)
                times.append(redraw_seconds(visitor))
                visitor.settle()
            yield "Redrawing the Overview of 100,000 simulated counts", f"{statistics.median(times):.2f} s"
