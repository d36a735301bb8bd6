"""The best step of a quadratic model that stays inside linear constraints."""

import numpy as np

from mspllar.core.arrays import Floats, Space
from mspllar.core.compilation import kernel
from mspllar.core.linear import copy, dot, eliminate, fill, multiply


@kernel
def constrained_step(space: Space, theta: Floats, gradient: Floats, inverse: Floats, out: Floats) -> None:
    """Maximise gradient @ p - p @ B @ p / 2 over feasible theta + p, given the inverse of B.

    A primal active-set method. Writes p in out[0] and B @ p in out[1].
    """
    size, count = len(theta), len(space.limits)
    step, force = out[0], out[1]
    slack, free, aim = np.zeros(count), np.zeros(size), np.zeros(size)
    held, is_held = np.zeros(size), np.zeros(count)
    bent, system = np.zeros((size, size)), np.zeros((size, size + 1))
    for k in range(count):
        slack[k] = max(space.limits[k] - dot(space.rows[k], theta), 0.0)
    multiply(inverse, gradient, free)
    fill(step, 0.0)
    active = np.int64(0)
    for _ in range(4 * count + 4):
        for p in range(active):
            row = space.rows[int(held[p])]
            for q in range(active):
                system[p, q] = dot(row, bent[q])
            system[p, active] = dot(row, free) - slack[int(held[p])]
        if not eliminate(system, active, active + 1):
            return
        copy(free, aim)
        copy(gradient, force)
        weakest = -1
        for p in range(active):
            multiplier = system[p, active]
            for i in range(size):
                aim[i] -= multiplier * bent[p, i]
                force[i] -= multiplier * space.rows[int(held[p]), i]
            if multiplier < 0.0 and (weakest < 0 or multiplier < system[weakest, active]):
                weakest = p
        fraction, blocking = 1.0, -1
        for k in range(count if active < size else 0):
            used, wanted = dot(space.rows[k], step), dot(space.rows[k], aim)
            if is_held[k] == 0.0 and wanted > slack[k] + 1e-15 and wanted > used:
                reach = max(slack[k] - used, 0.0) / (wanted - used)
                if reach < fraction:
                    fraction, blocking = reach, k
        for i in range(size):
            step[i] += fraction * (aim[i] - step[i])
        if blocking >= 0:
            held[active], is_held[blocking] = blocking, 1.0
            multiply(inverse, space.rows[blocking], bent[active])
            active += 1
        elif weakest >= 0:
            active -= 1
            is_held[int(held[weakest])] = 0.0
            held[weakest] = held[active]
            copy(bent[active], bent[weakest])
        else:
            return
