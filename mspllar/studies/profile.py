"""Profile-likelihood intervals, which respect the constraints where Wald intervals do not."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtri

from mspllar.core.arrays import Floats, Space
from mspllar.core.objective import rough_information
from mspllar.core.quadratic import constrained_step
from mspllar.errors import InputError
from mspllar.model.inference import reported, reported_values
from mspllar.model.likelihood import Likelihood, Optimum
from mspllar.model.results import Result
from mspllar.model.specification import one_of, probability
from mspllar.studies.runner import Runner

_FIRST_STEP, _GROWTH, _STEPS, _HALVINGS = 0.25, 1.15, 45, 14  # steps are in rough standard errors


def _inverse_information(likelihood: Likelihood, theta: Floats) -> Floats:
    tape = likelihood.new_tape()
    likelihood.evaluate(theta, tape)
    return np.ascontiguousarray(np.linalg.inv(rough_information(likelihood.problem, tape)))


def _best_holding(likelihood: Likelihood, near: Floats, inverse: Floats, k: int, move: float) -> Optimum:
    """Move parameter k from `near`, as far as the constraints allow, and maximise over the others."""
    space, direction = likelihood.layout.space, np.sign(move) * np.eye(len(near))[k]
    capped = space._replace(
        rows=np.vstack([space.rows, direction]), limits=np.append(space.limits, direction @ near + abs(move))
    )
    step = np.zeros((2, len(near)))
    # A strong pull against the cap gives the nearest feasible point that has the new value.
    constrained_step(capped, near, direction * 1e4 * abs(move) / inverse[k, k], inverse, step)
    start = near + step[0]
    others = Space(
        space.offset + space.expand[:, k] * start[k],
        np.ascontiguousarray(np.delete(space.expand, k, axis=1)),
        np.ascontiguousarray(np.delete(space.rows, k, axis=1)),
        space.limits - space.rows[:, k] * start[k],
    )
    # The linear prediction of the other parameters can overshoot, so their old values get a try too.
    unmoved = np.delete(near, k)
    starts = [np.delete(start, k), *([unmoved] if (others.rows @ unmoved <= others.limits + 1e-12).all() else [])]
    problem = likelihood.problem._replace(space=others)
    best = max((likelihood.climb(each, problem=problem) for each in starts), key=lambda optimum: optimum.llf)
    return best._replace(theta=np.insert(best.theta, k, start[k]))


def _end(result: Result, drop: float, job: tuple[str, int]) -> float:
    """Follow the ridge from the estimate, to one side, until the log-likelihood has fallen by `drop`."""
    (name, side), likelihood = job, result.likelihood
    specification, covariates = result.specification, result.data.covariate_names
    names, places = reported(specification, covariates)
    position = names.get_loc(name)
    k = int(likelihood.layout.space.expand[places[position]].argmax())
    top = likelihood.climb(likelihood.theta(result.parameters))
    inside, inverse = top.theta, _inverse_information(likelihood, top.theta)
    move, halvings = side * _FIRST_STEP * np.sqrt(inverse[k, k]), 0
    for _ in range(_STEPS + _HALVINGS):
        trial = _best_holding(likelihood, inside, inverse, k, move)
        within = trial.llf >= top.llf - drop
        at_bound = within and abs(trial.theta[k] - inside[k]) < 1e-3 * abs(move)
        inside = trial.theta if within else inside
        halvings += halvings > 0 or not within
        if at_bound or halvings == _HALVINGS:
            return float(reported_values(specification, covariates, likelihood.parameters(inside))[position])
        move *= 0.5 if halvings else _GROWTH
    return side * np.inf


def profile_intervals(
    result: Result, names: Sequence[str] | None = None, alpha: float = 0.05, *, runner: Runner | None = None
) -> pd.DataFrame:
    """Intervals for the b's and the covariate effects, or for those in `names`.

    The profile follows the ridge through the estimate: relabelled regimes and distant optima do not count.
    An end is infinite if the likelihood never falls far enough.
    """
    probability("alpha", alpha)
    coefficients = (*result.specification.lag_names, *result.data.covariate_names)
    possible = [f"{name}[{j + 1}]" for name in coefficients for j in range(result.k_regimes)]
    names = possible if names is None else list(names)
    for name in names:
        one_of("Each name", name, possible)
    if not result.converged:
        raise InputError("A profile starts from a maximum of the likelihood, and this result is not one.")
    task = partial(_end, result, float(chdtri(1, alpha)) / 2)
    ends = np.reshape((runner or Runner()).map(task, [(name, side) for name in names for side in (-1, 1)]), (-1, 2))
    return pd.DataFrame({"estimate": result.params[names], "lower": ends[:, 0], "upper": ends[:, 1]})
