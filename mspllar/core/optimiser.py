"""BFGS under linear constraints, from many starts at once, compiled whole so that it runs without the GIL.

Each search asks for one point at a time, and the points of several fill the lanes. No search sees another, so its
result does not depend on its company.
"""

import math
from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Flags, Floats, Integers
from mspllar.core.compilation import by_address, helper, inlined, kernel
from mspllar.core.lanes import bundle
from mspllar.core.linear import copy, dot
from mspllar.core.objective import GRADIENT, INFORMATION, Points, Problem, Workspace, evaluate
from mspllar.core.observations import Constraints, along_row
from mspllar.core.quadratic import Quadratic, QuadraticScratch, constrained_step, new_quadratics
from mspllar.core.quasi_newton import invert, learn_from_probes, place_probes, update

_LONGEST_STEP = 0.5
_BACKTRACKS = 25
_RESTARTS = 8
_NEAR = 10.0  # a gain below which the objective is about quadratic
# What a search waits for: a fresh information matrix where it stands, or a point along its step.
_RESTARTING, _STEPPING, _FINISHED = 0, 1, 2
_evaluate_at = by_address(evaluate)  # so that the first start can compile the two side by side


class Stopping(NamedTuple):
    tolerance: float  # on twice the value that a Newton step would still gain
    noise: float  # differences in value below this are rounding or binning
    evaluations: int


@bundle
class Searches(NamedTuple):
    """An entry for each search."""

    models: Quadratic
    scratch: QuadraticScratch
    values: Floats
    # The squared projected gradient in the units of a fresh information matrix. It owes nothing to the quasi-Newton
    # model, which can be wrong.
    distances: Floats
    gains: Floats  # the slope along the step
    lengths: Floats  # the fraction of the step that is being tried
    values_at_restart: Floats
    stages: Integers
    evaluations: Integers
    restarts: Integers
    backtracks: Integers
    stalled: Flags


def new_searches(starts: Floats, constraints: Constraints) -> Searches:
    number = len(starts)
    reals, counters = np.zeros((5, number)), np.zeros((4, number), np.int64)
    return Searches._make([*new_quadratics(starts, constraints), *reals, *counters, np.zeros(number, bool)])


@helper
def _first_length(constraints: Constraints, theta: Floats, step: Floats) -> float:
    length = 1.0
    for i in range(len(step)):
        length = min(length, _LONGEST_STEP * max(1.0, abs(theta[i])) / abs(step[i]))
    for k in range(len(constraints.limits)):
        # Rounding in a badly conditioned model must not carry the step out of bounds.
        limit, used = constraints.limits[k], along_row(constraints, k, step)
        if used > 0.0:
            room = limit - along_row(constraints, k, theta) + 1e-11 * min(abs(limit) * 1e4, 1.0) + 1e-13
            length = min(length, max(room, 0.0) / used)
    return length


@inlined
def _is_finite(points: Points, k: int) -> bool:
    return points.values[k] > -math.inf and dot(points.gradients[k], points.gradients[k]) < math.inf


@inlined
def _restart(searches: Searches, points: Points, k: int) -> bool:
    """Build the quadratic model afresh. False if the search ends for want of one."""
    searches.values[k] = searches.values_at_restart[k] = points.values[k] if _is_finite(points, k) else -math.inf
    searches.distances[k] = math.inf
    searches.restarts[k] += 1
    copy(points.gradients[k], searches.models.gradients[k])
    return _is_finite(points, k) and invert(
        points.informations[k], searches.scratch.system, searches.models.inverses[k]
    )


@inlined
def _accept(searches: Searches, points: Points, k: int) -> None:
    models, change = searches.models, searches.scratch.aim
    for i in range(len(change)):
        models.steps[k, i] *= searches.lengths[k]
        models.forces[k, i] *= searches.lengths[k]
        change[i] = models.gradients[k, i] - points.gradients[k, i]
        models.thetas[k, i], models.gradients[k, i] = points.thetas[k, i], points.gradients[k, i]
    searches.values[k] = points.values[k]
    update(models.inverses[k], models.steps[k], models.forces[k], change, searches.scratch.unconstrained)


@inlined
def _next_stage(
    constraints: Constraints, searches: Searches, points: Points, k: int, probed: int, stopping: Stopping
) -> int:
    """Take in the point that a search asked for. If it is to step, set the length to try."""
    models, restarting = searches.models, searches.stages[k] == _RESTARTING
    if restarting:
        if not _restart(searches, points, k):
            return _FINISHED
    else:
        promised = searches.lengths[k] * searches.gains[k]
        shortfall = searches.values[k] + promised - points.values[k]
        sufficient = points.values[k] >= searches.values[k] + 1e-4 * promised - stopping.noise
        if not (sufficient and _is_finite(points, k)):
            peak = 0.5 * promised / shortfall
            searches.lengths[k] *= min(peak, 0.5) if peak > 0.1 else 0.1
            searches.backtracks[k] += 1
            if not sufficient and searches.backtracks[k] < _BACKTRACKS:
                return _STEPPING
            searches.stalled[k] = searches.values[k] <= searches.values_at_restart[k]
            return _RESTARTING
        _accept(searches, points, k)
        learn_from_probes(models.inverses[k], points, probed, searches.scratch.aim)
    constrained_step(constraints, models, k, searches.scratch)
    gain, spent = dot(models.gradients[k], models.steps[k]), searches.evaluations[k] >= stopping.evaluations
    if restarting:
        gain = searches.distances[k] = abs(gain)
        if not gain > stopping.tolerance or spent or searches.stalled[k] or searches.restarts[k] > _RESTARTS:
            return _FINISHED
    elif not gain > 0.1 * stopping.tolerance or spent:
        return _RESTARTING
    searches.gains[k], searches.backtracks[k] = gain, 0
    searches.lengths[k] = _first_length(constraints, models.thetas[k], models.steps[k])
    if searches.lengths[k] > 0.0:
        return _STEPPING
    searches.stalled[k] = searches.values[k] <= searches.values_at_restart[k]
    return _RESTARTING


@inlined
def _choose(stages: Integers, chosen: Integers, width: int, first: int) -> tuple[int, bool]:
    """Pick up to `width` searches, in turn from `first`. Restarts cost more, so they wait for company."""
    restarting = stepping = number = 0
    for k in range(len(stages)):
        restarting += stages[k] == _RESTARTING
        stepping += stages[k] == _STEPPING
    with_restarts = restarting >= width or (restarting > 0 and stepping < width)
    for stage in range(_RESTARTING if with_restarts else _STEPPING, _FINISHED):
        for turn in range(len(stages)):
            k = first + turn if first + turn < len(stages) else first + turn - len(stages)
            if stages[k] == stage and number < width:
                chosen[number] = k
                number += 1
    return number, with_restarts


@inlined
def _wants_probes(searches: Searches) -> bool:
    for k in range(len(searches.models.held[0])):
        if searches.models.held[0, k]:  # a probe might cross the bound
            return False
    return searches.stages[0] == _STEPPING and searches.gains[0] < _NEAR


@kernel
def run_searches(
    address: int,
    problem: Problem,
    constraints: Constraints,
    workspace: Workspace,
    points: Points,
    searches: Searches,
    stopping: Stopping,
) -> None:
    models, first = searches.models, 0
    while True:
        number, with_restarts = _choose(searches.stages, points.chosen, len(workspace.trellis.lanes), first)
        if number == 0:
            return
        probed = 0
        if len(points.values) > len(searches.values) and _wants_probes(searches):
            probed = len(points.values)
            place_probes(models.inverses[0], points, probed, searches.evaluations[0])
        wanted = INFORMATION if with_restarts else GRADIENT
        _evaluate_at(address, problem, workspace, points, max(number, probed), wanted)
        for lane in range(number):
            k = points.chosen[lane]
            searches.evaluations[k] += 1
            stage = searches.stages[k] = _next_stage(constraints, searches, points, k, probed, stopping)
            for i in range(len(workspace.theta)):
                move = searches.lengths[k] * models.steps[k, i] if stage == _STEPPING else 0.0
                points.thetas[k, i] = models.thetas[k, i] + move
            first = k + 1


def maximise(
    problem: Problem,
    constraints: Constraints,
    workspace: Workspace,
    points: Points,
    searches: Searches,
    stopping: Stopping,
) -> None:
    """Take every search to a local maximum. `points` begins with their starts.

    If there is one search and further points, they probe the curvature once it is near the top, in lanes that would be
    idle. That halves the evaluations.
    """
    address = evaluate(problem, workspace, points, 0, GRADIENT) if len(searches.values) else 0
    run_searches(address, problem, constraints, workspace, points, searches, stopping)
