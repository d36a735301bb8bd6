"""This checkout against another commit, in turns, so that both meet the same state of the machine."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import workloads
from benchmarks.timing import Row

_SEEDS = 5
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


def against(commit: str) -> Iterator[Row]:
    with _copy_of(commit) as folder, _timer(folder) as theirs, _timer(_ROOT) as ours:
        for name in workloads.WORK:
            runs = np.array([[theirs(name, seed), ours(name, seed)] for seed in range(1 + _SEEDS)])
            runs = runs[1:]  # the first compiles the kernels
            before, now = np.median(runs[..., 0], axis=0)
            gap = np.mean(runs[:, 1, 1] - runs[:, 0, 1])
            yield name, f"{now:.3g} s against {before:.3g} s: {before / now:.2f}×; the outcome moves by {gap:+.3f}"
