"""The global search: many seeded starts, the best of them finished."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mspllar.core import Coefficients, Floats, flatten
from mspllar.core.lanes import WIDTH
from mspllar.errors import InputError
from mspllar.inference.estimator import FINE, ROUGH, SAME_OPTIMUM, WELL_FOUND, Estimate, Search
from mspllar.models.switching.estimation.covariance import covariances
from mspllar.models.switching.estimation.objective import Objective, Optimum, Peak
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters
from mspllar.models.switching.parts.transitions import renumbered, with_one_regime_from, with_split_regime
from mspllar.parallel import spread, threads_for


def _drawn(objective: Objective, number: int, generator: np.random.Generator) -> Coefficients:
    structure = objective.structure
    blocks: dict[str, Floats] = {}
    for part in (structure.transitions, structure.predictor, structure.shapes):
        blocks |= part.random_start(objective.observations, number, generator)
    return Coefficients(**blocks)


def random_starts(objective: Objective, number: int, generator: np.random.Generator) -> Floats:
    return objective.space.pack(_drawn(objective, number, generator))


def varied_starts(objective: Objective, good: Floats, number: int, generator: np.random.Generator) -> Floats:
    """Starts that keep a good fit's regimes but for one, which is drawn afresh."""
    kept = objective.space.unpack(good[generator.integers(len(good), size=number)])
    regimes = generator.integers(objective.structure.sizes.regimes, size=number).tolist()
    return objective.space.pack(with_one_regime_from(kept, _drawn(objective, number, generator), regimes))


NESTED_COVARIATES = 12
_STARTS = {1: 12, 2: 64, 3: 160, 4: 160, 5: 320}
_DRIVEN_STARTS = 640  # past two regimes, drivers give the likelihood many more peaks
_PARENTS = {1: 4, 2: 4, 3: 4, 4: 4, 5: 12}  # the best optima, from which further starts are varied
_FULL_EFFORT_PERIODS = 1000
_FEWEST_STARTS = 6
_EXTRA_ROUNDS = 3
_FINALISTS = 4
_COARSE_BINS = 24
_MOST_STARTS_PER_TASK = 128


def local_search(model: SwitchingModel, start: Parameters) -> Estimate:
    objective = Objective(model)
    optimum, last = objective.maximise_alone(objective.theta(objective.structure.coefficients(start)))
    if not np.isfinite(optimum.value):
        raise InputError("The likelihood is zero at these start values. Choose others, or use fit(seed=0).")
    theta = objective.in_order(optimum.theta)
    peak = Peak(objective, last) if theta is optimum.theta else objective.peak(theta[None])
    return Estimate(objective.parameters(theta), optimum.value, optimum.converged, 1, 1, peak=peak)


def _distinct(optima: Sequence[Optimum], number: int) -> list[Optimum]:
    kept: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: -optimum.value):
        if np.isfinite(optimum.value) and (not kept or kept[-1].value - optimum.value > SAME_OPTIMUM / 10):
            kept.append(optimum)
    return kept[:number]


def _best(optima: Sequence[Optimum], floor: float) -> Optimum:
    """The highest stationary point, unless it is below `floor`, which a smaller model reaches."""
    sound = [optimum for optimum in optima if optimum.converged and optimum.value >= floor - 1e-6]
    return max(sound or optima, key=lambda optimum: optimum.value)


def _reaching(tried: Sequence[Optimum], best: Optimum) -> int:
    return sum(abs(optimum.value - best.value) <= SAME_OPTIMUM for optimum in tried)


def _estimate(objective: Objective, finished: list[Optimum], tried: list[Optimum], floor: float) -> Estimate:
    best = _best(finished, floor)
    return Estimate(
        parameters=objective.parameters(objective.in_order(best.theta)),
        llf=best.value,
        converged=best.converged,
        starts=len(tried),
        starts_at_best=max(_reaching(tried, best), 1),
        runners_up=tuple(objective.parameters(other.theta) for other in finished if other is not best),
    )


def _nested(model: SwitchingModel) -> Iterator[SwitchingModel]:
    """With a regime less; with a driver less, or else a covariate; and without zero inflation."""
    data = model.data
    structure = model._structure
    if model.k_regimes > 1:
        yield model.with_options(k_regimes=model.k_regimes - 1)
    if structure.drivers:
        yield model.with_data(data.with_roles(data.exog_names, data.drivers[:-1]))
    elif names := data.exog_names:
        yield model.with_covariates(names[:-1] if len(names) <= NESTED_COVARIATES else ())
    if structure.family.nests:
        yield model.with_options(family=structure.family.nests)


@dataclass(frozen=True)
class GlobalSearch:
    """For the maximum of the likelihood."""

    search: Search = field(default_factory=Search)

    def run(self, model: SwitchingModel) -> Estimate:
        """Search `model`, unless the memo holds the outcome."""
        if not model.specification.path_dependent:
            model = model.with_options(method="ehg")
        if model.k_regimes == 1:
            model = model.with_data(model.data.of_mean)
        search = self._exact if model.specification.method == "exact" else self._approximate
        return self.search.once((model.data.fingerprint(), model.specification), partial(search, model))

    def _maximise(self, objective: Objective, starts: Sequence[Floats] | Floats, tolerance: float) -> list[Optimum]:
        stack = np.array(starts)
        per_task = WIDTH if objective.is_wide else 1
        workers = min(threads_for(self.search.workers), -(-len(stack) // per_task))
        # Lanes stay full while a task has starts to spare. Without lanes, small tasks share the work out better.
        tasks = workers * -(-len(stack) // (workers * _MOST_STARTS_PER_TASK)) if objective.is_wide else len(stack)
        chunks = np.array_split(stack, tasks)
        task = partial(objective.maximise, tolerance=tolerance)
        return [optimum for optima in spread(task, chunks, workers) for optimum in optima]

    def _smaller_fits(self, model: SwitchingModel) -> tuple[list[Coefficients], float]:
        """The best fits of the models that this one nests, restated in it, and their best value.

        Starting from them means that a larger model never fits worse. With fixed values there is no such floor, and
        the starts are the free fit's optima, with each regime in each place.
        """
        if model.specification.fixed:
            free = model.with_options(fixed=())
            estimate = self.run(free)
            regimes = np.arange(model.k_regimes)
            optima = map(free._structure.coefficients, (estimate.parameters, *estimate.runners_up))
            return [renumbered(each, np.roll(regimes, k).tolist()) for each in optima for k in regimes], -np.inf
        restated = []
        floor = -np.inf
        for smaller in _nested(model):
            estimate = self.run(smaller)
            coefficients = smaller._structure.coefficients(estimate.parameters)
            if smaller.k_regimes < model.k_regimes:
                coefficients = with_split_regime(coefficients, 0, 1e-7)
            restated.append(model._structure.restated(coefficients))
            floor = max(floor, estimate.llf)
        return restated, floor

    def _approximate(self, model: SwitchingModel) -> Estimate:
        objective = Objective(model)
        generator = np.random.default_rng(self.search.seed)
        effort = min(1, _FULL_EFFORT_PERIODS / len(model.data.counts))
        usual = _DRIVEN_STARTS if model.data.drivers and model.k_regimes > 2 else _STARTS[model.k_regimes]
        number = self.search.starts or max(int(usual * effort), _FEWEST_STARTS)
        smaller, floor = self._smaller_fits(model)
        starts = [*map(objective.theta, smaller), *random_starts(objective, number, generator)]
        tried = self._maximise(objective, starts, ROUGH)
        if not any(np.isfinite(optimum.value) for optimum in tried):
            raise InputError("No start value gives these counts a positive likelihood. Check them for errors.")
        for _ in range(1 + _EXTRA_ROUNDS):
            before = _best(tried, floor)
            parents = _distinct(tried, _PARENTS[model.k_regimes])
            varied = varied_starts(objective, np.array([each.theta for each in parents]), (number + 1) // 2, generator)
            tried += self._maximise(objective, varied, ROUGH)
            best = _best(tried, floor)
            if best.value <= before.value + SAME_OPTIMUM and _reaching(tried, best) >= WELL_FOUND:
                break
        finalists = _distinct([*_distinct(tried, _FINALISTS), _best(tried, floor)], _FINALISTS + 1)
        finished = self._maximise(objective, [optimum.theta for optimum in finalists], FINE)
        return _estimate(objective, finished, tried, floor)

    def _exact(self, model: SwitchingModel) -> Estimate:
        """Finish the approximation's best optima on coarse bins, and the best of those on fine ones."""
        fine = Objective(model)
        coarse = Objective(model, min(fine.bins, _COARSE_BINS))
        approximate = self.run(model.with_options(method="ehg"))
        smaller, floor = self._smaller_fits(model)
        starts = [*map(model._structure.coefficients, (approximate.parameters, *approximate.runners_up)), *smaller]
        tried = self._maximise(coarse, [*map(coarse.theta, starts)], FINE)
        finished = self._maximise(fine, [optimum.theta for optimum in _distinct(tried, 2)], FINE)
        estimate = _estimate(fine, finished, finished, floor)
        return estimate._replace(starts=approximate.starts, starts_at_best=approximate.starts_at_best)


def refit(model: SwitchingModel, start: Coefficients, series: Floats, with_errors: bool) -> tuple[Floats, Floats]:
    """The reported estimates and their standard errors, with a row for each local search that converged."""
    nothing = np.empty((0, len(model.terms)))
    if len(series) == 0:
        return nothing, nothing
    objective = Objective(model, series=series)
    optima = objective.maximise(np.tile(objective.theta(start), (len(series), 1)), series=np.arange(len(series)))
    kept = np.flatnonzero([optimum.converged for optimum in optima])
    if len(kept) == 0:
        return nothing, nothing
    thetas = np.array([optima[k].theta for k in kept])
    estimates = objective.structure.reported(flatten(objective.coefficients(thetas)))
    if not with_errors:
        return estimates, np.full_like(estimates, np.nan)
    return estimates, np.sqrt(covariances(objective.peak(thetas, kept))[0].diagonal(axis1=1, axis2=2))
