"""Words for what the library knows by symbols, keys and numbers.

A regime whose counts plainly differ gets a word such as "busier". It describes its periods, and claims no cause.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mspllar.analysis.digits import p_value_text
from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.fit import Fit, Prediction
from mspllar.models.switching import FEWEST_VISITS
from mspllar.sources.periods import period_label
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


PAPER = (
    "Berentsen, Bulla, Maruotti and Støve, “Modelling corporate defaults: A Markov-switching Poisson log-linear "
    "autoregressive model”"
)
TERMS = {
    "d": "Level (d)",
    "a": "Feedback (a)",
    "b": "Contagion (b)",
    "phi": "Dispersion (φ)",
    "extra_zeros": "Chance of an extra zero",
    "beta": "All covariates",
    "seasons": "Seasons",
}
RISK_TERMS = {
    "risk_sd": "Hidden risk: standard deviation",
    "risk_rho": "Hidden risk: memory (ρ)",
    "risk_rho2": "Hidden risk: second root",
    "risk_pacf1": "Hidden risk: first partial autocorrelation",
    "risk_pacf2": "Hidden risk: second partial autocorrelation",
    "risk_ma": "Hidden risk: moving average",
    "jump_sd": "Jumps: standard deviation",
    "jump_mean": "Jumps: mean",
    "jump_chance": "Chance of a lasting jump",
    "outlier_chance": "Chance of an outlier",
}
CAPITAL_SOURCES = {
    "chance": "Chance",
    "economy_and_hidden_risk": "Economy and hidden risk",
    "uncertain_estimates": "Uncertain estimates",
    "contagion": "Contagion",
    "sizes": "Sizes",
}
SOURCES = {"baseline": "Baseline", "economy": "Economy", "hidden_risk": "Hidden risk", "contagion": "Contagion"}
PREDICTIONS: dict[Prediction, str] = {
    "smoothed": "Smoothed",
    "one_step": "One step ahead",
    "path": "Most probable regime",
    "viterbi": "Viterbi path",
}
ROLES = {"mean": "The mean", "transitions": "Switching", "both": "Both"}


class EstimatorWords(NamedTuple):
    """What is said differently under the two estimators."""

    fits: str
    centre: str  # of an interval
    estimation_error: str  # what forecasts do with it
    band: str  # of an effect that is weighted by the regimes
    untested: str
    test: str  # with places for the statistic and the degrees of freedom


ESTIMATOR_WORDS = {
    "bayes": EstimatorWords(
        fits="the Bayesian fits",
        centre="Median",
        estimation_error="include",
        band="allows for not knowing the regime or its coefficient",
        untested="being fixed or presumed",
        test="from the posterior draws",
    ),
    "ml": EstimatorWords(
        fits="the maximum-likelihood fits",
        centre="Estimate",
        estimation_error="leave out",
        band="takes those weights as known",
        untested="for want of a standard error",
        test="chi-square {} on {} of freedom",
    ),
}


def is_term(name: str) -> bool:
    """Whether it names a coefficient that is no covariate's."""
    return name in TERMS or bool(re.fullmatch(r"b\d+", name))


def p_text(p_value: float) -> str:
    return f"p {'' if p_value < 0.001 else '= '}{p_value_text(p_value)}"


def during(period: object) -> str:
    """Such as "in 2008-10" or "in the week of 2020-03-09"."""
    code = period.freqstr[0] if isinstance(period, pd.Period) else ""
    return {"D": "on", "W": "in the week of", "": "in period"}.get(code, "in") + f" {period_label(period)}"


def span_text(first: object, last: object) -> str:
    return period_label(first) if first == last else f"{period_label(first)} to {period_label(last)}"


@dataclass(frozen=True, eq=False)
class Labels:
    noun: str = "counts"  # what is counted
    period: str = "period"
    titles: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    recessions: bool = False  # whether charts shade those of the US

    @property
    def rate(self) -> str:
        return f"{capitalised(self.noun)} per {self.period}"

    def term(self, name: str) -> str:
        if lag := re.fullmatch(r"b(\d+)", name):
            return f"Contagion at lag {lag[1]} (b)"
        return TERMS.get(name) or self.titles.get(name) or RISK_TERMS.get(name, name)

    def parameter(self, name: ParameterName, regimes: int = 2, result: Fit | None = None) -> str:
        """Such as "Contagion (b), regime 2". A `result` adds its word for the regime."""
        first = name.regimes[0]
        last = name.regimes[-1]
        if name.term == "gamma":
            return f"Stay in regime {first} (γ)" if first == last else f"Move from regime {first} to {last} (γ)"
        if len(name.regimes) == 2:
            driver = name.term.partition(".")[2]
            return f"Log odds of moving from regime {first} to {last}: {self.term(driver) if driver else 'intercept'}"
        if name.term == "delta":
            return f"Long-run share of regime {first} (δ)"
        return self.term(name.term) if regimes == 1 else f"{self.term(name.term)}, {regime_phrase(result, first)}"

    def in_words(self, message: str, names: Mapping[str, ParameterName] | None = None) -> str:
        """A message of the library's, with words in place of covariates' keys and of the labels in `names`."""
        words = {repr(key): title for key, title in self.titles.items()}
        regimes = max((name.regimes[0] for name in (names or {}).values()), default=1)
        words |= {label: self.parameter(name, regimes) for label, name in (names or {}).items()}
        pattern = "|".join(rf"(?<!\w){re.escape(each)}" for each in words)
        return re.sub(pattern, lambda found: f"“{words[found[0]]}”", message) if words else message

    @contextmanager
    def in_errors(self) -> Iterator[None]:
        """Puts the message of an InputError `in_words`."""
        try:
            yield
        except InputError as error:
            raise InputError(self.in_words(str(error))) from None

    def notes(self, notes: Iterable[str], result: Fit) -> list[str]:
        """Notes of `result`, in words."""
        return [self.in_words(note, result.model.terms) for note in notes]
