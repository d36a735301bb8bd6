"""A target's posterior: its peaks at once, and then its draws."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from scipy.special import ndtri

from mspllar.core import Floats
from mspllar.inference.estimator import ROUGH, STATIONARY, Search
from mspllar.inference.importance import explore
from mspllar.inference.parametrisation import Parametrisation
from mspllar.inference.sampler import Particles, Sampler, pooled, pooled_mass, posterior_density
from mspllar.inference.search import Found, Peak, axes_of, search_from, search_from_prior
from mspllar.inference.target import Target
from mspllar.memo import lazy
from mspllar.parallel import spread

Mapper = Callable[[Callable[[int], Particles], Sequence[int]], list[Particles]]

LARGEST_DISAGREEMENT = 1.05
LARGEST_EVIDENCE_ERROR = 0.5
MOST_ROUNDS = 6  # of importance sampling
_WANTED_DRAWS, _FEWEST_DRAWS, _KEPT_DRAWS = 400, 50, 1600  # the first two are effective ones
_RUNS = 4
_EFFORTS = (1.0, 2.0)  # the second is tried if the runs disagree
_HIGHER = 1.0  # in log posterior
_LOCAL_PARTICLES = 128
_LOCAL_DEGREES = 10
_MEMO_WEIGHT = 10


class Draws(NamedTuple):
    """Equally weighted rows of coefficients, with what the sampler knows of their quality."""

    rows: Floats
    log_evidence: float
    evidence_error: float  # its standard error
    failure: str = ""  # why they cannot be relied on
    has_higher_peak: bool = False  # than the mode


def _r_hat(halves: Floats) -> Floats:
    """Gelman and Rubin's, of the normal scores. The axes are the half-runs, their draws and the columns."""
    ranks = pd.DataFrame(halves.reshape(-1, halves.shape[-1])).rank().to_numpy()
    scores = ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(halves.shape)
    length = halves.shape[1]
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
class Posterior:
    """It is searched from the prior, and drawn from by independent runs of `Sampler`.

    `key` tells this target from all others in the search's memo.
    """

    target: Target
    search: Search
    key: Hashable
    starts: int = 16  # unless the search says otherwise
    why_local: str = ""  # if the runs start from the mode, since those from the prior would take far longer

    def _found(self, prior_weight: float) -> Found:
        generator = np.random.default_rng(self.search.seed)
        return search_from_prior(self.target, self.search.starts or self.starts, generator, prior_weight)

    def found(self, prior_weight: float = 1.0) -> Found:
        return self.search.once(("peaks", prior_weight, self.key), partial(self._found, prior_weight))

    @lazy
    def mode(self) -> Peak:
        return self.found().peaks[0]

    def draws(self, names: Parametrisation, point: Floats, mapper: Mapper | None) -> Draws:
        mapper = mapper or partial(spread, workers=self.search.workers)
        for effort in _EFFORTS:
            make = partial(mapper, partial(self._run, effort), range(_RUNS))
            runs = self.search.once(("draws", effort, self.key), make, _MEMO_WEIGHT)
            normals, loglikes, _ = pooled(runs)
            rows = self.target.rows_like(point, normals)
            log_evidence, error = pooled_mass(runs)
            disagreement = rank_r_hat(names.reported(rows), _RUNS)
            if agree := disagreement <= LARGEST_DISAGREEMENT and error <= LARGEST_EVIDENCE_ERROR:
                break
        failure = (
            f"The sampler did not converge: its independent runs disagree (R-hat {disagreement:.2f}, and an error of "
            f"{error:,.1f} in the log evidence)."
        )
        highest = (loglikes - 0.5 * (normals**2).sum(axis=1)).max()
        return Draws(rows, log_evidence, error, "" if agree else failure, highest > self.mode.value + _HIGHER)

    def _run(self, effort: float, run: int) -> Particles:
        sampler = Sampler(self.target, np.random.default_rng((self.search.seed, run)), effort)
        return self._around_mode(sampler) if self.why_local else sampler.from_prior()

    @lazy
    def _axes(self) -> Floats:
        (curvature,) = self.target.curvatures(self.mode.normals[None], self.mode.axes[None])
        return axes_of(curvature + np.eye(self.target.size), 0.5)

    def _around_mode(self, sampler: Sampler) -> Particles:
        """From a Student's t with the mode's curvature, which is near the posterior of a long series."""
        target = self.target
        centre = self.mode.normals
        student = scipy.stats.multivariate_t(0 * centre, df=_LOCAL_DEGREES)
        number = 2 * round(sampler.effort * max(_LOCAL_PARTICLES, 16 * target.size) / 2)
        normals = centre + student.rvs(number, sampler.generator).reshape(number, -1) @ self._axes
        whitening = np.linalg.inv(self._axes)
        log_volume = np.linalg.slogdet(self._axes)[1]

        def reference(normals: Floats, _: Floats) -> Floats:
            whitened = ((normals - centre) @ whitening).reshape(-1, target.size)
            return student.logpdf(whitened).reshape(normals.shape[:-1]) - log_volume

        particles = Particles(normals, target.loglike(normals), target.log_copies)
        return sampler.carry(particles, reference, posterior_density())


class WidePosterior(Posterior):
    """One in many dimensions. It is searched from the prior's centre, and drawn from by importance sampling."""

    def _found(self, prior_weight: float) -> Found:
        if prior_weight == 1:
            return search_from(self.target, np.zeros(self.target.size), tolerance=ROUGH)
        return search_from(self.target, self.mode.normals, self.mode.axes, prior_weight, STATIONARY)

    def draws(self, names: Parametrisation, point: Floats, mapper: Mapper | None) -> Draws:
        generator = np.random.default_rng(self.search.seed)
        explored = explore(self.target, generator, self.found().peaks)
        while explored.effective < _WANTED_DRAWS and explored.rounds < MOST_ROUNDS:
            explored = explored.refined(self.target, generator)
        rows = self.target.rows(explored.draws(_KEPT_DRAWS, generator).normals)
        failure = f"The draws are worth only {explored.effective:.0f} independent ones."
        return Draws(rows, explored.log_mass, explored.error, failure if explored.effective < _FEWEST_DRAWS else "")
