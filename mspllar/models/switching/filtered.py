"""A model's sample, filtered at one set of coefficients."""

import numpy as np
import pandas as pd

from mspllar.core import Floats, Integers, Observations
from mspllar.forecasting import Mixture
from mspllar.memo import lazy
from mspllar.models.switching.filtering.binning import MIXTURE_BUDGET, SMOOTHING_BUDGET, method_bins
from mspllar.models.switching.filtering.run import ByPeriod, FilterRun, smoothed_in_lanes
from mspllar.models.switching.filtering.viterbi import viterbi_path
from mspllar.models.switching.model import SwitchingModel
from mspllar.samples.dataset import Dataset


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

    def one_step(self, row: Floats, positions: slice, assumed: Dataset | None = None) -> tuple[Mixture, Floats]:
        run, rows = self.run(MIXTURE_BUDGET, row), slice(*positions.indices(len(self.data.counts)))
        return run.one_step(positions, assumed), run.cumulative_loglike(rows)

    def smoothed_by_draw(self, rows: Floats) -> Floats:
        """Periods x regimes x rows of coefficients."""
        if self.model.k_regimes == 1:
            return np.ones((len(self.data.counts), 1, len(rows)), np.float32)
        batches = smoothed_in_lanes(self.structure, self.observations, rows)
        return np.concatenate([each.astype(np.float32) for each in batches], axis=-1)

    def risks(self, rows: Floats) -> Floats:
        """Rows x periods: what a hidden risk adds to the log mean, given all the counts."""
        return np.zeros((len(rows), len(self.data.counts)))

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
