"""Minus the Hessian along the directions that the constraints leave free, by differences of the exact gradient.

Everything takes a stack of fits, so that a simulation study spends its time in kernels and not in Python.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mspllar.core.arrays import Floats, Problem
from mspllar.core.objective import rough_information, values_and_gradients
from mspllar.model.layout import ON_BOUND, Layout
from mspllar.model.likelihood import Likelihood
from mspllar.model.posterior import log_evidence

_STEP, _BINNED_STEP, _SCORE_STEP = 1e-6, 0.05, 1e-3  # in rough standard errors


class Curvature(NamedTuple):
    """Each is fits x parameters x parameters. A direction that a constraint takes away is a row of zeros."""

    free: Floats  # orthonormal
    directions: Floats  # about one standard error long, so that `matrix` is well conditioned at any scale
    matrix: Floats  # 1 on the diagonal for a row of zeros


def _free_directions(layout: Layout, thetas: Floats) -> Floats:
    free, binding = np.tile(np.eye(layout.size), (len(thetas), 1, 1)), layout.slack(thetas) <= ON_BOUND
    for k in np.flatnonzero(binding.any(axis=1)):
        _, sizes, free[k] = np.linalg.svd(layout.space.rows[binding[k]])
        free[k, : (sizes > 1e-9).sum()] = 0.0
    return free


def _steps(layout: Layout, thetas: Floats, directions: Floats, step: float) -> Floats:
    """`step`, shortened where it would cross half the way to a constraint that does not bind."""
    slack = layout.slack(thetas)[..., None, :]
    speeds = abs(directions @ layout.space.rows.T) / np.where(slack > ON_BOUND, slack, np.inf)
    return 1 / np.maximum(2 * speeds.max(axis=-1, initial=0.0, keepdims=True), 1 / step)


def curvature(likelihood: Likelihood, problems: Sequence[Problem], thetas: Floats) -> Curvature:
    """`problems` are the likelihood's own, or copies with other counts."""
    layout, tape, binned = likelihood.layout, likelihood.new_tape(), likelihood.bins > 1
    free = _free_directions(layout, thetas)
    padding = np.eye(layout.size) * ~free.any(axis=2, keepdims=True)
    behind, directions = np.empty((len(thetas), 1, layout.size)), free.copy()
    for k, problem in enumerate(problems):
        behind[k] = values_and_gradients(problem, tape, thetas[k : k + 1])[1]
        factor, failed = lapack.dpotrf(free[k] @ rough_information(problem, tape) @ free[k].T + padding[k], lower=True)
        if not failed:
            directions[k] = lapack.dtrtri(factor, lower=True)[0] @ free[k]
    steps = _steps(layout, thetas, directions, _BINNED_STEP if binned else _STEP)

    def gradients(sign: int) -> Floats:
        points = np.ascontiguousarray(thetas[:, None] + sign * steps * directions)
        return np.array([values_and_gradients(each, tape, at)[1] for each, at in zip(problems, points, strict=True)])

    # The long steps that rise above the binning noise need central differences.
    changes = (gradients(-1) - gradients(1)) / 2 if binned else behind - gradients(1)
    with np.errstate(invalid="ignore"):
        matrix = changes / steps @ directions.mT
    return Curvature(free, directions, (matrix + matrix.mT) / 2 + padding)


def scores(likelihood: Likelihood, theta: Floats, directions: Floats) -> Floats:
    """Each period's score along each direction."""
    tape, found = likelihood.new_tape(), []
    steps = _steps(likelihood.layout, theta, directions, _BINNED_STEP if likelihood.bins > 1 else _SCORE_STEP)
    for direction, step in zip(directions, steps, strict=True):
        sides = []
        for sign in (1, -1):
            values_and_gradients(likelihood.problem, tape, np.array([theta + sign * step * direction]))
            sides.append(np.diff(log_evidence(tape)))
        found.append((sides[0] - sides[1]) / (2 * step))
    return np.array(found)
