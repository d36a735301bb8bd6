"""How often the latest counts of a file are questioned. The simulated series are complete, until some are emptied."""

import numpy as np
import pandas as pd

from benchmarks.calibration.designs import DESIGNS
from mspllar.sources.anomalies import shortfall_at_end

_NOTICEABLE = 20  # events


def is_questioned(design: str, unreported: int, seed: int) -> bool | None:
    """After the last `unreported` months are set to zero. None if that loses too few events to notice."""
    truth = DESIGNS[design]
    months = pd.period_range("1985-01", periods=truth.periods, freq="M")
    counts = pd.Series(truth.draw(np.random.default_rng((*design.encode(), seed)), truth.periods), months, float)
    late = np.arange(len(counts)) >= len(counts) - unreported
    if unreported and counts[late].sum() < _NOTICEABLE:
        return None
    return shortfall_at_end(counts.mask(late, 0.0)) is not None
