"""Minus the Hessian along the directions that the constraints leave free, by differences of the exact gradient."""

import math

import numpy as np

from mspllar.core.arrays import Floats, Problem, Tape
from mspllar.core.compilation import kernel
from mspllar.core.directions import free_directions
from mspllar.core.linear import dot, fill
from mspllar.core.objective import loglike, rough_information, score


@kernel
def measure_curvature(problem: Problem, tape: Tape, theta: Floats, step: float, out: Floats) -> None:
    """Fills `out`, which starts as zeros: two bases as in `free_directions`, then the matrix in the second."""
    size, directions, matrix = len(theta), out[1], out[2]
    point, behind, ahead, steps = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    change, expanded = np.zeros(size), np.zeros(len(problem.space.offset))
    # Written out here and below: a function around loglike and score takes seconds longer to compile.
    if not (loglike(problem, tape, theta) > -math.inf and score(problem, tape, expanded, behind)):
        fill(behind, math.nan)
    bound = free_directions(problem.space, theta, rough_information(problem, tape), step, out, steps)
    # The long steps that rise above the binning noise need central differences.
    sides = 2 if problem.variant.bins > 1 else 1
    for k in range(bound):
        matrix[k, k] = 1.0
    for k in range(bound, size):
        for side in range(sides):
            for i in range(size):
                point[i] = theta[i] + (1 - 2 * side) * steps[k] * directions[k, i]
            gradient = behind if side else ahead
            if not (loglike(problem, tape, point) > -math.inf and score(problem, tape, expanded, gradient)):
                fill(gradient, math.nan)
        for i in range(size):
            change[i] = (behind[i] - ahead[i]) / (sides * steps[k])
        for other in range(bound, size):
            half = 0.5 * dot(change, directions[other])
            matrix[k, other] += half
            matrix[other, k] += half
