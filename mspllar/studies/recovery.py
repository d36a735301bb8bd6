"""One simulated series, fitted blind, with the fitted regimes matched to the true ones."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from mspllar.inference.estimator import Estimator, Search
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Parameters, Result, simulate


@dataclass(frozen=True, eq=False)
class Recovery:
    simulated: pd.DataFrame
    truth: pd.Series
    result: Result

    @property
    def agreement(self) -> float:
        """The share of periods whose most probable regime is the true one."""
        return float((self.result.regimes == self.simulated.regime).mean())


def recover(parameters: Parameters, nobs: int, seed: int = 0) -> Recovery:
    simulated = simulate(parameters, nobs, seed=seed)
    model = MSPLLAR(simulated["count"].rename("simulated count"), k_regimes=parameters.k_regimes)
    blind = Estimator(Search(seed)).fit(model)
    overlap = np.eye(parameters.k_regimes)[simulated.regime - 1].T @ blind.smoothed_probabilities.to_numpy()
    order = max(map(list, permutations(range(len(overlap)))), key=lambda order: overlap[:, order].trace())
    matched = blind.renumbered([regime + 1 for regime in order])
    return Recovery(simulated, model.evaluate(parameters).params, matched)
