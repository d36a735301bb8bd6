"""One period of the filter, laid open for teaching: prior, evidence, posterior."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mspllar.checks import whole_number
from mspllar.models.switching.result import Result

_MOST_COUNTS = 80


@dataclass(frozen=True, eq=False)
class FilterStep:
    """How one period's count moves the regime probabilities."""

    period: object
    count: float
    table: pd.DataFrame  # per regime: prior, expected, evidence, posterior
    distributions: pd.DataFrame  # P(count | regime, earlier counts), by count and regime


def filter_step(result: Result, position: int) -> FilterStep:
    """The filter's step at a `position` of the sample, counted from 0."""
    position = whole_number("position", position, 0, len(result.data.counts) - 1)
    mixture = result.one_step_distribution(slice(position, position + 1))
    count = result.data.counts[position]
    prior = mixture.weights.reshape(result.k_regimes, -1).sum(axis=1)
    terms = len(mixture.shapes) // result.k_regimes
    given = [mixture.given(slice(regime * terms, (regime + 1) * terms)) for regime in range(result.k_regimes)]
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
