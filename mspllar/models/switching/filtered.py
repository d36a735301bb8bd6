"""A model's sample, filtered at one set of coefficients."""

import numpy as np
import pandas as pd

from mspllar.core import Floats, Integers, Observations
from mspllar.memo import lazy
from mspllar.models.switching.filtering.binning import MIXTURE_BUDGET, SMOOTHING_BUDGET, method_bins
from mspllar.models.switching.filtering.run import ByPeriod, FilterRun
from mspllar.models.switching.filtering.viterbi import viterbi_path
from mspllar.models.switching.model import SwitchingModel


class FilteredSample:
    """`estimated` coefficients predict no mean far past the data."""

    def __init__(self, model: SwitchingModel, point: Floats, estimated: bool) -> None:
        self.model, self.data, self.structure, self.estimated = model, model.data, model._structure, estimated
        self.coefficients = self.structure.sizes.unflatten(point)
        self.regime_index = pd.RangeIndex(1, model.k_regimes + 1, name="regime")

    @lazy
    def observations(self) -> Observations:
        return self.model._observations()

    def run(self, budget: int = SMOOTHING_BUDGET, flat: Floats | None = None) -> FilterRun:
        """At its own coefficients, or at others. It is not stored, since a long series' is large."""
        bins = method_bins(budget, len(self.data.counts), self.model.specification)
        coefficients = self.coefficients if flat is None else self.structure.sizes.unflatten(flat)
        limit = self.data.largest_rate if self.estimated else np.inf
        return FilterRun(self.structure, self.observations, coefficients, bins, largest_rate=limit)

    @lazy
    def by_period(self) -> ByPeriod:
        return self.run().by_period()

    @lazy
    def viterbi_path(self) -> Integers:
        several = self.model.k_regimes > 1
        return viterbi_path(self.run(MIXTURE_BUDGET)) if several else np.zeros(len(self.data.counts), int)

    @lazy
    def mean_counts(self) -> Floats:
        """By regime; NaN for one that never held."""
        seen = pd.DataFrame(self.by_period.smoothed[~np.isnan(self.data.counts)].clip(0, 1))
        return (self.data.observed @ seen / seen.sum()).to_numpy()

    def moments(self, kind: str) -> tuple[Floats, Floats]:
        found = self.by_period
        if kind == "smoothed":
            return found.smoothed_mean, found.smoothed_variance
        if kind == "one_step":
            return found.one_step_mean, found.one_step_variance
        path = self.viterbi_path if kind == "viterbi" else found.smoothed.argmax(axis=1)
        return self.run(MIXTURE_BUDGET).moments_along(path)
