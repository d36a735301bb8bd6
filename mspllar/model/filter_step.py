"""One period of the filter, laid open for teaching: prior, evidence, posterior."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mspllar.model.predictive import Mixture
from mspllar.model.results import Result
from mspllar.model.specification import whole_number

_MOST_COUNTS = 80


@dataclass(frozen=True, eq=False)
class FilterStep:
    period: Any
    count: float
    table: pd.DataFrame  # per regime: prior, expected, evidence, posterior
    distributions: pd.DataFrame  # P(count | regime, earlier counts), by count and regime


def filter_step(result: Result, position: int) -> FilterStep:
    position = whole_number("position", position, 0, len(result.data.counts) - 1)
    mixture, count = result.one_step_distribution(slice(position, position + 1)), result.data.counts[position]
    shape = (result.k_regimes, -1)
    weights, alphas = mixture.weights.reshape(shape), mixture.alphas.reshape(shape)
    prior = weights.sum(axis=1)
    given = [
        Mixture(weight[None] / weight.sum(), mean[None], alpha)
        for weight, mean, alpha in zip(weights + 1e-300, mixture.means.reshape(shape), alphas, strict=True)
    ]
    ends = [*(each.quantile(level)[0] for each in given for level in (0.002, 0.998)), count]
    counts = np.unique(np.linspace(np.nanmin(ends), np.nanmax(ends), _MOST_COUNTS).round())
    regimes = result.filtered_probabilities.columns
    table = {
        "prior": prior,
        "expected": [each.mean()[0] for each in given],
        "evidence": [1.0 if np.isnan(count) else np.exp(each.log_pmf(np.array([count]))[0]) for each in given],
        "posterior": result.filtered_probabilities.iloc[position],
    }
    distributions = pd.DataFrame(np.exp([each.log_pmf(counts) for each in given]).T, counts, regimes)
    return FilterStep(result.data.index[position], float(count), pd.DataFrame(table, regimes), distributions)


def most_surprising(result: Result) -> int:
    """The position of the count that moved the regime probabilities most."""
    return int((result.filtered_probabilities - result.predicted_probabilities).abs().sum(axis=1).argmax())
