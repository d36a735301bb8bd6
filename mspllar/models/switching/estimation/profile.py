"""One end of a profile-likelihood interval."""

import numpy as np

from mspllar.core import Coefficients, Floats, flatten
from mspllar.core.objective import INFORMATION
from mspllar.core.observations import linear_constraints
from mspllar.core.quadratic import new_quadratics, solve_first
from mspllar.models.switching.estimation.objective import Objective, Optimum

_FIRST_STEP, _GROWTH, _STEPS, _HALVINGS = 0.25, 1.15, 45, 14  # steps are in rough standard errors


def _nearest_with(objective: Objective, near: Floats, inverse: Floats, k: int, move: float) -> Floats:
    """The nearest feasible point at which parameter k has moved, or has gone as far as the constraints allow."""
    constraints = objective.constraints
    direction = np.sign(move) * np.eye(len(near))[k]
    capped = linear_constraints(
        np.vstack([constraints.rows, direction]), np.append(constraints.limits, direction @ near + abs(move))
    )
    model, scratch = new_quadratics(near[None], capped)
    model.gradients[0] = direction * 1e4 * abs(move) / inverse[k, k]
    model.inverses[0] = inverse
    solve_first(capped, model, scratch)
    return near + model.steps[0]


def _best_holding(objective: Objective, near: Floats, inverse: Floats, k: int, move: float) -> Optimum:
    """Move parameter k from `near`, and maximise over the others."""
    start = _nearest_with(objective, near, inverse, k, move)
    profiled = objective.holding(k, start[k])
    unmoved = np.delete(near, k)
    starts = [np.delete(start, k)]
    # The linear prediction of the other parameters can overshoot, so their old values get a try too.
    if (profiled.constraints.rows @ unmoved <= profiled.constraints.limits + 1e-12).all():
        starts.append(unmoved)
    best = max(profiled.maximise(np.array(starts)), key=lambda optimum: optimum.value)
    return best._replace(theta=np.insert(best.theta, k, start[k]))


def profile_limit(objective: Objective, estimate: Coefficients, label: str, side: int, drop: float) -> float:
    """Follow the ridge from the estimate, to one side, until the objective has fallen by `drop`."""
    structure = objective.structure
    place = structure.places[structure.names[label]]
    k = int(objective.space.expansion.matrix[place].argmax())
    top = objective.maximise(objective.theta(estimate)[None])[0]
    inside = top.theta
    inverse = np.linalg.inv(objective.evaluate(top.theta[None], INFORMATION).informations[0])
    move = side * _FIRST_STEP * np.sqrt(inverse[k, k])
    halvings = 0
    for _ in range(_STEPS + _HALVINGS):
        trial = _best_holding(objective, inside, np.asarray(inverse, float), k, move)
        within = trial.value >= top.value - drop
        at_bound = within and abs(trial.theta[k] - inside[k]) < 1e-3 * abs(move)
        inside = trial.theta if within else inside
        halvings += halvings > 0 or not within
        if at_bound or halvings == _HALVINGS:
            return float(flatten(objective.coefficients(inside))[place])
        move *= 0.5 if halvings else _GROWTH
    return side * np.inf
