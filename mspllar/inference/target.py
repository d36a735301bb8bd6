"""What the search and the samplers know of a model: a likelihood on standard normals.

The model turns each normal into a coefficient. So there is no bound, the prior is a unit sphere, and it needs no
density and no Jacobian.
"""

from abc import ABC, abstractmethod

import numpy as np

from mspllar.core import Flags, Floats


def log_normal_density(normals: Floats, width: float = 1.0) -> Floats:
    """Of each of a stack, under a prior that is `width` times as wide as the usual one."""
    squares = np.einsum("...k,...k", normals, normals)
    return -0.5 * squares / width**2 - normals.shape[-1] * np.log(width * np.sqrt(2 * np.pi))


class Target(ABC):
    """Its methods take a stack of normals, with a row for each set."""

    size: int
    log_copies = 0.0  # of how many times the posterior repeats the part that is `in_order`
    noise = 1e-9  # the rounding in a log-likelihood
    has_formulas = False  # for its slopes, which then cost little and are exact

    @abstractmethod
    def loglike(self, normals: Floats) -> Floats: ...

    def rows(self, normals: Floats) -> Floats:
        """The coefficients that they stand for."""
        return normals

    def point(self, normals: Floats) -> Floats:
        """The row that is reported for one set, with any labels that can be swapped in their usual order."""
        return self.rows(normals[None])[0]

    def rows_like(self, point: Floats, normals: Floats) -> Floats:
        """`rows`, with any labels that can be swapped put as they are at the `point`."""
        return self.rows(normals)

    def draw(self, generator: np.random.Generator, number: int) -> Floats:
        """From the prior, and all `in_order`."""
        return generator.standard_normal((number, self.size))

    def other_starts(self, peak: Floats) -> list[Floats]:
        """Where else a peak may be, once one is known."""
        return []

    def in_order(self, normals: Floats) -> Flags:
        """Where labels can be swapped, whether each set is in the one copy of the posterior that is explored."""
        return np.ones(normals.shape[:-1], bool)

    def loglike_in_order(self, normals: Floats) -> Floats:
        """Minus infinity for a set that is not."""
        allowed = self.in_order(normals)
        loglikes = np.full(normals.shape[:-1], -np.inf)
        loglikes[allowed] = self.loglike(normals[allowed])
        return loglikes

    def gradients(self, normals: Floats, axes: Floats) -> tuple[Floats, Floats]:
        """The log-likelihoods, and their gradients. Each set's `axes` are rows of about one standard error."""
        step = 3 * np.sqrt(self.noise)
        moved = np.hstack([normals[:, None], normals[:, None] + step * axes])
        values = self.loglike(moved.reshape(-1, self.size)).reshape(len(normals), -1)
        changes = _changes(values) / step
        return values[:, 0], np.linalg.solve(axes, changes[..., None])[..., 0]

    def rough_curvatures(self, normals: Floats, axes: Floats) -> Floats:
        """For a search, which a formula may serve better."""
        return self.curvatures(normals, axes)

    def curvatures(self, normals: Floats, axes: Floats) -> Floats:
        """Minus the log-likelihood's Hessians, by differences over a small part of each of the `axes`."""
        step = self.noise ** (1 / 3)
        rows, columns = np.triu_indices(self.size, 1)
        unit = np.eye(self.size)
        moves = step * np.vstack([0 * unit[0], unit, -unit, unit[rows] + unit[columns]])
        values = self.loglike((normals[:, None] + moves @ axes).reshape(-1, self.size)).reshape(len(normals), -1)
        ahead, behind, both = np.split(_changes(values) / step**2, [self.size, 2 * self.size], axis=1)
        along_axes = -(ahead + behind)[..., None] * unit
        along_axes[:, rows, columns] = along_axes[:, columns, rows] = ahead[:, rows] + ahead[:, columns] - both
        whitening = np.linalg.inv(axes)
        return whitening @ along_axes @ whitening.mT


def _changes(values: Floats) -> Floats:
    """From the first column to each of the others."""
    finite = np.nan_to_num(values, neginf=-1e100)
    return finite[:, 1:] - finite[:, :1]
