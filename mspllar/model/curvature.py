"""The likelihood's curvature and scores at a fit.

`curvature` takes a stack of fits, so that a simulation study spends its time in kernels and not in Python.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Floats, Problem
from mspllar.core.curvature import measure_curvature
from mspllar.core.directions import free_directions
from mspllar.core.objective import rough_information
from mspllar.model.likelihood import Likelihood
from mspllar.model.posterior import log_evidence

_STEP, _BINNED_STEP, _SCORE_STEP = 1e-6, 0.05, 1e-3  # in rough standard errors


class Curvature(NamedTuple):
    """Each is fits x parameters x parameters. A direction that a constraint takes away is a row of zeros."""

    free: Floats  # orthonormal
    directions: Floats  # about one standard error long, so that `matrix` is well conditioned at any scale
    matrix: Floats  # 1 on the diagonal for a row of zeros


def curvature(likelihood: Likelihood, problems: Sequence[Problem], thetas: Floats) -> Curvature:
    """`problems` are the likelihood's own, or copies with other counts."""
    tape, step = likelihood.new_tape(), _BINNED_STEP if likelihood.bins > 1 else _STEP
    found = np.zeros((len(thetas), 3, thetas.shape[1], thetas.shape[1]))
    for k, problem in enumerate(problems):
        measure_curvature(problem, tape, thetas[k], step, found[k])
    return Curvature(found[:, 0], found[:, 1], found[:, 2])


def scores(likelihood: Likelihood, theta: Floats) -> Floats:
    """Each period's score along each of the directions of `curvature`."""
    tape, found = likelihood.new_tape(), []
    likelihood.evaluate(theta, tape)
    size, longest = len(theta), _BINNED_STEP if likelihood.bins > 1 else _SCORE_STEP
    bases, steps = np.zeros((2, size, size)), np.empty(size)
    free_directions(likelihood.layout.space, theta, rough_information(likelihood.problem, tape), longest, bases, steps)
    for direction, step in zip(bases[1], steps, strict=True):
        sides = []
        for sign in (1, -1):
            likelihood.evaluate(theta + sign * step * direction, tape)
            sides.append(np.diff(log_evidence(tape)))
        found.append((sides[0] - sides[1]) / (2 * step))
    return np.array(found)
