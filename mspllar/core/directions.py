"""The directions in which a fit's curvature is measured."""

import math

import numpy as np

from mspllar.core.arrays import Floats, Space, Whole
from mspllar.core.compilation import helper, kernel
from mspllar.core.linear import copy, dot, fill, multiply

ON_BOUND = 1e-7


@helper
def _orthonormalise(
    vector: Floats, image: Floats, basis: Floats, images: Floats, count: Whole, shortest: float
) -> bool:
    """One Gram-Schmidt step against basis[:count]. An image is a vector times the metric. False if nothing is left."""
    for _ in range(2):  # the second pass removes the rounding of the first
        for k in range(count):
            overlap = dot(images[k], vector)
            for i in range(len(vector)):
                vector[i], image[i] = vector[i] - overlap * basis[k, i], image[i] - overlap * images[k, i]
    length = math.sqrt(dot(vector, image))
    for i in range(len(vector) if length > shortest else 0):
        vector[i], image[i] = vector[i] / length, image[i] / length
    return length > shortest


@kernel
def free_directions(space: Space, theta: Floats, information: Floats, step: float, out: Floats, steps: Floats) -> int:
    """The directions that the binding constraints leave free, twice over; returns the number that they take away.

    out[0] gets them orthonormal and out[1] orthonormal under `information`, after a row of zeros for each
    that is taken away. `steps` gets `step`, shortened where it would cross half the way to another constraint.
    """
    size, count = len(theta), len(space.limits)
    free, directions, images, slack = out[0], out[1], np.zeros((size, size)), np.zeros(count)
    found = bound = np.int64(0)
    for k in range(count + size):
        if k < count:
            slack[k] = space.limits[k] - dot(space.rows[k], theta)
        if found < size and (k >= count or slack[k] <= ON_BOUND):
            for i in range(size):
                free[found, i] = images[found, i] = space.rows[k, i] if k < count else 1.0 * (i == k - count)
            found += _orthonormalise(free[found], images[found], free, images, found, 1e-6)
            bound = found if k < count else bound
    for k in range(size):
        if k < bound:
            fill(free[k], 0.0)
        copy(free[k], directions[k])
        multiply(information, directions[k], images[k])
        _orthonormalise(directions[k], images[k], directions, images, k, 0.0)
        steps[k] = step
        for c in range(count):
            if slack[c] > ON_BOUND:
                steps[k] = min(steps[k], 0.5 * slack[c] / abs(dot(space.rows[c], directions[k])))
    return int(bound)
