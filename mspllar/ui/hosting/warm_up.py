"""At the first start, a second process compiles what the first chart does not need, and leaves it in the cache.

A thread would not do: numba compiles one kernel at a time, and holds up the pages while it does. The steps use small
made-up series, and their results are thrown away.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from typing import Literal

import numpy as np
import pandas as pd

from mspllar.core import CACHE_FOLDER
from mspllar.model import MSPLLAR, PanelModel, Parameters
from mspllar.models.switching import compile_optimiser
from mspllar.parallel import usable_cores
from mspllar.studies import stress_test

_COUNTS = np.array([1, 0, 2, 1, 3, 6, 8, 5, 7, 4, 2, 1] * 5)
_REGIMES = Parameters([0.1, 0.6], [0.2, 0.2], [0.3, 0.3], [[0.9, 0.1], [0.1, 0.9]])
_SMOOTH = {"risk_sd": 0.5, "risk_rho": 0.8}
_JUMPS = _SMOOTH | {"jump_sd": 0.5, "jump_mean": 0.0, "jump_chance": 0.05, "outlier_chance": 0.05}
_FINISHED = CACHE_FOLDER and CACHE_FOLDER / "warmed"
_NICENESS = 10


def _with_risk(frailty: Literal["ar1", "jumps"]) -> tuple[MSPLLAR, Parameters]:
    risk = _JUMPS if frailty == "jumps" else _SMOOTH
    return MSPLLAR(_COUNTS, k_regimes=1, frailty=frailty), Parameters([0.5], [0.2], [0.2], risk=risk)


def _verdict() -> None:
    for model, parameters in (_with_risk("ar1"), _with_risk("jumps")):
        model.loglike(parameters)


def _optimiser() -> None:
    compile_optimiser(MSPLLAR(_COUNTS))


def _estimates() -> None:
    MSPLLAR(_COUNTS, method="exact").loglike(_REGIMES)


def _forecast() -> None:
    for model, parameters in (_with_risk("ar1"), (MSPLLAR(_COUNTS), _REGIMES)):
        stress_test(model.evaluate(parameters), {"Any": pd.DataFrame(index=[60, 61])}, warn=False).capital()


def _other_views() -> None:
    result = MSPLLAR(_COUNTS).evaluate(_REGIMES)
    result.decompose()
    result.predict("path")


def _sectors() -> None:
    model = PanelModel(pd.DataFrame({"one": _COUNTS, "other": _COUNTS[::-1]}))
    model.loglike(dict.fromkeys(model.param_names, 0.2))


# In the order that a visitor needs them. The first three must not need the first chart's kernels, which are not ready.
STEPS: tuple[Callable[[], None], ...] = (_verdict, _optimiser, _estimates, _forecast, _other_views, _sectors)


def start() -> subprocess.Popen[bytes] | None:
    """None if there is nothing to do, no core to do it on, or nowhere to leave the result."""
    if _FINISHED is None or _FINISHED.exists() or usable_cores() == 1:
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
    except OSError:
        return None


def finish(process: subprocess.Popen[bytes] | None) -> None:
    """Load the kernels into this process, and compile any that the other did not."""
    if process:
        process.communicate()
    for step in STEPS:
        step()


def _compile() -> None:
    for step in STEPS:
        step()
        print(step.__name__, flush=True)  # fails once the server has gone, which ends this process too
        if step is _optimiser and hasattr(os, "nice"):
            os.nice(_NICENESS)  # the first page waits for none of the rest
    if _FINISHED:
        _FINISHED.touch()


if __name__ == "__main__":
    _compile()
