"""The global search: many seeded starts, the best of them finished."""

import os
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Floats
from mspllar.errors import InputError
from mspllar.memo import Memo
from mspllar.model import starts as start_values
from mspllar.model.binning import fitting_bins
from mspllar.model.dataset import Dataset
from mspllar.model.likelihood import FINE, ROUGH, Likelihood, Optimum
from mspllar.model.parameters import Parameters
from mspllar.model.specification import Specification

SAME_OPTIMUM = 0.01
WELL_FOUND = 3  # starts that must reach the best value before the search trusts it
NESTED_COVARIATES = 12
_STARTS = {1: 12, 2: 64, 3: 160, 4: 160, 5: 160}
_FULL_EFFORT_PERIODS = 1000
_FEWEST_STARTS = 6
_EXTRA_ROUNDS = 3
_FINALISTS = 4
_COARSE_BINS = 24


class Estimate(NamedTuple):
    parameters: Parameters
    llf: float
    converged: bool
    starts: int
    starts_at_best: int
    runners_up: tuple[Parameters, ...] = ()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local_search(likelihood: Likelihood, start: Parameters) -> Estimate:
    optimum = likelihood.climb(likelihood.theta(start))
    if not np.isfinite(optimum.llf):
        raise InputError("The likelihood is zero at these start values. Choose others, or use fit(seed=0).")
    return Estimate(likelihood.parameters(likelihood.in_order(optimum.theta)), optimum.llf, optimum.converged, 1, 1)


def _distinct(optima: Sequence[Optimum], number: int) -> list[Optimum]:
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: -optimum.llf):
        if np.isfinite(optimum.llf) and (not kept or kept[-1].llf - optimum.llf > SAME_OPTIMUM / 10):
            kept.append(optimum)
    return kept[:number]


def _best(optima: Sequence[Optimum], floor: float) -> Optimum:
    """The highest stationary point, unless it is below `floor`, which a smaller model reaches."""
    sound = [optimum for optimum in optima if optimum.converged and optimum.llf >= floor - 1e-6]
    return max(sound or optima, key=lambda optimum: optimum.llf)


@dataclass(frozen=True)
class Search:
    """The result depends on `seed` and `starts` alone, not on `workers` or on what `memo` holds."""

    seed: int = 0
    starts: int | None = None
    workers: int | None = None
    memo: Memo = field(default_factory=Memo)

    def run(self, data: Dataset, specification: Specification) -> Estimate:
        if not specification.path_dependent:
            specification = replace(specification, method="ehg")
        key: Hashable = (data.fingerprint(), specification, self.seed, self.starts)
        search: Callable[..., Estimate] = self._exact if specification.method == "exact" else self._approximate
        return self.memo.get(key, lambda: search(data, specification))

    def _climb_all(self, likelihood: Likelihood, starts: Sequence[Floats] | Floats, tolerance: float) -> list[Optimum]:
        def climb_some(chunk: Floats) -> list[Optimum]:
            tape = likelihood.new_tape()
            return [likelihood.climb(start, tape, tolerance) for start in chunk]

        workers = min(self.workers or usable_cores(), len(starts))
        if workers <= 1:
            return climb_some(np.array(starts))
        with ThreadPoolExecutor(workers) as pool:
            chunks = pool.map(climb_some, np.array_split(np.array(starts), min(len(starts), 8 * workers)))
            return [optimum for chunk in chunks for optimum in chunk]

    def _smaller_fits(self, data: Dataset, specification: Specification) -> tuple[list[Parameters], float]:
        """The best fits with a regime or a covariate less, restated in this model, and their best value.

        Starting from them means that a larger model never fits worse.
        """
        restated, floor, covariates = [], -np.inf, len(data.covariate_names)
        if specification.k_regimes > 1:
            smaller = self.run(data, replace(specification, k_regimes=specification.k_regimes - 1))
            restated.append(start_values.with_extra_regime(smaller.parameters, 0, 1e-7))
            floor = smaller.llf
        if covariates:
            fewer = data.with_covariates(data.covariate_names[:-1] if covariates <= NESTED_COVARIATES else ())
            smaller = self.run(fewer, specification.sharing_only(fewer.covariate_names))
            restated.append(start_values.with_extra_covariates(smaller.parameters, covariates))
            floor = max(floor, smaller.llf)
        return restated, floor

    def _approximate(self, data: Dataset, specification: Specification) -> Estimate:
        likelihood, generator = Likelihood(data, specification), np.random.default_rng(self.seed)
        number = self.starts or max(
            int(_STARTS[specification.k_regimes] * min(1, _FULL_EFFORT_PERIODS / len(data.counts))),
            _FEWEST_STARTS,
        )
        smaller, floor = self._smaller_fits(data, specification)
        starts = [*map(likelihood.theta, smaller), *start_values.random_starts(likelihood, number, generator)]
        tried = self._climb_all(likelihood, starts, ROUGH)
        if not any(np.isfinite(optimum.llf) for optimum in tried):
            raise InputError("No start value gives these counts a positive likelihood. Check them for errors.")
        for round_ in range(_EXTRA_ROUNDS + 1):
            if round_ > 0 and self._reaching(tried, _best(tried, floor)) >= WELL_FOUND:
                break
            good = np.array([optimum.theta for optimum in _distinct(tried, _FINALISTS)])
            varied = start_values.varied_starts(likelihood, good, (number + 1) // 2, generator)
            tried += self._climb_all(likelihood, varied, ROUGH)
        finalists = _distinct([*_distinct(tried, _FINALISTS), _best(tried, floor)], _FINALISTS + 1)
        finished = self._climb_all(likelihood, [optimum.theta for optimum in finalists], FINE)
        return self._estimate(likelihood, finished, tried, floor)

    def _exact(self, data: Dataset, specification: Specification) -> Estimate:
        """Finish the approximation's best optima on coarse bins, and the best of those on fine ones."""
        bins = fitting_bins(data, specification)
        approximate = self.run(data, replace(specification, method="ehg"))
        smaller, floor = self._smaller_fits(data, specification)
        coarse, fine = (
            Likelihood(data, specification, min(bins, _COARSE_BINS)),
            Likelihood(data, specification, bins),
        )
        starts = [approximate.parameters, *approximate.runners_up, *smaller]
        tried = self._climb_all(coarse, [*map(coarse.theta, starts)], FINE)
        finished = self._climb_all(fine, [optimum.theta for optimum in _distinct(tried, 2)], FINE)
        estimate = self._estimate(fine, finished, finished, floor)
        return estimate._replace(starts=approximate.starts, starts_at_best=approximate.starts_at_best)

    @staticmethod
    def _reaching(tried: Sequence[Optimum], best: Optimum) -> int:
        return sum(abs(optimum.llf - best.llf) <= SAME_OPTIMUM for optimum in tried)

    def _estimate(
        self, likelihood: Likelihood, finished: list[Optimum], tried: list[Optimum], floor: float
    ) -> Estimate:
        best = _best(finished, floor)
        return Estimate(
            parameters=likelihood.parameters(likelihood.in_order(best.theta)),
            llf=best.llf,
            converged=best.converged,
            starts=len(tried),
            starts_at_best=max(self._reaching(tried, best), 1),
            runners_up=tuple(likelihood.parameters(other.theta) for other in finished if other is not best),
        )
