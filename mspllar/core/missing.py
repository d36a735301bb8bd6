"""What stands in for a missing count in later predictors: the expectation of its lag transform."""

import math

import numpy as np

from mspllar.core import families
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Shape
from mspllar.core.compilation import helper
from mspllar.core.lanes import Lanes, any_lane, exp, minimum, where
from mspllar.core.observations import Form

# E log(1 + Y) is the integral of exp(-s) (1 - G(exp(-s))) / s for the generating function G. The grid is in log s.
_STEP = 0.4
_RATIO = math.exp(-_STEP)
_LARGEST_LOG_MEAN = 50.0
_LINEAR = 1e-7  # where s (1 + mean) is less, the terms fall geometrically and are summed at once
_NODES = np.exp(np.arange(9, (math.log(_LINEAR) - _LARGEST_LOG_MEAN) / _STEP - 2, -1) * _STEP)
_WEIGHTS = _STEP * np.exp(-_NODES)
_DROPS = -np.expm1(-_NODES)


def regressor_step(family: int, mean: Floats, shape: Shape) -> Floats:
    """E log(2 + Y) - E log(1 + Y): what one extra count adds to the lag transform. In plain Python."""
    drops = _DROPS.reshape(-1, *[1] * np.ndim(mean))
    return np.tensordot(_WEIGHTS * _DROPS, np.exp(families.log_generating(family, drops, mean, shape)[0]), 1)


@helper
def expected_regressor(form: Form, eta: Lanes, log_exposure: float, shape: Shape) -> tuple[Lanes, Lanes, Shape]:
    """With its slopes in eta and in the shape."""
    if form.identity:
        share, of_share = families.mean_share(form.family, shape)
        return share * eta, share, (of_share[0] * eta, of_share[1] * eta)
    mean = exp(minimum(eta + log_exposure, _LARGEST_LOG_MEAN))
    zero = 0.0 * shape[0]
    value = zero
    in_eta = zero
    in_first = zero
    in_second = zero
    for node in range(len(_NODES)):
        reach = _NODES[node] * (1.0 + mean)
        weight = _WEIGHTS[node] * where(reach > _LINEAR, 1.0, where(reach > _LINEAR * _RATIO, 1 / (1 - _RATIO), 0.0))
        log_generating, slope, in_shape = families.log_generating(form.family, _DROPS[node], mean, shape)
        weighted = weight * exp(log_generating)
        value = value + (weight - weighted)
        in_eta = in_eta - weighted * slope
        in_first = in_first - weighted * in_shape[0]
        in_second = in_second - weighted * in_shape[1]
        if not any_lane(reach > _LINEAR):
            break
    return value - log_exposure, in_eta, (in_first, in_second)
