"""A word for each regime, such as "busier". It describes the periods that the regime holds in, and claims no cause."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from scipy.stats import rankdata

from mspllar.models import Fit
from mspllar.models.switching import FEWEST_VISITS
from mspllar.text import capitalised, listed

# The gap in mean percentile that earns names by the counts. With two regimes, a period of the busier then beats one of
# the quieter three times in four. A gap in the means would not do: the "quieter" regime can hold the worst crisis.
_DISTINCT = 0.25
_BY_COUNT = ("quieter", "busier"), ("quietest", "busiest")
_BY_SHARE = ("less common", "more common"), ("least common", "most common")
_WORDS: WeakKeyDictionary[Fit, dict[int, str]] = WeakKeyDictionary()


def _ranks(number: int, words: tuple[tuple[str, str], tuple[str, str]]) -> Sequence[str]:
    """From the lowest to the highest."""
    lowest, highest = words[1]
    inner = [f"second {lowest}", f"third {highest}", f"second {highest}"]
    between = {3: inner[2:], 4: inner[::2], 5: inner}
    return ["usual"] if number == 1 else words[0] if number == 2 else [lowest, *between[number], highest]


def _words_for(result: Fit) -> dict[int, str]:
    data, weights = result.data, result.smoothed_probabilities
    visits, known = weights.sum(), ~np.isnan(data.counts)
    seen = seen_regimes(result)
    at_risk = np.ones(len(known)) if data.exposure is None else data.exposure
    rates, shares = data.counts[known] / at_risk[known], weights[seen][known].T
    means, percentiles = (shares @ each / shares.sum(axis=1) for each in (rates, rankdata(rates) / len(rates)))
    is_distinct = means.notna().all() and percentiles[means.idxmax()] - percentiles[means.idxmin()] >= _DISTINCT
    measure, words = (means, _BY_COUNT) if is_distinct else (visits[seen], _BY_SHARE)
    ranked = dict(zip(measure.sort_values(kind="stable").index, _ranks(len(seen), words), strict=True))
    return {regime: ranked.get(regime, "hardly seen") for regime in visits.index}


def regime_words(result: Fit) -> dict[int, str]:
    """Empty with one regime."""
    if result not in _WORDS:
        _WORDS[result] = _words_for(result) if result.k_regimes > 1 else {}
    return _WORDS[result]


def regime_phrase(result: Fit | None, *regimes: int) -> str:
    """Such as "regime 2 (busier)". Without a result, or for all its regimes at once, just the numbers."""
    words = regime_words(result) if result and len(regimes) < result.k_regimes else {}
    named = (f"{each} ({words[each]})" if words else each for each in regimes)
    return f"regime{'s' if len(regimes) > 1 else ''} {listed(named)}"


def regime_name(result: Fit | None, regime: int) -> str:
    return capitalised(regime_phrase(result, regime))


def seen_regimes(result: Fit) -> list[int]:
    """Those that held for long enough to speak of."""
    visits = result.smoothed_probabilities.sum()
    return list(visits.index[visits >= min(FEWEST_VISITS, visits.max())])
