"""What a search maximises: one model's log-likelihood, in the optimiser's units."""

from copy import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mspllar.core import Coefficients, Floats, Integers, flatten
from mspllar.core.lanes import WIDTH
from mspllar.core.objective import INFORMATION, Points, Problem, evaluate, new_points, workspace_for
from mspllar.core.observations import linear_constraints
from mspllar.core.optimiser import Stopping, maximise, new_searches
from mspllar.core.trellis import lane_count
from mspllar.inference.estimator import FINE, STATIONARY
from mspllar.models.switching.filter_run import FilterRun, fitting_bins
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters
from mspllar.models.switching.parts.drivers import DriverUnits
from mspllar.models.switching.parts.part import column_spreads
from mspllar.models.switching.parts.transitions import renumbered

BINNED_STATIONARY = 1e-3  # binning makes the gradient itself this uncertain
_BINNING_NOISE = 0.3  # over the number of bins: how much the log-likelihood jumps as bins shift


class Optimum(NamedTuple):
    theta: Floats
    value: float
    converged: bool


class Peak(NamedTuple):
    """An objective, evaluated with its information at one or more estimates."""

    objective: "Objective"
    points: Points


class Objective:
    """`series` replaces the model's counts by a stack of others, with the same gaps, in the same units."""

    def __init__(self, model: SwitchingModel, bins: int | None = None, series: Floats | None = None) -> None:
        model._needs_closed_form("This study")
        data = model.data.of_mean
        self.structure = model._structure
        drivers = model.data.columns(self.structure.drivers)
        self._driver_units = DriverUnits(drivers.mean(axis=0), column_spreads(drivers))
        self.bins = bins or fitting_bins(len(data.counts), model.specification)
        self.units = self.structure.predictor.units(data, self.structure.shared)
        self.space = self.structure.space_in(self._flat_to_users) if self.structure.fixed else self.structure.space
        self.constraints = self.space.constraints
        self.observations = self.structure.observations(
            data.counts if series is None else series,
            self.units.covariates(data.covariates),
            self.units.covariates(data.covariate_means),
            self._driver_units.drivers(drivers),
            np.full(len(data.counts), self.units.rate) if data.exposure is None else data.exposure * self.units.rate,
        )
        self.problem = Problem(self.observations, self.structure.form(self.bins), self.space.expansion)
        self._stationary = STATIONARY if self.bins == 1 else BINNED_STATIONARY
        counts = data.observed
        # Rounding in the value: of each period's terms, and of the running total, which adds up like a random walk.
        terms = 4e-16 * counts.sum() * np.log(counts.max() + 3)
        total = 2e-15 * len(counts) ** 1.5
        self.noise = float(terms + total + 1e-14 * len(counts))

    def theta(self, coefficients: Coefficients) -> Floats:
        """From coefficients in the user's units."""
        return self.space.pack(self.units.from_users(self._driver_units.from_users(self._at_fixed(coefficients))))

    def to_users(self, coefficients: Coefficients) -> Coefficients:
        return self._at_fixed(self._rescaled(coefficients))

    def _rescaled(self, coefficients: Coefficients) -> Coefficients:
        return self.units.to_users(self._driver_units.to_users(coefficients))

    def _flat_to_users(self, flat: Floats) -> Floats:
        return flatten(self._rescaled(self.structure.sizes.unflatten(flat)))

    def _at_fixed(self, coefficients: Coefficients) -> Coefficients:
        structure = self.structure
        return (
            structure.sizes.unflatten(structure.with_fixed(flatten(coefficients))) if structure.fixed else coefficients
        )

    def coefficients(self, theta: Floats) -> Coefficients:
        """In the user's units, for one theta or a stack of them."""
        # Rounding may leave an estimate a hair outside a bound.
        return self.to_users(self.structure.predictor.within_bounds(self.space.unpack(theta.round(13))))

    def parameters(self, theta: Floats) -> Parameters:
        return self.structure.parameters(self.coefficients(theta))

    @property
    def is_wide(self) -> bool:
        """Whether searches share lanes. Long series and the exact method have too much to store for that."""
        return lane_count(self.observations, self.problem.form, self.structure.sizes) > 1

    def evaluate(self, thetas: Floats, wanted: int, series: Integers | None = None) -> Points:
        points = new_points(thetas, series, wanted)
        evaluate(self.problem, workspace_for(self.problem, self.structure.sizes, wanted), points, len(thetas), wanted)
        return points

    def peak(self, thetas: Floats, series: Integers | None = None) -> Peak:
        return Peak(self, self.evaluate(thetas, INFORMATION, series))

    def maximise(self, starts: Floats, tolerance: float = FINE, series: Integers | None = None) -> list[Optimum]:
        """A local search from each start."""
        points = new_points(starts, series, INFORMATION)
        return self._search(starts, points, self._stopping(tolerance), max(self._stationary, tolerance))

    def maximise_alone(self, start: Floats) -> tuple[Optimum, Points]:
        """One local search, which takes fewer steps for having the lanes to itself, and its last evaluation."""
        lanes = min(WIDTH, len(start) + 1) if self.is_wide else 1
        points = new_points(start[None].repeat(lanes, axis=0), None, INFORMATION)
        optimum = self._search(start[None], points, self._stopping(FINE), self._stationary)[0]
        return optimum, Points._make(rows[:1] for rows in points)

    def _stopping(self, tolerance: float) -> Stopping:
        size = self.problem.expansion.matrix.shape[1]
        if self.bins > 1:
            return Stopping(0.1 * BINNED_STATIONARY, _BINNING_NOISE / self.bins, 6 * size + 30)
        return Stopping(tolerance, self.noise, 30 * size + 100 if tolerance > FINE else 100 * size + 500)

    def _search(self, starts: Floats, points: Points, stopping: Stopping, stationary: float) -> list[Optimum]:
        searches = new_searches(starts, self.constraints)
        workspace = workspace_for(self.problem, self.structure.sizes)
        maximise(self.problem, self.constraints, workspace, points, searches, stopping)
        ends = zip(searches.models.thetas, searches.values.tolist(), searches.distances.tolist(), strict=True)
        return [Optimum(theta, value, distance <= stationary) for theta, value, distance in ends]

    def holding(self, k: int, value: float) -> "Objective":
        """For searching over the other parameters alone."""
        profiled = copy(self)
        expansion = self.problem.expansion
        constraints = self.constraints
        others = expansion._replace(
            offset=expansion.offset + expansion.matrix[:, k] * value,
            matrix=np.ascontiguousarray(np.delete(expansion.matrix, k, axis=1)),
        )
        profiled.problem = self.problem._replace(expansion=others)
        profiled.constraints = linear_constraints(
            np.delete(constraints.rows, k, axis=1), constraints.limits - constraints.rows[:, k] * value
        )
        return profiled

    def admits(self, coefficients: Coefficients) -> bool:
        """Whether they satisfy the constraints."""
        restated = self.parameters(self.theta(coefficients)).to_dict()
        given = self.structure.parameters(coefficients).to_dict()
        return all(np.allclose(restated[name], given[name], 1e-6, 1e-7) for name in given)

    def is_stationary(self, theta: Floats) -> bool:
        points = new_points(theta[None], None, INFORMATION)
        return self._search(theta[None], points, Stopping(0.0, 0.0, 0), self._stationary)[0].converged

    def filtered(self, theta: Floats) -> FilterRun:
        coefficients = self.space.unpack(theta)
        if not self.structure.drivers:
            coefficients = coefficients._replace(gamma=coefficients.gamma.clip(0))
        return FilterRun(self.structure, self.observations, coefficients, self.bins)

    def in_order(self, theta: Floats) -> Floats:
        """The same fit with regimes ordered by b, or by mean level where b is absent, shared or tied.

        Fixed values stay where they are.
        """
        coefficients = self.space.unpack(theta)
        contagion = coefficients.b.sum(axis=1).round(9)
        if all(low < high for low, high in pairwise(contagion.tolist())):
            return theta
        tied = len(set(contagion)) < len(contagion)
        ranks = np.lexsort((self._levels(theta) if tied else contagion, contagion)).argsort().tolist()
        order = min(self.structure.orders, key=lambda order: [ranks[regime] for regime in order])
        return self.space.pack(renumbered(coefficients, order))

    def _levels(self, theta: Floats) -> Floats:
        run = self.filtered(theta)
        weights = run.smoothed_weights()[1:]
        moments = run.by_regime(weights * run.etas[1:]).sum(axis=0)
        return moments / np.maximum(run.by_regime(weights).sum(axis=0), 1e-300)


def compile_optimiser(model: SwitchingModel) -> None:
    """With no start to search from, this compiles none of the likelihood's kernels."""
    objective = Objective(model)
    objective.maximise(np.empty((0, objective.constraints.rows.shape[1])))
