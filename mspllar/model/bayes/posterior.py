"""One model's posterior: its mode at once, and then draws from independent runs of the sampler."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from mspllar.core.arrays import Flags, Floats
from mspllar.core.coefficients import Coefficients, flatten
from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.model.bayes.mode import Mode, ModelTarget, curvature_at, find_mode
from mspllar.model.bayes.sampler import Cloud, Sampler, pooled_mass, posterior_density
from mspllar.model.estimation.search import Estimate, Search, usable_cores
from mspllar.model.filtering.run import smoothed_in_lanes
from mspllar.model.model import Model
from mspllar.model.parts.transitions import each_renumbered

Mapper = Callable[[Callable[[int], Cloud], Sequence[int]], list[Cloud]]

LONGEST_EXPLORED = 2000  # periods; a longer series is sampled around its mode
LARGEST_DISAGREEMENT, LARGEST_EVIDENCE_ERROR = 1.05, 0.5
_RUNS = 4
_EFFORTS = (1.0, 2.0)  # the second is tried if the runs disagree
_STARTS_PER_REGIME, _FEWEST_STARTS, _FULL_EFFORT_PERIODS = 16, 8, 1000
_LOCAL_PARTICLES, _LOCAL_DEGREES = 128, 10
_MEMO_WEIGHT = 10
_FAR_OUT, _FAR_SETS = 2.0, 2000


class Draws(NamedTuple):
    """Posterior draws, in the user's units and run by run, with what the sampler knows of their quality."""

    coefficients: Coefficients
    log_evidence: float
    evidence_error: float  # its standard error
    disagreement: float  # the largest rank R-hat between the runs
    excess: float  # how far the best draw's log posterior lies above the mode's
    local: bool  # whether they were taken around the mode alone

    @property
    def converged(self) -> bool:
        return self.disagreement <= LARGEST_DISAGREEMENT and self.evidence_error <= LARGEST_EVIDENCE_ERROR


def rank_r_hat(values: Floats, runs: int) -> float:
    """The largest over the columns, whose rows come run by run. It is near 1 if the runs agree."""
    ranks = stats.rankdata(values[:, np.ptp(values, axis=0) > 0], axis=0).reshape(runs, len(values) // runs, -1)
    within = np.maximum(ranks.var(axis=1).mean(axis=0), 1e-12)
    return float(np.sqrt(1 + ranks.mean(axis=1).var(axis=0, ddof=1) / within).max(initial=1.0))


class _Unordered(ModelTarget):
    """Around one mode, the regimes need no order to keep them apart."""

    def in_order(self, normals: Floats) -> Flags:
        return np.ones(normals.shape[:-1], bool)


class Posterior:
    """It keeps to the paper's approximate likelihood. The result depends on the search's seed and starts alone."""

    def __init__(self, model: Model, search: Search) -> None:
        self.asked_method, self.model, self.search = (
            model.specification.method,
            model.with_options(method="ehg"),
            search,
        )
        self._key = (model.data.fingerprint(), self.model.specification, search.seed, search.starts)
        self._is_long = len(model.data.counts) > LONGEST_EXPLORED

    @lazy
    def _target(self) -> ModelTarget:
        return (_Unordered if self._is_long else ModelTarget)(self.model)

    @lazy
    def _mode(self) -> Mode:
        effort = min(1, _FULL_EFFORT_PERIODS / len(self.model.data.counts))
        starts = self.search.starts or max(int(_STARTS_PER_REGIME * self.model.k_regimes * effort), _FEWEST_STARTS)
        find = partial(find_mode, self._target, starts, np.random.default_rng(self.search.seed))
        return self.search.memo.get(("mode", *self._key), find)

    def estimate(self) -> Estimate:
        mode, objective = self._mode, self._target.objective
        if mode.value == -np.inf:
            raise InputError("No start value gives these counts a positive likelihood. Check them for errors.")
        parameters = objective.parameters(objective.in_order(self._target.thetas(mode.normals)))
        return Estimate(parameters, self.model.loglike(parameters), mode.converged, mode.starts, mode.starts_at_best)

    def sample(self, pivot: Floats, mapper: Mapper | None = None) -> Draws:
        """Each draw's regimes are numbered to agree best with the smoothing probabilities `pivot`."""
        for effort in _EFFORTS:
            runs = partial(mapper or self._on_threads, partial(self._run, effort), range(_RUNS))
            draws = self._gathered(self.search.memo.get(("draws", effort, *self._key), runs, _MEMO_WEIGHT), pivot)
            if draws.converged:
                break
        return draws

    @lazy
    def allowed(self) -> Floats:
        """Reported parameters from far into the prior's tails, a row for each set."""
        target = self._target
        normals = _FAR_OUT * np.random.default_rng(0).standard_normal((_FAR_SETS, target.size))
        with np.errstate(all="ignore"):
            return target.objective.structure.reported(flatten(target.objective.coefficients(target.thetas(normals))))

    def _on_threads(self, task: Callable[[int], Cloud], runs: Sequence[int]) -> list[Cloud]:
        with ThreadPoolExecutor(self.search.workers or usable_cores()) as pool:
            return list(pool.map(task, runs))

    def _run(self, effort: float, run: int) -> Cloud:
        sampler = Sampler(self._target, np.random.default_rng((self.search.seed, run)), effort)
        return self._around_mode(sampler) if self._is_long else sampler.from_prior()

    def _around_mode(self, sampler: Sampler) -> Cloud:
        """From a Student's t with the mode's curvature, which is near the posterior of a long series."""
        target, centre = self._target, self._mode.normals
        values, vectors = np.linalg.eigh(curvature_at(target, centre))
        root, unit = vectors / np.sqrt(np.maximum(values, 0.5)), stats.multivariate_t(0 * centre, df=_LOCAL_DEGREES)
        number = 2 * round(sampler.effort * max(_LOCAL_PARTICLES, 16 * target.size) / 2)
        normals = centre + unit.rvs(number, sampler.generator).reshape(number, -1) @ root.T
        whitening, log_volume = np.linalg.inv(root).T, np.linalg.slogdet(root)[1]

        def reference(normals: Floats, _: Floats) -> Floats:
            whitened = ((normals - centre) @ whitening).reshape(-1, target.size)
            return unit.logpdf(whitened).reshape(normals.shape[:-1]) - log_volume

        return sampler.carry(Cloud(normals, target.loglike(normals), target.log_copies), reference, posterior_density())

    def _gathered(self, clouds: list[Cloud], pivot: Floats) -> Draws:
        normals, loglikes = (np.concatenate(each) for each in list(zip(*clouds, strict=True))[:2])
        objective = self._target.objective
        stack = objective.space.unpack(self._target.thetas(normals))
        coefficients = objective.to_users(self._matched(stack, pivot))
        disagreement = rank_r_hat(objective.structure.reported(flatten(coefficients)), len(clouds))
        excess = float((loglikes - 0.5 * (normals**2).sum(axis=1)).max() - self._mode.value)
        return Draws(coefficients, *pooled_mass(clouds), disagreement, excess, self._is_long)

    def _matched(self, stack: Coefficients, pivot: Floats) -> Coefficients:
        """Sorting by b would make the regimes' b differ by construction, so they are matched by when they hold."""
        objective, regimes = self._target.objective, self.model.k_regimes
        if regimes == 1:
            return stack
        batches = smoothed_in_lanes(objective.structure, objective.observations, flatten(stack))
        overlaps = np.concatenate([np.tensordot(pivot, each, (0, 0)) for each in batches], axis=-1)
        orders = np.array(objective.structure.orders)
        return each_renumbered(stack, orders[overlaps[np.arange(regimes), orders].sum(axis=1).argmax(axis=0)])
