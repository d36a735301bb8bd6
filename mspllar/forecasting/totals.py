"""The simulated distribution of a sum over the horizon, and how precise its figures are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspllar.core import Floats, Integers
from mspllar.forecasting.forecast import expected_shortfall


class Totals(NamedTuple):
    """The distribution of a sum over the horizon: simulated `values`, whose `weights` add up to 1.

    The errors are standard errors: what another seed would do. Paths from one of the `draws` err together, so the
    errors include the sampler's. Where it mixes several `parts` of equal length, they share their random numbers, so
    their errors are added.
    """

    mean: float
    values: Floats
    weights: Floats
    draws: Integers  # by value, the number of its posterior draw, or a number of its own
    parts: int = 1

    @classmethod
    def of(cls, mean: float, values: Floats, labels: Floats | None = None) -> "Totals":
        draws = np.arange(len(values)) if labels is None else np.unique(labels, return_inverse=True)[1]
        return cls(mean, values, np.full(len(values), 1 / len(values)), draws)

    @classmethod
    def added(cls, series: Sequence["Totals"]) -> "Totals":
        """Path by path, which keeps their dependence."""
        mean = sum(each.mean for each in series)
        values = np.sum([each.values for each in series], axis=0)
        return series[0]._replace(mean=mean, values=values)

    @classmethod
    def mixed(cls, parts: Sequence[tuple[float, "Totals"]]) -> "Totals":
        return cls(
            sum(share * each.mean for share, each in parts),
            np.concatenate([each.values for _, each in parts]),
            np.concatenate([share * each.weights for share, each in parts]),
            np.concatenate([each.draws for _, each in parts]),
            len(parts),
        )

    def quantiles(self, levels: Sequence[float] | Floats) -> Floats:
        # Without a margin, rounding in the summed weights could tip a quantile to the next value.
        within = np.clip(np.asarray(levels) - 1e-10, 0, 1)
        return np.quantile(self.values, within, weights=self.weights, method="inverted_cdf")

    def quantile(self, level: float) -> float:
        return float(self.quantiles([level])[0])

    def shortfall(self, level: float) -> float:
        return expected_shortfall(self.values, level, self.weights)

    def _error_of_mean(self, terms: Floats) -> float:
        by_part = terms.reshape(self.parts, -1)
        deviations = (by_part - by_part.mean(axis=1, keepdims=True)) * self.weights.reshape(self.parts, -1)
        by_draw = map(np.bincount, self.draws.reshape(self.parts, -1), deviations)
        return float(sum(map(np.linalg.norm, by_draw)))

    def mean_error(self) -> float:
        return self._error_of_mean(self.values)

    def quantile_error(self, level: float) -> float:
        """From the quantiles two errors of the level to either side."""
        at = self.quantile(level)
        reach = 2 * max(self._error_of_mean(side.astype(float)) for side in (self.values < at, self.values > at))
        return float(np.ptp(self.quantiles([level - reach, level + reach])) / 4)

    def shortfall_error(self, level: float) -> float:
        return self._error_of_mean(np.maximum(self.values - self.quantile(level), 0) / (1 - level))

    def contribution(self, part: Floats, level: float) -> tuple[float, float]:
        """The mean of a `part` of these values over their worst 1 - `level`, and its error."""
        boundary = self.quantile(level)
        beyond = self.values > boundary
        at = self.values == boundary
        in_tail = (beyond + at * (1 - level - self.weights @ beyond) / (self.weights @ at)) / (1 - level)
        mean = float(self.weights @ (in_tail * part))
        usual = mean * boundary / (self.shortfall(level) or 1)  # about what the part is at the boundary
        return mean, self._error_of_mean(in_tail * (part - usual))
