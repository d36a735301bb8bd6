"""The directions in which a fit's curvature is measured."""

from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Floats, Integers
from mspllar.core.compilation import helper, kernel
from mspllar.core.lanes import bundle
from mspllar.core.linear import add_multiple, copy, dot, fill, multiply
from mspllar.core.objective import Points
from mspllar.core.observations import Constraints, along_row

ON_BOUND = 1e-7


@bundle
class Directions(NamedTuple):
    """For each point, those that the binding constraints leave free, after a row of zeros for each they take away."""

    orthonormal: Floats
    standardised: Floats  # orthonormal under the rough information, so about one standard error long
    steps: Floats  # how far to go along the latter: at most half the way to another constraint
    taken: Integers
    images: Floats  # scratch
    slack: Floats  # scratch


def free_directions(constraints: Constraints, points: Points, step: float) -> Directions:
    """`points` must have their information."""
    number, size = points.thetas.shape
    bases, steps, taken = np.zeros((2, number, size, size)), np.full((number, size), step), np.zeros(number, np.int64)
    found = Directions(bases[0], bases[1], steps, taken, np.zeros((size, size)), np.zeros(len(constraints.limits)))
    find_directions(constraints, points, found)
    return found


@helper
def _orthonormalise(basis: Floats, images: Floats, row: int, shortest: float) -> bool:
    """A Gram-Schmidt step against the rows before. An image is a vector times the metric. False if nothing is left."""
    vector, image = basis[row], images[row]
    for _ in range(2):  # the second pass removes the rounding of the first
        for k in range(row):
            overlap = dot(images[k], vector)
            add_multiple(-overlap, basis[k], vector)
            add_multiple(-overlap, images[k], image)
    length = np.sqrt(dot(vector, image))
    for i in range(len(vector) if length > shortest else 0):
        vector[i], image[i] = vector[i] / length, image[i] / length
    return length > shortest


@kernel
def find_directions(constraints: Constraints, points: Points, found: Directions) -> None:
    images, slack, count = found.images, found.slack, len(constraints.limits)
    for point in range(len(points.thetas)):
        free, directions, steps, size = (
            found.orthonormal[point],
            found.standardised[point],
            found.steps[point],
            len(images),
        )
        rank = 0
        for k in range(count + size):
            if k < count:
                slack[k] = constraints.limits[k] - along_row(constraints, k, points.thetas[point])
            if rank < size and (k >= count or slack[k] <= ON_BOUND):
                for i in range(size):
                    free[rank, i] = images[rank, i] = constraints.rows[k, i] if k < count else 1.0 * (i == k - count)
                rank += _orthonormalise(free, images, rank, 1e-6)
                if k < count:
                    found.taken[point] = rank
        for k in range(size):
            if k < found.taken[point]:
                fill(free[k], 0.0)
            copy(free[k], directions[k])
            multiply(points.informations[point], directions[k], images[k])
            _orthonormalise(directions, images, k, 0.0)
            for c in range(count):
                if slack[c] > ON_BOUND:
                    steps[k] = min(steps[k], 0.5 * slack[c] / abs(along_row(constraints, c, directions[k])))
