"""The two estimators of a panel."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from mspllar.core import Floats
from mspllar.inference import Bayesian, Covariance, Estimate, Estimator, Mapper, MaximumLikelihood, Posterior
from mspllar.inference.bayesian import Draws
from mspllar.inference.maximum_likelihood import ON_A_BOUND, UNIDENTIFIED
from mspllar.inference.peaks import Peak, Weighed, around
from mspllar.memo import lazy
from mspllar.models.panel.likelihood import PanelLikelihood
from mspllar.models.panel.structure import MOST_MEMORY, SCALARS

WANTED_DRAWS, FEWEST_DRAWS = 400, 50  # effective ones
_STEP, _CURVED_STEP = 1e-4, 2e-2  # in rough standard errors
_LOWEST = {"alpha": 1e-8}
_HIGHEST = {"shared_rho": MOST_MEMORY, "own_rho": MOST_MEMORY, "a": MOST_MEMORY}


class PanelPosterior(Bayesian[PanelLikelihood]):
    presumed = frozenset(SCALARS)

    def __init__(
        self, estimator: Estimator, likelihood: PanelLikelihood, peaks: list[Peak], wanted: float = WANTED_DRAWS
    ) -> None:
        mode = peaks[0]
        point = likelihood.structure.from_normals(mode.normals[None])[0]
        estimate = Estimate(point, mode.value + float(mode.normals @ mode.normals) / 2, mode.converged, 1, 1)
        super().__init__(
            estimator, likelihood.structure, point, estimate, Posterior(likelihood, estimator.search, None)
        )
        self.peaks, self._wanted = peaks, wanted

    @lazy
    def weighed(self) -> Weighed:
        generator = np.random.default_rng(self.estimator.search.seed)
        return around(self.posterior.target, self.peaks, generator, self._wanted)

    def _rows_of(self, normals: Floats) -> Floats:
        return self.posterior.target.structure.from_normals(normals)

    def near_the_mode(self, number: int) -> Floats:
        """Rows from Laplace's approximation, for what must not wait for the draws."""
        mode, generator = self.peaks[0], np.random.default_rng(self.estimator.search.seed)
        return self._rows_of(mode.normals + generator.standard_normal((number, len(mode.normals))) @ mode.axes)

    def sample(self, mapper: Mapper | None = None) -> Draws:
        """There is one run, so no R-hat."""
        if self._made is None:
            normals, _, log_mass = self.weighed.particles
            self._made = Draws(self._rows_of(normals), log_mass, self.weighed.error, np.nan, 0.0)
        return self._made

    @property
    def converged(self) -> bool:
        return self.estimate.converged and self.weighed.effective >= FEWEST_DRAWS

    def sampling_warnings(self) -> list[str]:
        few = f"The draws are worth only {self.weighed.effective:.0f} independent ones, so intervals are unreliable."
        return [f"{few} Try fewer series or covariates."] * (self.weighed.effective < FEWEST_DRAWS)


def _bounds(likelihood: PanelLikelihood) -> tuple[Floats, Floats]:
    labels = likelihood.structure.labels
    lower = [_LOWEST.get(label, 0.0 if label in SCALARS else -np.inf) for label in labels]
    return np.array(lower), np.array([_HIGHEST.get(label, np.inf) for label in labels])


class PanelMaximum(MaximumLikelihood):
    """It climbs from the posterior mode, with the covariates centred and in steps of rough standard errors."""

    def __init__(self, estimator: Estimator, likelihood: PanelLikelihood, peaks: list[Peak]) -> None:
        structure, self._likelihood = likelihood.structure, likelihood
        start, size = structure.from_normals(peaks[0].normals[None])[0], likelihood.size
        lower, upper = _bounds(likelihood)
        self._axes = axes = self._rough_axes(start)
        units, steps = axes.diagonal(), _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        low, high = (lower - start) / units, (upper - start) / units

        def descent(point: Floats) -> tuple[float, Floats]:
            moved = (point + steps).clip(low, high)
            values = -likelihood.at(start + moved @ axes).clip(-1e30)
            widths = (moved[1 : size + 1] - moved[size + 1 :]).diagonal()
            return values[0], (values[1 : size + 1] - values[size + 1 :]) / widths

        found = optimize.minimize(
            descent,
            0 * start,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(low, high),
            options={"gtol": 1e-3, "ftol": 1e-13, "maxcor": 30},
        )
        point = (start + found.x @ axes).clip(lower, upper)
        self._on_bound = (found.x <= low + 2 * _CURVED_STEP) | (found.x >= high - 2 * _CURVED_STEP)
        converged = bool(abs(found.jac[~self._on_bound]).max() < 0.05)
        super().__init__(estimator, structure, point, Estimate(point, -float(found.fun), converged, 1, 1))

    def _rough_axes(self, start: Floats) -> Floats:
        """A row for each parameter: its step, and for a slope the change in the levels that keeps the means."""
        structure, design = self._likelihood.structure, self._likelihood.design
        series = len(structure.series)
        sizes = np.array([0.03 if label in SCALARS else 0.2 for label in structure.labels])
        slopes = slice(series, series + design.shape[1])
        sizes[slopes] = 0.05 / design.std(axis=0)
        sizes = np.where(structure.labels.str.endswith("_rho"), 0.3 * (1 - start), sizes)
        sizes = np.where(structure.labels.isin(["alpha", "shared_sd", "own_sd"]), 0.2 * start, sizes)
        axes = np.diag(sizes)
        axes[slopes, :series] = -(sizes[slopes] * design.mean(axis=0))[:, None]
        return axes

    def _find_covariance(self) -> Covariance | None:
        labels, values = self.labels, dict(zip(self.labels, self.point, strict=True))
        reasons = dict.fromkeys(np.flatnonzero(self._on_bound).tolist(), ON_A_BOUND)
        at_zero = {labels[k] for k in reasons}
        needs = {"shared_rho": {"shared_sd"}, "own_rho": {"own_sd"}, "a": {"within", "between"} & {*values}}
        reasons |= {
            labels.get_loc(name): UNIDENTIFIED for name, each in needs.items() if name in values and each <= at_zero
        }
        axes = self._axes[[k not in reasons for k in range(len(labels))]]
        curvature = _curvature(lambda moves: self._likelihood.at(self.point + moves @ axes), len(axes))
        if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
            return None
        matrix = axes.T @ np.linalg.inv(curvature) @ axes
        matrix[list(reasons)] = matrix[:, list(reasons)] = np.nan
        bounds = tuple(f"{labels[k]} is {self.point[k]:.3g}" for k, why in reasons.items() if why == ON_A_BOUND)
        return Covariance(matrix, reasons, bounds)


def _curvature(loglike: Callable[[Floats], Floats], size: int) -> Floats:
    """Minus the Hessian at zero, by central differences."""
    rows, columns = np.triu_indices(size, 1)
    steps = _CURVED_STEP * np.vstack([np.eye(size), np.eye(size)[rows] + np.eye(size)[columns]])
    values = loglike(np.vstack([0 * steps[0], steps, -steps]))
    bends = (2 * values[0] - values[1:].reshape(2, -1).sum(axis=0)) / _CURVED_STEP**2
    matrix = np.diag(bends[:size])
    matrix[rows, columns] = matrix[columns, rows] = (bends[size:] - bends[rows] - bends[columns]) / 2
    return matrix
