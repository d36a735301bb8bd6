# /// script
# dependencies = ["statsforecast>=2"]
# ///
"""Reads a JSON list of (counts, steps), and prints each one's deciles by period, from models of the logs."""

import json
import sys

import numpy as np
from statsforecast.models import AutoETS, AutoTheta

LEVELS = [20, 40, 60, 80]
DECILES = [*(f"lo-{each}" for each in reversed(LEVELS)), "mean", *(f"hi-{each}" for each in LEVELS)]


def forecasts(counts: list[float], steps: int) -> dict[str, list[list[float]]]:
    found = {}
    for name, model in {"ETS": AutoETS(season_length=12), "Theta": AutoTheta(season_length=12)}.items():
        logs = model.forecast(np.log1p(counts), steps, level=LEVELS)
        found[name] = np.expm1(np.column_stack([logs[each] for each in DECILES])).clip(0).tolist()
    return found


json.dump([forecasts(*case) for case in json.load(sys.stdin)], sys.stdout)
