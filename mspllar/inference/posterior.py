"""A target's posterior: its mode at once, and then particles from independent runs of the sampler."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np
from scipy import stats
from scipy.special import ndtri

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.inference.estimator import Search
from mspllar.inference.mode import Mode, curvature_at, find_mode
from mspllar.inference.sampler import Particles, Sampler, posterior_density
from mspllar.inference.target import Target
from mspllar.memo import lazy
from mspllar.parallel import spread

AnyTarget = TypeVar("AnyTarget", bound=Target)
Mapper = Callable[[Callable[[int], Particles], Sequence[int]], list[Particles]]

_RUNS = 4
_LOCAL_PARTICLES, _LOCAL_DEGREES = 128, 10
_MEMO_WEIGHT = 10


def _r_hat(halves: Floats) -> Floats:
    """Gelman and Rubin's, of the normal scores. The axes are the half-runs, their draws and the columns."""
    ranks = stats.rankdata(halves.reshape(-1, halves.shape[-1]), axis=0)
    scores, length = ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(halves.shape), halves.shape[1]
    within = np.maximum(scores.var(axis=1, ddof=1).mean(axis=0), 1e-12)
    return np.sqrt((length - 1) / length + scores.mean(axis=1).var(axis=0, ddof=1) / within)


def rank_r_hat(values: Floats, runs: int) -> float:
    """The R-hat of Vehtari and others (2021): the largest over the columns, whose rows come run by run.

    It is near 1 if the halves of all the runs agree, both in where they lie and in how far they spread.
    """
    if not (moving := np.ptp(values, axis=0) > 0).any():
        return 1.0
    values = values[:, moving]
    halves = values.reshape(2 * runs, -1, values.shape[1])
    return float(max(_r_hat(halves).max(), _r_hat(abs(halves - np.median(values, axis=0))).max()))


@dataclass(frozen=True, eq=False)
class Posterior(Generic[AnyTarget]):
    """`key` tells this target from all others in the search's memo. A `local` posterior is sampled around its mode."""

    target: AnyTarget
    search: Search
    key: Hashable
    starts: int = 16  # unless the search says otherwise
    local: bool = False

    @lazy
    def mode(self) -> Mode:
        starts, generator = self.search.starts or self.starts, np.random.default_rng(self.search.seed)
        mode = self.search.once(("mode", self.key), partial(find_mode, self.target, starts, generator))
        if mode.value == -np.inf:
            raise InputError("No start value gives these counts a positive likelihood. Check them for errors.")
        return mode

    def runs(self, effort: float, mapper: Mapper | None = None) -> list[Particles]:
        mapper = mapper or partial(spread, workers=self.search.workers)
        runs = partial(mapper, partial(self._run, effort), range(_RUNS))
        return self.search.once(("draws", effort, self.key), runs, _MEMO_WEIGHT)

    def _run(self, effort: float, run: int) -> Particles:
        sampler = Sampler(self.target, np.random.default_rng((self.search.seed, run)), effort)
        return self._around_mode(sampler) if self.local else sampler.from_prior()

    def _around_mode(self, sampler: Sampler) -> Particles:
        """From a Student's t with the mode's curvature, which is near the posterior of a long series."""
        target, centre = self.target, self.mode.normals
        values, vectors = np.linalg.eigh(curvature_at(target, centre))
        root, unit = vectors / np.sqrt(np.maximum(values, 0.5)), stats.multivariate_t(0 * centre, df=_LOCAL_DEGREES)
        number = 2 * round(sampler.effort * max(_LOCAL_PARTICLES, 16 * target.size) / 2)
        normals = centre + unit.rvs(number, sampler.generator).reshape(number, -1) @ root.T
        whitening, log_volume = np.linalg.inv(root).T, np.linalg.slogdet(root)[1]

        def reference(normals: Floats, _: Floats) -> Floats:
            whitened = ((normals - centre) @ whitening).reshape(-1, target.size)
            return unit.logpdf(whitened).reshape(normals.shape[:-1]) - log_volume

        return sampler.carry(
            Particles(normals, target.loglike(normals), target.log_copies), reference, posterior_density()
        )
