"""This checkout against another commit, in turns, so that both meet the same state of the machine."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import workloads
from benchmarks.timing import Row, seconds

_SEEDS = 5
_ENOUGH_SECONDS = 10  # after which no further turn begins
_ROOT = Path(__file__).resolve().parents[1]

Timer = Callable[[str, int], list[float]]


@contextmanager
def _copy_of(commit: str) -> Iterator[Path]:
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

        yield timed


def _in_turns(theirs: Callable[[int], list[float]], ours: Callable[[int], list[float]]) -> np.ndarray:
    """Runs x the two checkouts x what they give. The first may compile, so it is left out."""
    runs = [[theirs(0), ours(0)]]
    while len(runs) <= _SEEDS and sum(before[0] + now[0] for before, now in runs[1:]) < _ENOUGH_SECONDS:
        runs.append([theirs(len(runs)), ours(len(runs))])
    return np.array(runs[1:])


def _compared(runs: np.ndarray) -> str:
    before, now = np.median(runs[..., 0], axis=0)
    return f"{now:.3g} s against {before:.3g} s: {before / now:.2f}×"


def _commands(official: Path, output: Path) -> dict[str, list[str]]:
    program = ["-m", "mspllar"]
    found = {
        "Importing the library": ["-c", "from mspllar import MSPLLAR, studies"],
        "mspllar forecast defaults": [*program, "forecast", "defaults"],
        "mspllar report defaults": [*program, "report", "defaults", "-o", str(output / "report.html")],
        "mspllar panel defaults": [*program, "panel", "defaults"],
    }
    if official.is_dir():
        scenarios = ["--scenarios", *map(str, sorted(official.glob("2025-Table_*"))), "--window", "all"]
        workbook = ["--covariate", "Unemployment rate", "-o", str(output / "scenarios.xlsx")]
        found["A workbook of the Fed's scenarios"] = [*program, "report", "defaults", *scenarios, *workbook]
        found["mspllar panel, on Flanders"] = [*program, "panel", str(official / "flanders_bankruptcies_by_sector.csv")]
    return found


def _process(checkout: Path, words: list[str], _: int) -> list[float]:
    return [seconds(lambda: subprocess.run([sys.executable, *words], cwd=checkout, capture_output=True, check=True))]


def against(commit: str, official: Path) -> Iterator[Row]:
    with _copy_of(commit) as folder:
        with _timer(folder) as theirs, _timer(_ROOT) as ours:
            for name in workloads.WORK:
                runs = _in_turns(partial(theirs, name), partial(ours, name))
                yield name, f"{_compared(runs)}; the outcome moves by {np.mean(runs[:, 1, 1] - runs[:, 0, 1]):+.3f}"
        for name, words in _commands(official.absolute(), folder).items():
            yield name, _compared(_in_turns(partial(_process, folder, words), partial(_process, _ROOT, words)))
