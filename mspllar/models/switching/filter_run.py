"""A run of the filter at one set of coefficients. It alone reads the kernels' trellis, and only the first lane."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mspllar.core import Coefficients, Flags, Floats, Integers, Observations, flatten
from mspllar.core.filter import run_filter
from mspllar.core.trellis import Trellis, along_path, new_trellis, smooth, split_predictor
from mspllar.errors import InputError
from mspllar.forecasting.forecaster import FAR_PAST
from mspllar.forecasting.mixture import Mixture
from mspllar.models.switching.parts.transitions import without_moves
from mspllar.models.switching.specification import Specification
from mspllar.models.switching.structure import Structure
from mspllar.samples.dataset import Dataset

VALUE_BUDGET = 2**22
SMOOTHING_BUDGET = 2**21
FITTING_BUDGET = 2**19
MIXTURE_BUDGET = 2**17
FEWEST_BINS = 16
MOST_BINS = 2**16
MOST_FITTING_BINS = 256
_STABLE = 1e-8


def bins_within(budget: int, periods: int, specification: Specification) -> int:
    if not specification.path_dependent:
        return 1
    per_bin = periods * specification.k_regimes**2
    if per_bin * FEWEST_BINS > VALUE_BUDGET:
        longest = VALUE_BUDGET // (FEWEST_BINS * specification.k_regimes**2)
        raise InputError(
            f"With {specification.k_regimes} regimes the exact likelihood is limited to {longest:,} periods, "
            f"and this series has {periods:,}. Use the paper's approximation (method ehg) or a shorter window."
        )
    return min(max(budget // per_bin, FEWEST_BINS), MOST_BINS)


def method_bins(budget: int, periods: int, specification: Specification) -> int:
    return bins_within(budget, periods, specification) if specification.method == "exact" else 1


def fitting_bins(periods: int, specification: Specification) -> int:
    return min(method_bins(FITTING_BUDGET, periods, specification), MOST_FITTING_BINS)


class Refined(NamedTuple):
    """The exact log-likelihood.

    Attributes
    ----------
    llf : float
        Its value.
    bins : int
        How many were used in each regime.
    change : float
        How far the last refinement moved it. The remaining error is usually far smaller.
    """

    llf: float
    bins: int
    change: float


def exact_loglike(structure: Structure, observations: Observations, coefficients: Coefficients) -> Refined:
    """Refine the bins fourfold until the value is stable or the budget is spent."""
    finest = bins_within(VALUE_BUDGET, len(observations.seen), structure.specification)
    llf = float("nan")
    change = 0.0
    for bins in sorted({finest // 4**k for k in range(3) if finest // 4**k > 1} or {1}):
        previous = llf
        llf = FilterRun(structure, observations, coefficients, bins, history=False).llf
        change = abs(llf - previous) if previous == previous else float(finest > 1)
        if change < _STABLE:
            break
    return Refined(llf, bins, change)


@dataclass(frozen=True, eq=False)
class ByPeriod:
    predicted: Floats
    filtered: Floats
    smoothed: Floats
    loglike: Floats
    one_step_mean: Floats
    one_step_variance: Floats  # within a regime, on average: Pearson residuals divide by this
    smoothed_mean: Floats
    smoothed_variance: Floats


def _loaded_trellis(structure: Structure, observations: Observations, bins: int, history: bool) -> Trellis:
    trellis = new_trellis(observations, structure.form(bins), structure.sizes, history)
    trellis.counts[:] = observations.counts.T
    trellis.log_factorials[:] = observations.log_factorials.T
    trellis.regressors[observations.longest_lag :] = observations.regressors.T
    return trellis


def smoothed_in_lanes(structure: Structure, observations: Observations, flat: Floats) -> Iterator[Floats]:
    """The smoothing probabilities of a stack of flat coefficients, a few sets at a time: periods x regimes x sets."""
    trellis = _loaded_trellis(structure, observations, 1, history=True)
    form = structure.form()
    for first in range(0, len(flat), len(trellis.lanes)):
        rows = first + np.array(trellis.lanes)
        trellis.flat[:] = flat.take(rows, axis=0, mode="clip").T
        run_filter(observations, form, trellis, 0, len(observations.seen))
        smooth(form, trellis)
        yield trellis.smoothed[1:, :, : len(flat) - first].copy()


class FilterRun:
    """Filters the first `periods`, or all. Without `history`, only `llf` is to be had.

    Predictions enter no regime that is `closed`. A term's mean stops at FAR_PAST times the larger of `largest_rate`
    and the most probable term's.

    A *row* t is the state before period t is seen, so there is one more row than periods.
    """

    def __init__(
        self,
        structure: Structure,
        observations: Observations,
        coefficients: Coefficients,
        bins: int = 1,
        periods: int | None = None,
        history: bool = True,
        largest_rate: float = np.inf,
    ) -> None:
        self.structure = structure
        self.observations = observations
        self.coefficients = coefficients
        self.form = structure.form(bins)
        self.largest_rate = largest_rate
        self.closed: Flags = np.zeros(structure.sizes.regimes, bool)
        self._trellis = trellis = _loaded_trellis(structure, observations, bins, history)
        trellis.flat[:] = flatten(coefficients)[:, None]
        self._periods = len(observations.seen) if periods is None else periods
        run_filter(observations, self.form, trellis, 0, self._periods)

    def step(self, t: int, count: float | None = None) -> None:
        """Filter period t again, with another count if one is given. It need not be whole."""
        trellis = self._trellis
        observations = self.observations
        if count is not None:
            trellis.counts[t] = count
            trellis.log_factorials[t] = 0.0  # the constant cancels between branches
            regressor = self.structure.predictor.lag_transform(np.array(count), observations.exposure[t])
            trellis.regressors[observations.longest_lag + t] = regressor
        run_filter(observations, self.form, trellis, t, t + 1)

    def _weights(self, rows: slice) -> tuple[Floats, Floats]:
        """The components' weights, and the log of the factor that each row has been divided by."""
        scale = self._trellis.scale[rows, :, 0]
        top = scale.max(axis=1, keepdims=True)
        return self._trellis.mass[rows, :, 0] * np.exp(scale - top), top[:, 0]

    def cumulative_loglike(self, rows: slice = slice(None)) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            weights, top = self._weights(rows)
            return np.where(top > -np.inf, top + np.log(weights.sum(axis=1)), -np.inf)

    @property
    def llf(self) -> float:
        last = self._periods & self._trellis.row_mask
        return float(self.cumulative_loglike(slice(last, last + 1))[0])

    def filtered_weights(self, rows: slice = slice(None)) -> Floats:
        weights = self._weights(rows)[0]
        return weights / weights.sum(axis=1, keepdims=True)

    def smoothed_weights(self) -> Floats:
        smooth(self.form, self._trellis)
        weights = self._trellis.smoothed[..., 0]
        return weights / weights.sum(axis=1, keepdims=True)

    def by_regime(self, weights: Floats) -> Floats:
        return weights.reshape(len(weights), -1, self.form.bins).sum(axis=2)

    @property
    def etas(self) -> Floats:
        """The components' predictors, by row."""
        return self._trellis.eta[..., 0]

    def branch_etas(self, t: int) -> Floats:
        """The predictors of the terms of `one_step`."""
        return self._trellis.branch_eta[t, ..., 0].ravel()

    @property
    def regressors(self) -> Floats:
        """The start values, then each count as it enters later predictors."""
        return self._trellis.regressors[:, 0]

    def regressors_before(self, t: int) -> Floats:
        """Those that period t and later ones can take as lags."""
        return self.regressors[t : t + self.observations.longest_lag]

    def moves(self, drivers: Floats) -> Floats:
        """The transition matrices that predictions take at these drivers, or just one if it serves for all."""
        return without_moves(self.structure.transitions.matrices(self.coefficients, drivers), self.closed)

    def one_step(self, periods: slice = slice(None), assumed: Dataset | None = None) -> Mixture:
        """The distribution of each count given the counts before it, with a term for each branch, by regime.

        Each period's own covariates may be replaced by those that are `assumed`; those before it stay as they were.
        """
        periods = slice(*periods.indices(len(self.observations.seen)))
        structure = self.structure
        origins = self.filtered_weights(periods)
        moves = self.moves(
            self.observations.drivers[periods] if assumed is None else assumed.columns(structure.drivers)
        )
        weights = origins[:, None, :] * np.repeat(moves.mT, self.form.bins, axis=2)
        exposure = self.observations.exposure[periods, None, None]
        etas = self._trellis.branch_eta[periods, ..., 0]
        if assumed is not None:
            changes = assumed.columns(structure.covariates) - self.observations.covariates[periods]
            etas = etas + (changes @ self.coefficients.beta.T)[..., None]
        means = np.where(weights > 0, structure.means(etas, exposure, self.coefficients.shape[:, None]), 1.0)
        shapes = np.repeat(self.coefficients.shape, origins.shape[1], axis=0)
        weights = weights.reshape(-1, len(shapes))
        means = means.reshape(-1, len(shapes))
        likeliest = np.take_along_axis(means, weights.argmax(axis=1, keepdims=True), axis=1)
        ceiling = FAR_PAST * np.maximum(self.largest_rate * exposure[:, 0], likeliest)
        return Mixture(weights, np.minimum(means, ceiling), structure.family, shapes)

    def by_period(self) -> ByPeriod:
        mixture = self.one_step()
        smoothed = self.smoothed_weights()[1:]
        regimes = self.structure.sizes.regimes
        periods = len(smoothed)
        if self.form.bins > 1:
            targets = self._trellis.target[:periods, ..., 0].reshape(periods, -1).astype(int)
            destination = np.take_along_axis(smoothed, targets, axis=1)
        else:
            destination = np.repeat(smoothed, regimes, axis=1)
        hindsight = self._trellis.share[:periods, ..., 0].reshape(periods, -1) * destination
        return ByPeriod(
            predicted=mixture.weights.reshape(periods, regimes, -1).sum(axis=2),
            filtered=self.by_regime(self.filtered_weights()[1:]),
            smoothed=self.by_regime(smoothed),
            loglike=np.diff(self.cumulative_loglike()),
            one_step_mean=mixture.mean(),
            one_step_variance=(mixture.weights * mixture.variances).sum(axis=1),
            smoothed_mean=(hindsight * mixture.means).sum(axis=1),
            smoothed_variance=(hindsight * mixture.variances).sum(axis=1),
        )

    def smoothed_parts(self, economic: Flags) -> Floats:
        """By period: what the `economic` covariates and the lagged counts add to the smoothed predictor, and its total.

        Each enters less its sample mean, so that neither an origin nor the exposure's unit matters.
        """
        (rows, components) = self.etas.shape
        known = self.observations
        trellis = self._trellis
        centred = known._replace(covariates=np.ascontiguousarray((known.covariates - known.covariate_means) * economic))
        regressors = trellis.regressors - known.regressors[0, known.seen].mean()
        regressors[: known.longest_lag] = 0.0  # what the recursion assumes before the sample belongs to the level
        parts = np.zeros((rows, components, 2))
        carried = np.zeros((rows, self.structure.sizes.regimes, 2))
        split_predictor(centred, self.form, trellis._replace(regressors=regressors), parts, carried)
        return np.einsum("tc,tck->tk", self.smoothed_weights(), np.dstack([parts, self.etas]))[1:]

    def moments_along(self, path: Integers) -> tuple[Floats, Floats]:
        """The counts' means and variances if the regimes are known to be `path`."""
        etas = np.empty(len(path))
        along_path(self.observations, self._trellis, path, etas)
        mean = self.structure.means(etas, self.observations.exposure, self.coefficients.shape[path])
        return mean, self.structure.family.variance(mean, self.coefficients.shape[path])
