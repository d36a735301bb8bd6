"""A quasi-Newton climb under linear constraints, compiled whole so that it runs without the GIL."""

import math

import numpy as np

from mspllar.core.arrays import Floats, Problem, Space, Stopping, Tape
from mspllar.core.compilation import helper, kernel
from mspllar.core.linear import copy, dot, eliminate, multiply
from mspllar.core.objective import loglike, rough_information, score
from mspllar.core.quadratic import constrained_step

_LONGEST_STEP = 0.5
_BACKTRACKS = 25
_RESTARTS = 8


@helper
def _invert(matrix: Floats, system: Floats, inverse: Floats) -> bool:
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            system[i, j] = matrix[i, j] / math.sqrt(matrix[i, i] * matrix[j, j])
            system[i, size + j] = 1.0 if i == j else 0.0
    solved = eliminate(system, size, 2 * size)
    for i in range(size):
        for j in range(size):
            both = system[i, size + j] + system[j, size + i]
            inverse[i, j] = 0.5 * both / math.sqrt(matrix[i, i] * matrix[j, j])
    return solved


@helper
def _update(inverse: Floats, move: Floats, change: Floats, scratch: Floats) -> None:
    """BFGS with Powell's damping. move[0] is the step, move[1] the change of gradient it predicted."""
    step, size = move[0], len(change)
    predicted, observed = dot(step, move[1]), dot(step, change)
    if not predicted > 0.0:
        return
    if observed < 0.2 * predicted:
        blend = 0.8 * predicted / (predicted - observed)
        for i in range(size):
            change[i] = blend * change[i] + (1.0 - blend) * move[1, i]
        observed = 0.2 * predicted
    multiply(inverse, change, scratch)
    stretch = 1.0 + dot(change, scratch) / observed
    for i in range(size):
        for j in range(size):
            inverse[i, j] += (stretch * step[i] * step[j] - scratch[i] * step[j] - step[i] * scratch[j]) / observed


@helper
def _first_length(space: Space, theta: Floats, step: Floats) -> float:
    length = 1.0
    for i in range(len(step)):
        length = min(length, _LONGEST_STEP * max(1.0, abs(theta[i])) / abs(step[i]))
    for k in range(len(space.limits)):
        # Rounding in a badly conditioned model must not carry the step out of bounds.
        room, used = space.limits[k] - dot(space.rows[k], theta), dot(space.rows[k], step)
        if used > 0.0:
            length = min(length, max(room + 1e-11 * min(abs(space.limits[k]) * 1e4, 1.0) + 1e-13, 0.0) / used)
    return length


@kernel
def climb(problem: Problem, tape: Tape, theta: Floats, stopping: Stopping) -> tuple[float, float, int]:
    """Move `theta`, in place, to a local maximum.

    Returns the log-likelihood, the distance from stationarity and the evaluations used. The distance is
    the squared projected gradient in the units of a fresh information matrix, so it owes nothing to the
    quasi-Newton model, which can be wrong.
    """
    size, space = len(theta), problem.space
    gradient, trial, change, scratch = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    move, inverse, system = np.zeros((2, size)), np.zeros((size, size)), np.zeros((size, 2 * size))
    expanded = np.zeros(len(space.offset))
    value, used, on_tape, stalled = -math.inf, 0, False, False
    for restart in range(_RESTARTS + 1):
        if not on_tape:
            value, used = loglike(problem, tape, theta), used + 1
            if not (value > -math.inf and score(problem, tape, expanded, gradient)):
                return -math.inf, math.inf, used
        if not _invert(rough_information(problem, tape), system, inverse):
            return value, math.inf, used
        constrained_step(space, theta, gradient, inverse, move)
        distance = abs(dot(gradient, move[0]))
        if distance <= stopping.tolerance or stalled or restart == _RESTARTS or used >= stopping.evaluations:
            return value, distance, used
        gain, before = distance, value
        while gain > 0.1 * stopping.tolerance and used < stopping.evaluations:
            length, reached, on_tape = _first_length(space, theta, move[0]), value, False
            for _ in range(_BACKTRACKS if length > 0.0 else 0):
                for i in range(size):
                    trial[i] = theta[i] + length * move[0, i]
                reached, used = loglike(problem, tape, trial), used + 1
                if reached >= value + 1e-4 * length * gain - stopping.noise:
                    on_tape = score(problem, tape, expanded, scratch)
                    break
                peak = 0.5 * gain * length / (value + gain * length - reached)
                length *= min(peak, 0.5) if peak > 0.1 else 0.1
            if not on_tape:
                break
            for i in range(size):
                move[0, i] *= length
                move[1, i] *= length
                change[i], gradient[i] = gradient[i] - scratch[i], scratch[i]
            copy(trial, theta)
            value = reached
            _update(inverse, move, change, scratch)
            constrained_step(space, theta, gradient, inverse, move)
            gain = dot(gradient, move[0])
        stalled = not on_tape and value <= before
    return value, math.inf, used
