"""Keeping an approximation to the inverse of minus the Hessian."""

import numpy as np

from mspllar.core.arrays import Floats
from mspllar.core.compilation import helper
from mspllar.core.linear import add_multiple, dot, eliminate, fill, multiply
from mspllar.core.objective import Points

_PROBE = 1e-6  # in standard errors
_FLATTEST = 1e-3  # a probe that finds less curvature than this, for 1 expected, is ignored


@helper
def invert(matrix: Floats, system: Floats, inverse: Floats) -> bool:
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            system[i, j] = matrix[i, j] / np.sqrt(matrix[i, i] * matrix[j, j])
            system[i, size + j] = 1.0 if i == j else 0.0
    solved = eliminate(system, size, 2 * size)
    for i in range(size):
        for j in range(size):
            both = system[i, size + j] + system[j, size + i]
            inverse[i, j] = 0.5 * both / np.sqrt(matrix[i, i] * matrix[j, j])
    return solved


@helper
def update(inverse: Floats, step: Floats, force: Floats, change: Floats, scratch: Floats) -> None:
    """BFGS with Powell's damping. `force` is the fall in the gradient that was predicted, and `change` that seen."""
    size, predicted, observed = len(change), dot(step, force), dot(step, change)
    if not predicted > 0.0:
        return
    if observed < 0.2 * predicted:
        blend = 0.8 * predicted / (predicted - observed)
        for i in range(size):
            change[i] = blend * change[i] + (1.0 - blend) * force[i]
        observed = 0.2 * predicted
    multiply(inverse, change, scratch)
    stretch = 0.5 * (1.0 + dot(change, scratch) / observed)
    for i in range(size):
        scratch[i] = (stretch * step[i] - scratch[i]) / observed
    for i in range(size):
        own_step, own_scratch = step[i], scratch[i]
        for j in range(size):
            inverse[i, j] += own_step * scratch[j] + own_scratch * step[j]


@helper
def place_probes(inverse: Floats, points: Points, number: int, turn: int) -> None:
    """Set the points from 1 up to `number` a very short way from point 0, each turn in other directions."""
    for probe in range(1, number):
        column = (turn * (number - 1) + probe) % len(inverse)
        points.chosen[probe] = probe
        for i in range(len(inverse)):
            points.thetas[probe, i] = points.thetas[0, i] + _PROBE * inverse[column, i] / np.sqrt(
                inverse[column, column]
            )


@helper
def learn_from_probes(inverse: Floats, points: Points, number: int, scratch: Floats) -> None:
    """Make the inverse exact along the probes. They are made conjugate, so that no update undoes another."""
    steps, changes = points.thetas, points.gradients
    for probe in range(1, number):
        step, change = steps[probe], changes[probe]
        for i in range(len(inverse)):
            step[i], change[i] = (step[i] - steps[0, i]) / _PROBE, (changes[0, i] - change[i]) / _PROBE
        for other in range(1, probe):
            curvature = dot(steps[other], changes[other])
            overlap = dot(step, changes[other]) / curvature if curvature > 0.0 else 0.0
            add_multiple(-overlap, steps[other], step)
            add_multiple(-overlap, changes[other], change)
        if _FLATTEST < dot(step, change) < 1 / _FLATTEST:
            update(inverse, step, change, change, scratch)
        else:
            fill(change, 0.0)
