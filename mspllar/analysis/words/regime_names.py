"""A word such as "busier" for a regime whose counts plainly differ. Any other goes by its number alone.

The word describes the periods that the regime holds in, and claims no cause.
"""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.models.fit import Fit
from mspllar.models.switching import FEWEST_VISITS
from mspllar.text import capitalised, listed

CLEAR = 0.9  # the probability past which a period is said to be in a regime
# How often a period of the busier regime beats one of the quieter. A gap in the means would not do: the "quieter"
# regime can hold the worst crisis.
_PLAINLY = 0.75
_STANDARD_ERRORS = 2.0
_WORDS: WeakKeyDictionary[Fit, dict[int, str]] = WeakKeyDictionary()


def _plainly_above(rates: Floats, weights: Floats) -> Floats:
    """Regimes x regimes, from periods x regimes: whether the row's rates beat the column's, and by more than chance."""
    levels, level = np.unique(rates, return_inverse=True)
    visits = weights.sum(axis=0) + 1e-12
    shares = np.array([np.bincount(level, each, len(levels)) for each in weights.T]) / visits[:, None]
    beats = shares @ (shares.cumsum(axis=1) - shares / 2).T  # a tie counts as half
    error = np.sqrt((visits[:, None] + visits + 1) / (12 * np.outer(visits, visits)))  # Mann and Whitney's
    means = shares @ levels
    return np.asarray((beats >= np.maximum(_PLAINLY, 0.5 + _STANDARD_ERRORS * error)) & (means[:, None] > means))


def _words_for(result: Fit) -> dict[int, str]:
    data = result.data
    weights = result.smoothed_probabilities
    seen = seen_regimes(result)
    words = {regime: "hardly seen" for regime in weights if regime not in seen}
    if len(seen) > 1:
        known = ~np.isnan(data.counts)
        rates = data.counts / (1.0 if data.exposure is None else data.exposure)
        above = _plainly_above(rates[known], weights[seen].to_numpy()[known])
        high, low = ("busier", "quieter") if len(seen) == 2 else ("busiest", "quietest")
        for word, others in ((high, above.sum(axis=1)), (low, above.sum(axis=0))):
            words |= {regime: word for regime, number in zip(seen, others, strict=True) if number == len(seen) - 1}
    return words


def regime_words(result: Fit) -> dict[int, str]:
    """Of the regimes that have one."""
    if result not in _WORDS:
        _WORDS[result] = _words_for(result) if result.k_regimes > 1 else {}
    return _WORDS[result]


def regime_phrase(result: Fit | None, *regimes: int) -> str:
    """Such as "regime 2 (busier)". Without a result, or for all its regimes at once, just the numbers."""
    words = regime_words(result) if result and len(regimes) < result.k_regimes else {}
    named = (f"{each} ({words[each]})" if each in words else each for each in regimes)
    return f"regime{'s' if len(regimes) > 1 else ''} {listed(named)}"


def regime_name(result: Fit | None, regime: int) -> str:
    return capitalised(regime_phrase(result, regime))


def seen_regimes(result: Fit) -> list[int]:
    """Those that held for long enough to speak of."""
    visits = result.smoothed_probabilities.sum()
    return list(visits.index[visits >= min(FEWEST_VISITS, visits.max())])


def clear_regimes(probabilities: pd.DataFrame) -> pd.Series:
    """By period, the regime that is clear, or 0 where none is."""
    return probabilities.idxmax(axis=1).where(probabilities.max(axis=1) > CLEAR, 0)
