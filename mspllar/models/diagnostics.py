"""Checks of a model's one-step predictions, each with a reading in plain words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc, chdtrc, ndtr, ndtri

from mspllar.core import Floats
from mspllar.forecasting.mixture import Mixture
from mspllar.models.fit import Fit
from mspllar.sources.periods import frequency_of
from mspllar.text import listed

SIGNIFICANCE = 0.05
_PIT_BINS = 10
_TAIL = 1e-15


class Check(NamedTuple):
    """One test of the predictions: its name, statistic and p-value, and a `reading` of it in plain words."""

    name: str
    statistic: float
    p_value: float
    reading: str

    @property
    def passed(self) -> bool:
        """Whether it finds no fault at the 5% level."""
        return self.p_value >= SIGNIFICANCE


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """What `diagnose` returns.

    Attributes
    ----------
    pit : Series
        The density of the probability integral transform by bin centre; 1 throughout for a calibrated model.
    quantile_residuals : Series
        By period; standard normal if the model is right.
    calibration, normality, autocorrelation, dispersion : Check
        Each a `Check`.
    zeros : Check
        A `Check` of the `zeros_seen` against the `zeros_expected`.
    """

    pit: pd.Series
    quantile_residuals: pd.Series
    calibration: Check
    normality: Check
    autocorrelation: Check
    dispersion: Check
    zeros: Check
    zeros_seen: int
    zeros_expected: float

    @property
    def checks(self) -> tuple[Check, ...]:
        """The four that suit any series; `zeros` stands apart."""
        return self.dispersion, self.autocorrelation, self.calibration, self.normality

    @property
    def overdispersed(self) -> bool:
        """Whether the counts vary significantly more than predicted."""
        return not self.dispersion.passed and self.dispersion.statistic > 1

    @property
    def excess_zeros(self) -> bool:
        """Whether significantly more counts are zero than predicted."""
        return not self.zeros.passed and self.zeros_seen > self.zeros_expected

    @property
    def heavy_tailed(self) -> bool:
        """Whether extreme counts are significantly more common than predicted."""
        return not self.normality.passed and bool(self.quantile_residuals.kurtosis() > 0)

    def __repr__(self) -> str:
        failed = [check.name for check in (*self.checks, self.zeros) if not check.passed]
        return f"<Diagnostics: {f'failed {listed(map(repr, failed))}' if failed else 'no check failed'}>"


def autocorrelations(series: pd.Series, lags: int = 36) -> pd.Series:
    """Missing values keep their place, so no pair is formed across a gap."""
    from statsmodels.tsa.stattools import acf  # takes a second to import

    lags = max(min(lags, len(series) // 3), 1)
    values = np.zeros(lags + 1)
    if series.nunique() > 1:
        values = acf(series.to_numpy(), nlags=lags, missing="conservative")
    return pd.Series(values[1:], pd.RangeIndex(1, lags + 1, name="lag"), name="autocorrelation")


def _pit_density(below: Floats, upto: Floats) -> pd.Series:
    """The non-randomised PIT histogram of Czado, Gneiting and Held."""
    edges = np.linspace(0, 1, _PIT_BINS + 1)
    spread = np.clip((edges[1:-1, None] - below) / np.maximum(upto - below, 1e-300), 0, 1).mean(axis=1)
    return pd.Series(np.diff(spread, prepend=0, append=1) * _PIT_BINS, (edges[1:] + edges[:-1]) / 2, name="density")


def _calibration(pit: pd.Series, count: int) -> Check:
    statistic = float(count / _PIT_BINS * ((pit - 1) ** 2).sum())
    p_value = float(chdtrc(_PIT_BINS - 1, statistic))
    position = pit.index.to_numpy() - 0.5
    tilt, bowl = (
        float(shape @ pit) / np.linalg.norm(shape) for shape in (position, position**2 - (position**2).mean())
    )
    if p_value >= SIGNIFICANCE:
        reading = "The histogram is no further from flat than chance would make it, so the predicted ranges look right."
    elif abs(tilt) > abs(bowl):
        reading = f"The histogram slopes: predictions tend to be too {'low' if tilt > 0 else 'high'}."
    else:
        shape, fault = ("U-shaped", "narrow") if bowl > 0 else ("humped", "wide")
        reading = f"The histogram is {shape}: the predicted ranges are too {fault}."
    return Check("Calibration (PIT)", statistic, p_value, reading)


def _normality(residuals: pd.Series) -> Check:
    from statsmodels.stats.stattools import jarque_bera

    statistic, p_value, skewness, kurtosis = map(float, jarque_bera(residuals.dropna()))
    if p_value >= SIGNIFICANCE:
        reading = "The quantile residuals look normal, so nothing suggests that the predictions have the wrong shape."
    elif skewness**2 > (kurtosis - 3) ** 2 / 4:
        side = "high" if skewness > 0 else "low"
        reading = f"The quantile residuals are skewed: unexpectedly {side} counts are too common."
    else:
        tails, extremes = ("heavy", "more") if kurtosis > 3 else ("light", "less")
        reading = f"The quantile residuals have {tails} tails: extreme counts are {extremes} common than predicted."
    return Check("Shape (Jarque-Bera)", statistic, p_value, reading)


def _autocorrelation(standardised: pd.Series, lags: tuple[int, ...]) -> Check:
    from statsmodels.tsa.stattools import q_stat

    frequency = frequency_of(standardised.index)
    count = int(standardised.count())
    correlations = autocorrelations(standardised, min({"M": 12, "Q": 8, "D": 14}.get(frequency.code, 10), count // 3))
    statistic = float(q_stat(correlations.to_numpy(), count)[0][-1])
    p_value = float(chdtrc(len(correlations), statistic))
    span = f"up to {len(correlations)} {frequency.noun}s apart"
    reading = f"Prediction errors {span} show no sign of being related."
    if p_value < SIGNIFICANCE:
        lag = correlations.abs().idxmax()
        remedy = "Another lag or regime" if lag in lags else "That lag, or seasonal terms,"
        reading = f"Prediction errors {span} are still related, most at lag {lag}. {remedy} may help."
    return Check("Autocorrelation (Ljung-Box)", statistic, p_value, reading)


def _dispersion(mixture: Mixture, counts: Floats) -> Check:
    """Whether squared Pearson errors within a regime, weighted by its filtered probability, average 1.

    The mixture's own variance would not do: a rare regime with a huge mean can inflate it to cover any excess.
    """
    variances = np.maximum(mixture.variances, 1e-100)
    squares = (mixture.posterior(counts) * (counts[:, None] - mixture.means) ** 2 / variances).sum(axis=1)
    ratio = float(squares.mean())
    # Their variance if the regime were known, which is an upper bound. It is capped because that of a count which
    # is almost surely zero is unbounded, and would hide any excess elsewhere.
    kurtosis = mixture.family.excess_kurtosis(np.maximum(mixture.means, 1e-100), mixture.shapes)
    spread = mixture.weights * np.minimum(2 + kurtosis, 1e3)
    error = np.sqrt(spread.sum()) / len(squares)
    p_value = float(2 * ndtr(-abs(ratio - 1) / error))
    verdict = "as expected" if p_value >= SIGNIFICANCE else f"they are {'over' if ratio > 1 else 'under'}dispersed"
    size = f"{ratio:.2f}" if ratio < 1000 else "over 1,000"
    return Check("Dispersion", ratio, p_value, f"Counts vary {size} times as much as predicted: {verdict}.")


def _zeros(chances: Floats, seen: int) -> Check:
    """Against the binomial of the same mean and variance, which unlike the normal holds where zeros are rare."""
    expected = max(float(chances.sum()), 1e-100)
    chance = float(np.clip(chances @ chances / expected, 1e-9 * min(expected, 1), 1 - 1e-12))

    def at_least(number: int) -> float:
        left = expected / chance - number + 1
        return 1.0 if number == 0 else float(betainc(number, left, chance)) if left > 0 else 0.0

    p_value = min(2 * min(at_least(seen), 1 - at_least(seen + 1)), 1.0)
    verdict = "in line with that" if p_value >= SIGNIFICANCE else "too many" if seen > expected else "too few"
    reading = f"The model expects {expected:,.1f} zeros, and the counts have {seen:,}: {verdict}."
    return Check("Zeros", (seen - expected) / np.sqrt(expected * (1 - chance)), p_value, reading)


def diagnose(result: Fit, seed: int = 0) -> Diagnostics:
    """Check a result's predictions one step ahead.

    The checks are of dispersion, autocorrelation, calibration, shape and zeros. Those of dispersion, calibration and
    zeros are conservative.

    Parameters
    ----------
    result : Result
        A fit.
    seed : int, default 0
        Fixes the uniform draws that spread each count's quantile residual over its step.

    Returns
    -------
    Diagnostics
        Its `checks` each have a p-value and a reading.

    Examples
    --------
    >>> diagnose(MSPLLAR(defaults, k_regimes=1, lags=(), feedback=False).fit()).overdispersed
    True
    """
    counts = result.data.total.counts
    mixture = result.one_step_distribution()
    seen = ~np.isnan(counts)
    below = mixture.cdf(counts - 1)
    upto = mixture.cdf(counts)
    uniform = below + np.random.default_rng(seed).random(len(counts)) * (upto - below)
    residuals = pd.Series(ndtri(uniform.clip(_TAIL, 1 - _TAIL)), result.data.index, name="quantile residual")
    standardised = (counts - mixture.mean()) / np.sqrt(np.maximum(mixture.variance(), 1e-100))
    pit = _pit_density(below[seen], upto[seen])
    zero_chances = mixture.cdf(np.zeros(len(counts)))[seen]
    zeros_seen = int((counts == 0).sum())
    return Diagnostics(
        pit=pit,
        quantile_residuals=residuals,
        calibration=_calibration(pit, int(seen.sum())),
        normality=_normality(residuals),
        autocorrelation=_autocorrelation(pd.Series(standardised, result.data.index), result.specification.lags),
        dispersion=_dispersion(mixture.during(seen), counts[seen]),
        zeros=_zeros(zero_chances, zeros_seen),
        zeros_seen=zeros_seen,
        zeros_expected=float(zero_chances.sum()),
    )
