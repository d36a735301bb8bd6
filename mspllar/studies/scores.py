"""Proper scores of predictive distributions for counts. Lower is better."""

from itertools import pairwise

import numpy as np
import pandas as pd

from mspllar.core.arrays import Floats
from mspllar.forecasting import Mixture

COVERAGE = 0.9
TAIL_LEVELS = {"passed_95": 0.95, "passed_99": 0.99}
_TAIL = 1e-5
_MOST_TERMS = 400
_MANY_COMPONENTS, _TERMS_IF_MANY = 200, 50  # a mixture over posterior draws is costly, and smooth


def ranked_probability_score(mixture: Mixture, counts: Floats) -> Floats:
    """The sum over k of (P(Y <= k) - [count <= k])**2; by the midpoint rule where it has very many terms."""
    low, high = mixture.quantile(_TAIL), mixture.quantile(1 - _TAIL) + 1
    most = _MOST_TERMS if mixture.weights.shape[1] < _MANY_COMPONENTS else _TERMS_IF_MANY
    cut = counts.clip(low, high)
    total = abs(counts - cut)  # each term between the distribution and a count outside it is 1
    for first, last, target in ((low, cut, 0.0), (cut, high, 1.0)):
        terms = int(min((last - first).max(), most))
        # Squared spacing puts the terms where a long right tail has its weight.
        wide = last - first > most
        edges = [
            np.where(wide, np.floor(first + (last - first) * (k / most) ** 2), np.minimum(first + k, last))
            for k in range(terms + 1)
        ]
        for start, stop in pairwise(edges):
            total += (stop - start) * (mixture.cdf((start + stop - 1) / 2) - target) ** 2
    return total


def proper_scores(mixture: Mixture, counts: Floats) -> pd.DataFrame:
    """A row per period; the scores are NaN where the count is missing."""
    known = np.nan_to_num(counts)
    below = mixture.cdf(known - 1)
    lower, upper = mixture.quantile((1 - COVERAGE) / 2), mixture.quantile((1 + COVERAGE) / 2)
    scores = pd.DataFrame(
        {
            "log_score": -mixture.log_pmf(known),
            "rps": ranked_probability_score(mixture, known),
            "coverage": ((lower <= known) & (known <= upper)).astype(float),
            **{name: (below >= level).astype(float) for name, level in TAIL_LEVELS.items()},
        }
    )
    scores[np.isnan(counts)] = np.nan
    return scores.assign(mean=mixture.mean(), lower=lower, upper=upper)


def sample_scores(draws: Floats, outcomes: Floats) -> pd.DataFrame:
    """The same for simulated `draws`, with a column for each outcome. They give no log score."""
    ordered, size = np.sort(draws, axis=0), len(draws)
    levels = [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2, *TAIL_LEVELS.values()]
    lower, upper, *tails = np.quantile(ordered, levels, axis=0, method="inverted_cdf")
    half_mean_difference = (2 * np.arange(size) + 1 - size) @ ordered / size**2
    scores = pd.DataFrame(
        {
            "rps": abs(ordered - outcomes).mean(axis=0) - half_mean_difference,
            "coverage": ((lower <= outcomes) & (outcomes <= upper)).astype(float),
            **{name: (outcomes > tail).astype(float) for name, tail in zip(TAIL_LEVELS, tails, strict=True)},
        }
    )
    scores[np.isnan(outcomes)] = np.nan
    return scores.assign(mean=ordered.mean(axis=0), lower=lower, upper=upper, observed=outcomes)
