"""Proper scores of predictive distributions for counts. Lower is better."""

from itertools import pairwise

import numpy as np
import pandas as pd

from mspllar.core import Flags, Floats
from mspllar.forecasting.mixture import Mixture

COVERAGE = 0.9
TAIL_LEVELS = {"passed_95": 0.95, "passed_99": 0.99}
_TAIL = 1e-5
_MOST_TERMS = 400
_MANY_COMPONENTS, _TERMS_IF_MANY = 200, 50  # a mixture over posterior draws is costly, and smooth


def ranked_probability_score(mixture: Mixture, counts: Floats) -> Floats:
    """The sum over k of (P(Y <= k) - [count <= k])**2; by the midpoint rule where it has very many terms."""
    low = mixture.quantile(_TAIL)
    high = mixture.quantile(1 - _TAIL) + 1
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


def _table(scores: dict[str, Floats], outcomes: Floats, passed: Flags, **ends: Floats) -> pd.DataFrame:
    """With whether the range held and each tail level was `passed`. A missing outcome has no scores."""
    flags = {"coverage": (ends["lower"] <= outcomes) & (outcomes <= ends["upper"])}
    table = pd.DataFrame(scores | flags | dict(zip(TAIL_LEVELS, passed, strict=True)), dtype=float)
    table[np.isnan(outcomes)] = np.nan
    return table.assign(**ends)


def proper_scores(mixture: Mixture, counts: Floats) -> pd.DataFrame:
    """A row per period."""
    known = np.nan_to_num(counts)
    lower = mixture.quantile((1 - COVERAGE) / 2)
    upper = mixture.quantile((1 + COVERAGE) / 2)
    scores = {"log_score": -mixture.log_pmf(known), "rps": ranked_probability_score(mixture, known)}
    passed = mixture.cdf(known - 1) >= np.array([*TAIL_LEVELS.values()])[:, None]
    return _table(scores, counts, passed, mean=mixture.mean(), lower=lower, upper=upper)


def sample_scores(draws: Floats, outcomes: Floats) -> pd.DataFrame:
    """The same for simulated `draws`, with a column for each outcome. They give no log score."""
    ordered = np.sort(draws, axis=0)
    size = len(draws)
    levels = [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2, *TAIL_LEVELS.values()]
    lower, upper, *tails = np.quantile(ordered, levels, axis=0, method="inverted_cdf")
    half_mean_difference = (2 * np.arange(size) + 1 - size) @ ordered / size**2
    scores = {"rps": abs(ordered - outcomes).mean(axis=0) - half_mean_difference}
    passed = outcomes > np.array(tails)
    return _table(scores, outcomes, passed, mean=ordered.mean(axis=0), lower=lower, upper=upper, observed=outcomes)
