"""Fits of rival explanations, averaged as far as each is probable."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import softmax

from mspllar.core import Floats
from mspllar.forecasting.mixture import Mixture
from mspllar.models.fit import Predicting
from mspllar.samples.dataset import Dataset

_CALM = 0.1  # a source adds nothing in the calmest tenth of its periods
_NEGLIGIBLE = 5e-5  # a probability that would get no draw
_RULED_OUT = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Average(Predicting):
    """`data` has its covariates as the user gave them. The `table` has each explanation's probability."""

    data: Dataset
    table: pd.DataFrame
    _fits: Mapping[str, Any]

    def _drawn(self, number: int) -> list[tuple[Any, Floats]]:
        ends = np.round(number * self.table.probability.reindex(list(self._fits), fill_value=0).cumsum())
        drawn = []
        for fit, share in zip(self._fits.values(), np.diff(ends, prepend=0).astype(int), strict=True):
            if share:
                rows = fit._inference.rows(share)
                drawn.append((fit, rows[np.arange(share) % len(rows)]))
        return drawn

    def _expected_at(self, position: int, draws: int) -> Mixture:
        """Every explanation takes part, since a surprise may have ruled out those that led before it."""
        chances = self.table.probability[self.table.probability > _RULED_OUT]
        chances = chances[chances.index.isin(self._fits)]
        mixtures = [self._fits[name]._expected_at(position, draws // 8) for name in chances.index]
        count = self.data.total.counts[[position]]
        log_odds = np.log(chances.to_numpy()) - np.concatenate([each.log_pmf(count) for each in mixtures]).clip(-1e6)
        return Mixture.pooled(mixtures, softmax(log_odds)[:, None])

    def _carried_to(self, data: Dataset) -> Self:
        likely = {name: fit for name, fit in self._fits.items() if self.table.probability.get(name, 0) > _NEGLIGIBLE}
        fits = {name: fit._carried_to(fit.model._with_own_terms(data)) for name, fit in likely.items()}
        return replace(self, data=data, _fits=fits)


def shares_of_sources(moving: Floats) -> Floats:
    """The baseline's share, and then each source's, from what each adds to the log mean.

    The periods are the first of three axes, and the sources the last.
    """
    lifts = (moving - np.quantile(moving, _CALM, axis=0)).clip(0)
    whole = lifts.sum(axis=-1, keepdims=True)
    return np.dstack([np.exp(-whole), -np.expm1(-whole) * lifts / np.maximum(whole, 1e-300)])
