"""Proper scores of predictive distributions for counts. Lower is better."""

from itertools import pairwise

import numpy as np
import pandas as pd

from mspllar.model import Floats, Mixture

COVERAGE = 0.9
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
    lower, upper = mixture.quantile((1 - COVERAGE) / 2), mixture.quantile((1 + COVERAGE) / 2)
    scores = pd.DataFrame(
        {
            "log_score": -mixture.log_pmf(known),
            "rps": ranked_probability_score(mixture, known),
            "coverage": ((lower <= known) & (known <= upper)).astype(float),
        }
    )
    scores[np.isnan(counts)] = np.nan
    return scores.assign(mean=mixture.mean(), lower=lower, upper=upper)
