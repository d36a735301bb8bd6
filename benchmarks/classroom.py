"""Twenty Chromium sessions on one server, for a fixed number of rounds, all on loopback."""

import statistics
from collections.abc import Iterator
from typing import Any

import psutil

from benchmarks.dashboard import fresh_fit_seconds, redraw_seconds, start_click
from benchmarks.timing import Row
from tests.browser import Dashboard, Visitor, chromium

STUDENTS, ROUNDS = 20, 3
_PRIVATE_NAME, _PRIVATE_KEY = "private-ledger", "0123456789abcdef0123456789abcdef"


def _all_at_once(students: list[Any], server: psutil.Process, windows: list[str]) -> tuple[list[float], float]:
    """Everyone goes from one regime to two. Returns their waits, and the server's CPU seconds."""
    for student, window in zip(students, windows, strict=True):
        student.open(f"?regimes=1&window={window}")
    before = sum(server.cpu_times()[:2])
    for student in students:
        start_click(student, "2")
    waits = [redraw_seconds(student) for student in students]
    if failures := [error for student in students for error in student.settle().errors]:
        raise RuntimeError(f"A page failed: {failures[0]}")
    return waits, sum(server.cpu_times()[:2]) - before


def _summary(waits: list[float], cpu: float) -> str:
    return f"median {statistics.median(waits):.1f} s, longest {max(waits):.1f} s; server CPU {cpu:.1f} s a round"


def classroom(environment: dict[str, str]) -> Iterator[Row]:
    with Dashboard(environment) as dashboard, chromium() as browser:
        server, teacher = psutil.Process(dashboard.process.pid), Visitor(browser, dashboard.url).open("covariates")
        teacher.click("FRED connection").type("FRED API key", _PRIVATE_KEY).go("Data")
        teacher.upload(f"{_PRIVATE_NAME}.csv", b"count\n" + b"3\n1\n4\n1\n5\n9\n2\n6\n" * 20)
        memory = [server.memory_info().rss]
        students = [Visitor(browser, dashboard.url) for _ in range(STUDENTS)]
        yield (
            f"{STUDENTS} sessions ask for the same new fit",
            _summary(*_all_at_once(students, server, ["1986-01~2016-12"] * STUDENTS)),
        )
        waits: list[float] = []
        cpu = 0.0
        for number in range(ROUNDS):
            windows = [f"{1983 + k % 5}-0{number + 2}~{2014 + k // 5}-12" for k in range(STUDENTS)]
            times, used = _all_at_once(students, server, windows)
            waits, cpu = waits + times, cpu + used / ROUNDS
            memory.append(server.memory_info().rss)
        yield f"{STUDENTS} sessions each ask for a different fit", _summary(waits, cpu)
        yield (
            "Server memory: one session, then after each round",
            f"{', '.join(f'{size / 1e6:.0f}' for size in memory)} MB",
        )

        pages = [student.go("Covariates").page.content() for student in students]
        leaks = sum(_PRIVATE_NAME in page or _PRIVATE_KEY in page for page in [*pages, dashboard.log])
        yield "Other sessions, and the log, showing one visitor's upload or key", f"{leaks} of {len(pages) + 1}"

        quiet = [fresh_fit_seconds(students[0], year) for year in (2008, 2009, 2010)]
        teacher.go("Simulation lab").click("Monte Carlo").type("Periods", "5000")
        teacher.main.get_by_role("slider", name="Simulated series").press("End")
        teacher.settle().main.locator("button:visible").filter(has_text="Run the study").click()
        busy = [fresh_fit_seconds(students[0], year) for year in (2011, 2012, 2013)]
        teacher.click("Stop")  # fails if the study had ended before the measurements did
        measured = f"{statistics.median(busy):.1f} s, against {statistics.median(quiet):.1f} s without"
        yield "A new fit during another visitor's Monte Carlo study", measured
