"""The best step of a quadratic model that stays inside linear constraints."""

from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Flags, Floats, Integers
from mspllar.core.compilation import helper, kernel
from mspllar.core.lanes import bundle
from mspllar.core.linear import add_multiple, copy, eliminate, fill, multiply
from mspllar.core.observations import Constraints, along_row

_TOUCHING = 1e-12


@bundle
class QuadraticScratch(NamedTuple):
    slack: Floats
    unconstrained: Floats
    aim: Floats
    active: Integers
    bent: Floats  # the inverse times each active row
    system: Floats


@bundle
class Quadratic(NamedTuple):
    """Around theta, a step p gains gradient @ p - p @ B @ p / 2. Each array has a row for each such model."""

    thetas: Floats
    gradients: Floats
    inverses: Floats  # of B
    steps: Floats
    forces: Floats  # B @ step
    held: Flags  # the constraints that stopped the last step, from which the next search sets out


def new_quadratics(thetas: Floats, constraints: Constraints) -> tuple[Quadratic, QuadraticScratch]:
    (number, size), count = thetas.shape, len(constraints.limits)
    gradients, steps, forces = np.zeros((3, number, size))
    inverses, held = np.zeros((number, size, size)), np.zeros((number, count), bool)
    scratch = QuadraticScratch(
        slack=np.zeros(count),
        unconstrained=np.zeros(size),
        aim=np.zeros(size),
        active=np.zeros(size, np.int64),
        bent=np.zeros((size, size)),
        system=np.zeros((size, 2 * size)),
    )
    return Quadratic(np.array(thetas, order="C"), gradients, inverses, steps, forces, held), scratch


@helper
def constrained_step(constraints: Constraints, models: Quadratic, model: int, scratch: QuadraticScratch) -> None:
    """Write one model's best feasible step and its force, by a primal active-set method."""
    gradient, inverse, held = models.gradients[model], models.inverses[model], models.held[model]
    step, force, size, count = models.steps[model], models.forces[model], len(gradient), len(constraints.limits)
    slack, aim, active, bent, system = scratch.slack, scratch.aim, scratch.active, scratch.bent, scratch.system
    number = 0
    for k in range(count):
        slack[k] = max(constraints.limits[k] - along_row(constraints, k, models.thetas[model]), 0.0)
        held[k] = held[k] and slack[k] <= _TOUCHING
        if held[k]:
            active[number] = k
            multiply(inverse, constraints.rows[k], bent[number])
            number += 1
    multiply(inverse, gradient, scratch.unconstrained)
    fill(step, 0.0)
    for _ in range(4 * count + 4):
        for p in range(number):
            for q in range(number):
                system[p, q] = along_row(constraints, active[p], bent[q])
            system[p, number] = along_row(constraints, active[p], scratch.unconstrained) - slack[active[p]]
        if not eliminate(system, number, number + 1):
            for k in range(count):
                held[k] = False
            return
        copy(scratch.unconstrained, aim)
        copy(gradient, force)
        weakest = -1
        for p in range(number):
            multiplier = system[p, number]
            add_multiple(-multiplier, bent[p], aim)
            add_multiple(-multiplier, constraints.rows[active[p]], force)
            if multiplier < 0.0 and (weakest < 0 or multiplier < system[weakest, number]):
                weakest = p
        fraction, blocking = 1.0, -1
        for k in range(count if number < size else 0):
            used, wanted = along_row(constraints, k, step), along_row(constraints, k, aim)
            if not held[k] and wanted > slack[k] + 1e-15 and wanted > used:
                reach = max(slack[k] - used, 0.0) / (wanted - used)
                if reach < fraction:
                    fraction, blocking = reach, k
        for i in range(size):
            step[i] += fraction * (aim[i] - step[i])
        if blocking >= 0:
            active[number], held[blocking] = blocking, True
            multiply(inverse, constraints.rows[blocking], bent[number])
            number += 1
        elif weakest >= 0:
            number -= 1
            held[active[weakest]] = False
            active[weakest] = active[number]
            copy(bent[number], bent[weakest])
        else:
            return


@kernel
def solve_first(constraints: Constraints, models: Quadratic, scratch: QuadraticScratch) -> None:
    """`constrained_step` for Python to call."""
    constrained_step(constraints, models, 0, scratch)
