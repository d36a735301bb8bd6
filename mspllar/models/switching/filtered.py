"""A model's sample, filtered at its estimates or averaged over their draws."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mspllar.core import Floats, Integers, Observations
from mspllar.errors import InputError
from mspllar.forecasting.forecaster import Origin
from mspllar.forecasting.mixture import Mixture
from mspllar.inference.inference import Inference
from mspllar.memo import lazy
from mspllar.models.switching.filter_run import (
    MIXTURE_BUDGET,
    SMOOTHING_BUDGET,
    ByPeriod,
    FilterRun,
    method_bins,
    smoothed_in_lanes,
)
from mspllar.models.switching.forecaster import SwitchingOrigin
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.viterbi import viterbi_path
from mspllar.samples.dataset import Dataset


class FilteredSample:
    """Averages take at `most` so many of the inference's draws. Maximum likelihood has one, its estimate."""

    def __init__(self, model: SwitchingModel, inference: Inference, most: int) -> None:
        self.model = model
        self.data = model.data
        self.structure = model._structure
        self._inference = inference
        self._most = most
        self.estimated = inference.estimate is not None  # if so, no mean is predicted far past the data
        self.coefficients = self.structure.sizes.unflatten(inference.point)
        self.regime_index = pd.RangeIndex(1, model.k_regimes + 1, name="regime")

    @lazy
    def observations(self) -> Observations:
        return self.model._observations()

    @property
    def rows(self) -> Floats:
        return self._inference.rows(self._most)

    def run(self, budget: int = SMOOTHING_BUDGET, flat: Floats | None = None) -> FilterRun:
        """At its own coefficients, or at others. It is not stored, since a long series' is large."""
        bins = method_bins(budget, len(self.data.counts), self.model.specification)
        coefficients = self.coefficients if flat is None else self.structure.sizes.unflatten(flat)
        limit = self.data.largest_rate if self.estimated else np.inf
        return FilterRun(self.structure, self.observations, coefficients, bins, largest_rate=limit)

    def one_step(self, row: Floats, positions: slice, assumed: Dataset | None = None) -> tuple[Mixture, Floats]:
        run = self.run(MIXTURE_BUDGET, row)
        rows = slice(*positions.indices(len(self.data.counts)))
        return run.one_step(positions, assumed), run.cumulative_loglike(rows)

    def loglike(self) -> float:
        return self.run().llf

    def origin(self, longer: Dataset, rows: Floats) -> Origin:
        return SwitchingOrigin(self.model, longer, rows, self.estimated)

    def plug_in_forecast(self, longer: Dataset) -> list[float]:
        """The paper's."""
        return SwitchingOrigin(self.model, longer, np.empty(0), self.estimated).plug_in(self._inference.point)

    def hidden_risk(self) -> pd.DataFrame:
        raise InputError('This model has no hidden risk. Give it one with k_regimes=1, frailty="ar1".')

    def smoothed_by_draw(self, rows: Floats) -> Floats:
        """Periods x regimes x rows of coefficients."""
        if self.model.k_regimes == 1:
            return np.ones((len(self.data.counts), 1, len(rows)), np.float32)
        batches = smoothed_in_lanes(self.structure, self.observations, rows)
        return np.concatenate([each.astype(np.float32) for each in batches], axis=-1)

    def risks(self, rows: Floats) -> Floats:
        """Rows x periods: what a hidden risk adds to the log mean, given all the counts."""
        return np.zeros((len(rows), len(self.data.counts)))

    def _at_each(self, rows: Floats) -> Iterator[ByPeriod]:
        return (self.run(flat=row).by_period() for row in rows)

    @lazy
    def plug_in(self) -> ByPeriod:
        """At the estimates, as if they were certain."""
        return next(self._at_each(self._inference.point[None]))

    @lazy
    def by_period(self) -> ByPeriod:
        """The mean over the draws. A draw under which the counts are impossible, as other data can be, is left out."""
        if len(self.rows) == 1:
            return self.plug_in
        sums = dict.fromkeys(vars(self.plug_in), np.zeros(1))
        number = 0
        with np.errstate(all="ignore"):
            for found in self._at_each(self.rows):
                if np.isfinite(found.smoothed_mean).all():
                    sums = {name: total + getattr(found, name) for name, total in sums.items()}
                    number += 1
        return ByPeriod(**{name: total / number for name, total in sums.items()}) if number else self.plug_in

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
        # The median, since a draw that never uses a regime can give it any mean.
        mean, variance = np.median([self.run(MIXTURE_BUDGET, row).moments_along(path) for row in self.rows], axis=0)
        return mean, variance

    @lazy
    def transition_matrices(self) -> Floats:
        """One for each draw. With drivers, each row of a matrix is its mean while that row's regime held."""
        unflatten = self.structure.sizes.unflatten
        drivers = self.observations.drivers
        if not self.structure.drivers:
            return unflatten(self._inference.rows()).gamma
        origins = self.by_period.smoothed[:-1, :, None] + 1e-300
        over_time = (self.structure.transitions.matrices(unflatten(row), drivers)[1:] for row in self.rows)
        return np.array([(origins * each).sum(axis=0) / origins.sum(axis=0) for each in over_time])
