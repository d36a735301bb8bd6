"""The log-likelihood as a function of the free parameters, at many points at once."""

import threading
from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Floats, Integers, not_literal
from mspllar.core.coefficients import Sizes
from mspllar.core.compilation import helper, kernel, own_address
from mspllar.core.filter import run_filter
from mspllar.core.gradient import Adjoints, new_adjoints, reverse
from mspllar.core.information import InformationScratch, new_information_scratch, rough_information
from mspllar.core.lanes import LaneArray, Lanes, bundle, lane_arrays, maximum
from mspllar.core.observations import Expansion, Form, Observations
from mspllar.core.trellis import Trellis, load_series, log_total, new_trellis, smooth

VALUE, GRADIENT, INFORMATION = map(not_literal, range(3))  # how much to compute
_FIRST_PERIOD = not_literal(0)
_SMALLEST_CHANCE = 1e-300  # the gradient divides by it
_SMALL = 2**20
_LATEST = threading.local()


@bundle
class Problem(NamedTuple):
    observations: Observations
    form: Form
    expansion: Expansion


@bundle
class Workspace(NamedTuple):
    """The memory that one thread evaluates in."""

    trellis: Trellis
    adjoints: Adjoints
    scratch: InformationScratch
    theta: LaneArray
    value: LaneArray  # 1
    gradient: LaneArray
    information: LaneArray


@bundle
class Points(NamedTuple):
    """Where to evaluate and what was found, a row for each point."""

    thetas: Floats
    series: Integers  # which of the problem's series each is for
    chosen: Integers  # the rows to evaluate come first
    values: Floats
    gradients: Floats
    informations: Floats


def _new_workspace(problem: Problem, sizes: Sizes, history: bool) -> Workspace:
    trellis = new_trellis(problem.observations, problem.form, sizes, history)
    free = problem.expansion.matrix.shape[1]
    width = len(trellis.lanes)
    shapes = {"theta": (free,), "value": (1,), "gradient": (free,)}
    arrays = lane_arrays({**shapes, "information": (free, free)}, width)
    return Workspace(trellis, new_adjoints(trellis, sizes), new_information_scratch(sizes, free, width), **arrays)


def workspace_for(problem: Problem, sizes: Sizes, wanted: int = INFORMATION) -> Workspace:
    """Good until this thread asks again. A small one is used again, since making it takes as long as evaluating."""
    observations = problem.observations
    history = bool(wanted > VALUE)
    lengths = (len(observations.seen), len(observations.first_of_kind), observations.longest_lag)
    key = (lengths, problem.form, sizes, problem.expansion.matrix.shape, history)
    workspace = vars(_LATEST).get("workspace") if vars(_LATEST).get("key") == key else None
    if workspace is None:
        workspace = _new_workspace(problem, sizes, history)
        if workspace.trellis.share.nbytes + workspace.trellis.counts.nbytes + workspace.scratch.half.nbytes < _SMALL:
            _LATEST.key = key
            _LATEST.workspace = workspace
    workspace.trellis.series.fill(-1)
    return workspace


def new_points(thetas: Floats, series: Integers | None, wanted: int) -> Points:
    number, free = thetas.shape
    return Points(
        thetas=np.array(thetas, order="C"),
        series=np.zeros(number, np.int64) if series is None else np.array(series),
        chosen=np.arange(number),
        values=np.empty(number),
        gradients=np.empty((number if wanted >= GRADIENT else 0, free)),
        informations=np.empty((number if wanted >= INFORMATION else 0, free, free)),
    )


@helper
def _expand(expansion: Expansion, theta: LaneArray, form: Form, trellis: Trellis, smallest_chance: float) -> None:
    for place in range(len(expansion.offset)):
        value: Lanes = expansion.offset[place]
        for k in range(len(theta)):
            if expansion.matrix[place, k] != 0.0:
                value = value + expansion.matrix[place, k] * theta[k]
        trellis.flat[place] = value
    gamma = trellis.coefficients.gamma
    for i in range(0 if form.driven else len(gamma)):
        for j in range(len(gamma)):
            gamma[i, j] = maximum(gamma[i, j], smallest_chance)


@helper
def _contract(expansion: Expansion, in_coefficients: LaneArray, gradient: LaneArray) -> None:
    for k in range(len(gradient)):
        gradient[k] = 0.0
        for place in range(len(in_coefficients)):
            if expansion.matrix[place, k] != 0.0:
                gradient[k] += expansion.matrix[place, k] * in_coefficients[place]


@kernel
def evaluate(problem: Problem, workspace: Workspace, points: Points, number: int, wanted: int) -> int:
    """Fill in the first `number` of the chosen points. A value is minus infinity where the model is undefined.

    It returns its own address, by which the optimiser calls it.
    """
    observations = problem.observations
    form = problem.form
    trellis = workspace.trellis
    width = len(trellis.lanes)
    free = len(workspace.theta)
    periods = len(observations.seen)
    for first in range(0, number, width):
        for lane in range(width):
            point = points.chosen[min(first + lane, number - 1)]  # spare lanes repeat the last
            load_series(observations, trellis, lane, points.series[point])
            for k in range(free):
                workspace.theta[k, lane] = points.thetas[point, k]
        _expand(problem.expansion, workspace.theta, form, trellis, _SMALLEST_CHANCE if wanted >= GRADIENT else 0.0)
        run_filter(observations, form, trellis, _FIRST_PERIOD, periods)
        last = periods & trellis.row_mask
        workspace.value[0] = log_total(trellis.mass[last], trellis.scale[last])
        if wanted >= GRADIENT:
            reverse(observations, form, trellis, workspace.adjoints)
            _contract(problem.expansion, workspace.adjoints.flat, workspace.gradient)
        if wanted >= INFORMATION:
            smooth(form, trellis)
            rough_information(observations, form, problem.expansion, trellis, workspace.scratch, workspace.information)
        for lane in range(min(width, number - first)):
            point = points.chosen[first + lane]
            points.values[point] = workspace.value[0, lane]
            for k in range(free if wanted >= GRADIENT else 0):
                points.gradients[point, k] = workspace.gradient[k, lane]
                for other in range(free if wanted >= INFORMATION else 0):
                    points.informations[point, k, other] = workspace.information[k, other, lane]
    return own_address()
