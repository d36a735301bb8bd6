"""A Gaussian risk: the first entry of a state x(t) = [[first, 1], [second, 0]] x(t-1) + noise.

That covers every ARMA(2, 1). A `State` is the two means, then the covariances 11, 12 and 22.
"""

import numpy as np

from mspllar.core.arrays import Floats
from mspllar.core.compilation import inlined
from mspllar.core.lanes import LaneArray, Lanes

State = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
FIRST, SECOND, NOISE, STATIONARY = 0, 1, 2, 5  # places in the dynamics


def arma_dynamics(first: Floats, second: Floats, moving_average: Floats, deviation: Floats) -> Floats:
    """From the partial autocorrelations of the autoregression, and the standard deviation of the risk itself."""
    one = first * (1 - second)
    two = second
    theta = moving_average
    pure = deviation**2 / (1 + theta**2 + 2 * theta * first)  # the variance without the moving average
    innovation = pure * (1 - first**2) * (1 - second**2)
    next_covariance = pure * ((1 + theta**2) * first + theta * (1 + one * first + two))
    noise = [innovation, innovation * theta, innovation * theta**2]
    stationary = [deviation**2, two * next_covariance + noise[1], (two * deviation) ** 2 + noise[2]]
    return np.column_stack([one, two, *noise, *stationary])


@inlined
def stationary(dynamics: LaneArray) -> State:
    zero = 0.0 * dynamics[FIRST]
    return zero, zero, dynamics[STATIONARY], dynamics[STATIONARY + 1], dynamics[STATIONARY + 2]


@inlined
def advanced(dynamics: LaneArray, state: State, pull: Lanes, gain: Lanes, shrinkage: Lanes) -> State:
    """The next period's state, after a count that moves the risk by `pull` times its variance.

    The count leaves the share `shrinkage` of that variance, which is 1 less `gain` times the variance.
    """
    (x1, x2, p11, p12, p22) = state
    first = dynamics[FIRST]
    second = dynamics[SECOND]
    x1 = x1 + p11 * pull
    x2 = x2 + p12 * pull
    p22 = p22 - p12 * p12 * gain
    p12 = p12 * shrinkage
    p11 = p11 * shrinkage
    ahead = first * p11 + p12
    return (
        first * x1 + x2,
        second * x1,
        first * (ahead + p12) + p22 + dynamics[NOISE],
        second * ahead + dynamics[NOISE + 1],
        second * second * p11 + dynamics[NOISE + 2],
    )
