"""What the search for a mode and the sampler know of a model: a likelihood on standard normals.

The model turns each normal into a coefficient. So there is no bound, the prior is a unit sphere, and it needs no
density and no Jacobian.
"""

from abc import ABC, abstractmethod

import numpy as np

from mspllar.core import Flags, Floats

_STEP = 1e-4


def log_normal_density(normals: Floats, width: float = 1.0) -> Floats:
    """Of each of a stack, under a prior that is `width` times as wide as the usual one."""
    return -0.5 * np.einsum("...k,...k", normals, normals) / width**2 - normals.shape[-1] * np.log(
        width * np.sqrt(2 * np.pi)
    )


class Target(ABC):
    """Its methods take a stack of normals, with a row for each set."""

    size: int
    log_copies = 0.0  # of how many times the posterior repeats the part that is `in_order`
    noise = 1e-9  # the rounding in a log-likelihood

    @abstractmethod
    def loglike(self, normals: Floats) -> Floats: ...

    def draw(self, generator: np.random.Generator, number: int) -> Floats:
        """From the prior, and all `in_order`."""
        return generator.standard_normal((number, self.size))

    def in_order(self, normals: Floats) -> Flags:
        """Where labels can be swapped, whether each set is in the one copy of the posterior that is explored."""
        return np.ones(normals.shape[:-1], bool)

    def loglike_in_order(self, normals: Floats) -> Floats:
        """Minus infinity for a set that is not."""
        allowed, loglikes = self.in_order(normals), np.full(normals.shape[:-1], -np.inf)
        loglikes[allowed] = self.loglike(normals[allowed])
        return loglikes

    def slopes(self, normals: Floats, curved: bool = False) -> tuple[Floats, Floats, Floats]:
        """The log posterior, its gradient and, if `curved`, roughly minus its Hessian. By default, by differences."""
        size, (rows, columns) = self.size, np.triu_indices(self.size, 1)
        steps = np.eye(size)
        moves = [np.zeros(size), steps, -steps, *([steps[rows] + steps[columns]] if curved else [])]
        moved = normals[:, None] + _STEP * np.vstack(moves)
        values = self.loglike(moved.reshape(-1, size)).reshape(moved.shape[:2]) - 0.5 * (moved**2).sum(axis=-1)
        finite = np.nan_to_num(values, neginf=-1e100)
        ahead, behind, both = np.split(finite[:, 1:] - finite[:, :1], [size, 2 * size], axis=1)
        curvatures = np.empty(0)
        if curved:
            curvatures = -(ahead + behind)[..., None] * steps
            curvatures[:, rows, columns] = curvatures[:, columns, rows] = ahead[:, rows] + ahead[:, columns] - both
        return values[:, 0], (ahead - behind) / (2 * _STEP), curvatures / _STEP**2
