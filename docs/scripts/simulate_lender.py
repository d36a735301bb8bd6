"""Writes the tutorial's simulated file: python -m docs.scripts.simulate_lender"""

from pathlib import Path

import numpy as np
import pandas as pd

from mspllar import Parameters, simulate

FILE = Path(__file__).resolve().parents[1] / "simulated_lender.csv"
MONTHS = pd.period_range("2005-01", "2024-12", freq="M", name="month")
TRUTH = Parameters(d=[0.1], a=[0.2], b=[0.45], beta={"unemployment": [0.08]})


def unemployment(random: np.random.Generator) -> pd.Series:
    """An invented economy, with a long slump from 2008 and a short one from 2019."""
    turns = {0: 5.0, 36: 4.6, 54: 9.0, 66: 8.8, 110: 5.2, 168: 4.2, 178: 7.0, 204: 4.8, 239: 4.6}
    path = np.interp(np.arange(len(MONTHS)), list(turns), list(turns.values()))
    return pd.Series(path + random.normal(0, 0.1, len(MONTHS)), MONTHS, name="unemployment").round(1)


if __name__ == "__main__":
    random = np.random.default_rng(0)
    economy = unemployment(random)
    defaults = simulate(TRUTH, len(MONTHS), economy.to_frame(), seed=random)["count"].astype(int)
    pd.concat([defaults.rename("defaults"), economy], axis=1).to_csv(FILE, lineterminator="\n")
