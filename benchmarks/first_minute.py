"""A first start with no compiled kernels, in Chromium."""

import compileall
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from benchmarks.timing import Row
from tests.browser import Dashboard, Visitor, chromium

_ROOT = Path(__file__).resolve().parents[1]
_LATER_PAGES = ("Estimates", "Effects", "Diagnostics", "Compare", "Forecast")
_PATIENCE_MS, _POLLING_MS = 600_000, 200


def _processor_seconds(process: psutil.Process) -> float:
    times = process.cpu_times()
    return float(times.user + times.system + times.children_user + times.children_system)


def _first_visit(browser: Any, environment: dict[str, str], reading: float) -> dict[str, float]:
    """The first page is timed from the server's start. The visitor reads it for `reading` seconds, and clicks on."""
    visitor, found, began = Visitor(browser, ""), {}, time.perf_counter()
    visitor.page.set_default_timeout(_PATIENCE_MS)
    marks = {
        "first chart": "document.querySelector('.js-line')",
        "verdict": "document.body.textContent.includes('The likeliest explanation')",
        "whole first page": "document.querySelector('[data-testid=stApp]').dataset.testScriptState === 'notRunning'"
        " && document.querySelectorAll('.js-plotly-plot').length === 3",
    }
    with TemporaryDirectory() as empty, Dashboard(environment | {"NUMBA_CACHE_DIR": empty}, folder=_ROOT) as server:
        visitor.page.goto(server.url)
        for name, condition in marks.items():
            visitor.page.wait_for_function(condition, polling=_POLLING_MS)
            found[f"First start to the {name}"] = time.perf_counter() - began
        process = psutil.Process(server.process.pid)
        found["Processor time until then, all processes"] = sum(map(_processor_seconds, [process, *process.children()]))
        found["The server's own part of that"] = sum(process.cpu_times()[:2])
        time.sleep(reading)
        for title in _LATER_PAGES:
            clicked = time.perf_counter()
            assert not visitor.go(title).errors
            found[f"Then the whole {title} page"] = time.perf_counter() - clicked
        for child in process.children():
            child.kill()
    visitor.context.close()
    return found


def first_minute(environment: dict[str, str], rounds: int, reading: float) -> Iterator[Row]:
    compileall.compile_dir(_ROOT / "mspllar", quiet=1)  # as pip does
    with chromium() as browser:
        runs = [_first_visit(browser, environment, reading) for _ in range(rounds)]
    for name in runs[0]:
        yield name, f"{statistics.median(run[name] for run in runs):.1f} s"
