"""The predictor's prior, as a map from standard normals to coefficients. docs/bayes.md gives the reasons."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mspllar.core import Coefficients, Floats
from mspllar.errors import InputError
from mspllar.models.switching.parts.part import Blocks, Scales
from mspllar.models.switching.parts.predictor import STABILITY_BOUND, Predictor, lag_name

# Centres and spreads. Where a and b may be negative, of the steps in artanh from 0 to a and from a to a + b:
_SIGNED = {"a": (0.5, 1.0), "b": (0.5, 1.0)}
_FURTHER_LAG = 0.3
# Where they may not, of the logit of the share that each takes of what the others leave below 1:
_POSITIVE = {"a": (0.5, 2.0), "b": (1.0, 1.5), "further": (-1.0, 1.5)}
# In swings of the counts:
_LEVEL_SPREAD, EFFECT_SPREAD = 1.5, 0.75  # the second is of all that a covariate adds to the log mean
_LIKENESS = 0.5  # the correlation between a covariate's effects in two regimes
_SHARE_SPREAD = 1.5  # under the identity link, of the log of a covariate's share of the mean


def _step(normal: Floats, term: str, low: Floats | float, high: Floats | float) -> Floats:
    """A coefficient between two limits, which is zero if its step in artanh is."""
    centre, spread = _SIGNED[term]
    return low + (high - low) * expit(np.log(-low / high) + 2 * (centre + spread * normal))


def _unless_fixed(drawn: Floats, fixed: Floats) -> Floats:
    return np.where(np.isnan(fixed), drawn, fixed)


@dataclass(frozen=True, eq=False)
class PredictorPrior:
    """With `positive`, a and b are never negative. In the first `immune` regimes b is zero.

    Where `fixed` has an a or a b that is not NaN, the others are drawn given it.
    """

    predictor: Predictor
    shared: Collection[str]
    scales: Scales
    fixed: Coefficients
    positive: bool
    immune: int = 0

    def __post_init__(self) -> None:
        known = np.column_stack([self.fixed.a, self.fixed.b])[:, int(not self.predictor.feedback) :]
        if np.isnan(known).all():
            return
        if any(term.group in ("a", "b") and term.name in self.shared for term in self.predictor.terms):
            raise InputError(
                "The priors cannot have a or b both fixed and shared. Fix it in each regime, or use maximum likelihood."
            )
        a = np.nan_to_num(self.fixed.a)
        b = np.nansum(self.fixed.b, axis=1)
        if abs(np.array([a, b, a + b])).max() >= STABILITY_BOUND:
            raise InputError(
                f"The priors keep a, b and a + b inside ±{STABILITY_BOUND}, and the fixed values do not. Use maximum "
                "likelihood."
            )

    def from_normals(self, normals: Coefficients, variance: Callable[[Floats], Floats], mean_share: Floats) -> Blocks:
        """`variance` gives a count's variance from its mean, and `mean_share` its mean over its intensity."""
        a, b = self._positive_dynamics(normals) if self.positive else self._signed_dynamics(normals)
        b[..., : self.immune, :] = 0.0
        if self.predictor.identity:
            d, beta = self._additive(normals, (1 - a) / mean_share - b.sum(axis=-1))
        else:
            d, beta = self._multiplicative(normals, a, b.sum(axis=-1), variance)
            d = d - (1 - a) * np.log(mean_share)
        return {"d": d.mean(axis=-1, keepdims=True) + 0 * d if "d" in self.shared else d, "a": a, "b": b, "beta": beta}

    @property
    def _own_lags(self) -> list[int]:
        return [k for k, lag in enumerate(self.predictor.lags) if lag_name(lag) not in self.shared]

    def _signed_dynamics(self, normals: Coefficients) -> tuple[Floats, Floats]:
        """One lag makes up the sum of the b's. What is shared is drawn first, since it cannot depend on the rest."""
        predictor = self.predictor
        bound = STABILITY_BOUND
        free = np.isnan(self.fixed.b)
        a = np.zeros_like(normals.a)
        b = np.where(free, _FURTHER_LAG * normals.b, self.fixed.b)
        total = np.zeros_like(normals.a)
        a_first = predictor.feedback and (bool(self._own_lags) or "a" in self.shared)
        if a_first:
            settled = np.nan_to_num(self.fixed.b.sum(axis=-1))  # where no lag is free to make up the sum
            low = -bound - np.minimum(settled, 0)
            high = bound - np.maximum(settled, 0)
            a = _unless_fixed(_step(normals.a, "a", low, high).clip(1e-12 + low, high - 1e-12), self.fixed.a)
        if predictor.lags:
            main = free & np.isin(range(free.shape[1]), self._own_lags or [0])
            main &= main.cumsum(axis=-1) == 1
            total = _step((normals.b * main).sum(axis=-1), "b", -bound - a, bound - a)
            total = total.clip(1e-12 - bound - a, bound - 1e-12 - a)
            b += main * (total - b.sum(axis=-1))[..., None]
        if predictor.feedback and not a_first:
            a = _step(normals.a, "a", -bound - np.minimum(total, 0), bound - np.maximum(total, 0))
        return a, b

    def _positive_dynamics(self, normals: Coefficients) -> tuple[Floats, Floats]:
        predictor = self.predictor
        room = np.full_like(normals.a, STABILITY_BOUND)
        a = np.zeros_like(normals.a)
        b = np.zeros_like(normals.b)
        fixed = self.fixed
        room -= np.nan_to_num(fixed.a) + np.nansum(fixed.b, axis=-1)
        terms = [("a", "a", normals.a, a, fixed.a)] if predictor.feedback else []
        terms += [
            (lag_name(lag), "further" if k else "b", normals.b[..., k], b[..., k], fixed.b[:, k])
            for k, lag in enumerate(predictor.lags)
        ]
        for _, kind, normal, values, known in sorted(terms, key=lambda term: term[0] not in self.shared):
            centre, spread = _POSITIVE[kind]
            values[...] = _unless_fixed(room * expit(centre + spread * normal), known)
            room -= values * np.isnan(known)
        return a, b

    def _scaled_by(self, factors: Floats, effects: Floats) -> Floats:
        """A shared effect takes the regimes' mean factor."""
        shared = [name in self.shared for name in self.predictor.covariates]
        return effects * np.where(shared, factors.mean(axis=-2, keepdims=True), factors)

    def _multiplicative(
        self, normals: Coefficients, a: Floats, b: Floats, variance: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats]:
        """d is whatever makes the regime settle at its level."""
        scales = self.scales
        regimes = self.predictor.regimes
        common = normals.beta.mean(axis=-2, keepdims=True)
        stretch = [1.0 if name in self.shared else 1 + _LIKENESS * (regimes - 1) for name in self.predictor.covariates]
        alike = np.sqrt(stretch) * common + np.sqrt(1 - _LIKENESS) * (normals.beta - common)
        spreads = scales.covariates.spreads_after(scales.memory(a, b))
        beta = self._scaled_by(EFFECT_SPREAD * scales.log_rate_sd / spreads, alike)
        log_mean = (np.log(scales.mean_count) + _LEVEL_SPREAD * scales.log_rate_sd * normals.d).clip(-100, 100)
        mean = np.exp(log_mean)
        log_exposure = np.log(scales.mean_exposure)
        # E log(1 + Y), as if 1 + Y were log-normal.
        regressor = np.log1p(mean) - 0.5 * np.log1p(variance(mean) / (1 + mean) ** 2) - log_exposure
        return (1 - a) * (log_mean - log_exposure) - b * regressor - beta @ scales.covariate_means, beta

    def _additive(self, normals: Coefficients, reversion: Floats) -> tuple[Floats, Floats]:
        """d and each covariate supply a share of the regime's long-run mean."""
        scales = self.scales
        covariates = len(self.predictor.covariates)
        share = scales.mean_count / scales.mean_exposure / (1 + covariates)
        spread = max(_LEVEL_SPREAD * scales.log_rate_sd, _SHARE_SPREAD if covariates else 0.0)
        effects = share * np.exp(_SHARE_SPREAD * normals.beta - 1) / scales.covariate_means
        return np.maximum(reversion * share * np.exp(spread * normals.d), 2e-8), self._scaled_by(
            reversion[..., None], effects
        )
