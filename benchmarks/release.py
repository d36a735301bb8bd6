"""This checkout against an earlier commit, in turns, so that both meet the same state of the machine."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import workloads
from benchmarks.dashboard import first_chart_seconds
from benchmarks.timing import Row
from tests.browser import chromium

RELEASE, EARLIER_VERDICT = "f931830", "0065d07"
_ROOT = Path(__file__).resolve().parents[1]
_SEEDS, _VERDICT_SEEDS, _SAME_OPTIMUM = 5, 12, 0.01

Timer = Callable[[str, int], list[float]]


@contextmanager
def released_copy(commit: str = RELEASE) -> Iterator[Path]:
    archive = subprocess.run(["git", "archive", commit], cwd=_ROOT, capture_output=True, check=True).stdout
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


@contextmanager
def _timer(checkout: Path) -> Iterator[Timer]:
    command, environment = [sys.executable, workloads.__file__], os.environ | {"PYTHONPATH": str(checkout)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, text=True) as worker:

        def timed(name: str, seed: int) -> list[float]:
            assert worker.stdin is not None
            assert worker.stdout is not None
            print(f"{name}\t{seed}", file=worker.stdin, flush=True)
            return [*map(float, worker.stdout.readline().split())]

        for name in (workloads.MANY_SETS, "2 regimes"):  # compiles the kernels
            timed(name, 0)
        yield timed


def _in_turns(timers: list[Timer], name: str, rounds: int) -> tuple[float, float, np.ndarray]:
    """Each side's median time, and by seed how much higher this checkout's log-likelihood is."""
    runs = np.array([[timer(name, seed) for timer in timers] for seed in range(rounds)])
    before, now = np.median(runs[..., 0], axis=0)
    return before, now, runs[:, 1, 1] - runs[:, 0, 1]


def _library(release: Path) -> Iterator[Row]:
    with ExitStack() as stack:
        timers = [stack.enter_context(_timer(checkout)) for checkout in (release, _ROOT)]
        before, now, gaps = _in_turns(timers, workloads.MANY_SETS, 101)
        assert abs(gaps).max() < 1e-8
        each = 1e6 / workloads.SETS
        measured = f"{now * each:.1f} µs against {before * each:.1f} µs: {before / now:.1f}×"
        yield f"Likelihood of {workloads.SETS:,} parameter sets, per set", measured
        before, now, _ = _in_turns(timers, workloads.LOCAL_FITS, 51)
        each = 1e3 / workloads.SERIES
        yield "One local fit with errors", f"{now * each:.2f} ms against {before * each:.2f} ms: {before / now:.1f}×"
        ratios = []
        for name in workloads.GLOBAL_FITS:
            before, now, gaps = _in_turns(timers, name, _SEEDS)
            ratios.append(before / now)
            optima = f"optimum higher on {(gaps > _SAME_OPTIMUM).sum()}, lower on {(gaps < -_SAME_OPTIMUM).sum()}"
            measured = f"{now:.3f} s against {before:.2f} s: {before / now:.1f}×; {optima} of {_SEEDS} seeds"
            yield f"Global fit with errors, {name}", measured
        yield "Geometric mean of the global fits", f"{statistics.geometric_mean(ratios):.1f}×"


def _first_start(release: Path, environment: dict[str, str]) -> Row:
    def cold(checkout: Path) -> float:
        with TemporaryDirectory() as empty:
            return first_chart_seconds(browser, environment | {"NUMBA_CACHE_DIR": empty}, "Compiling", checkout)

    with chromium() as browser:
        before, now = np.median([[cold(release), cold(_ROOT)] for _ in range(3)], axis=0)
    return "First start to first chart, compiling included", f"{now:.0f} s against {before:.0f} s"


def against_release(environment: dict[str, str]) -> Iterator[Row]:
    with released_copy() as release:
        yield from _library(release)
        yield _first_start(release, environment)


def verdict_against_earlier() -> Iterator[Row]:
    with released_copy(EARLIER_VERDICT) as release, _timer(release) as before, _timer(_ROOT) as now:
        runs = np.array(
            [[timer(workloads.VERDICT, seed) for timer in (before, now)] for seed in range(1 + _VERDICT_SEEDS)]
        )
    runs = runs[1:]  # the first compiles the kernels
    times, noise = np.median(runs[..., 0], axis=0), runs[..., 1].std(axis=0, ddof=1)
    yield "The first screen's verdict", f"{times[1]:.2f} s against {times[0]:.1f} s: {times[0] / times[1]:.1f}×"
    yield "Its probability's standard deviation over seeds", f"{noise[1]:.3f} against {noise[0]:.3f}"
