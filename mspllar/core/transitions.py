"""The regime chain: its transition probabilities and its start, each with its adjoint."""

import math

from mspllar.core import drivers
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Coefficients
from mspllar.core.compilation import helper, inlined
from mspllar.core.lanes import LaneArray, Lanes, exp, log
from mspllar.core.linear import eliminate
from mspllar.core.observations import Form, Observations
from mspllar.core.trellis import Trellis

_HIDDEN = 0.3  # hidden transitions tell less than seen ones


@inlined
def enter_period(observations: Observations, form: Form, trellis: Trellis, t: int) -> None:
    if form.driven:
        drivers.set_period(observations, trellis, t)


@inlined
def log_transition(trellis: Trellis, origin: int, regime: int) -> Lanes:
    """The log of the chance of moving from `origin` into `regime` in the period last entered."""
    return trellis.log_gamma[origin, regime]


@inlined
def add_transition_slope(slopes: Coefficients, origin: int, regime: int, weight: Lanes) -> None:
    """`weight` is a derivative in `log_transition`. `finish_slopes` turns the sums into derivatives in gamma."""
    slopes.gamma[origin, regime] += weight


@inlined
def leave_period(
    observations: Observations, form: Form, trellis: Trellis, slopes: Coefficients, intercepts: LaneArray, t: int
) -> None:
    """In the reverse pass, once the period's slopes are in. `intercepts` starts as zeros."""
    if form.driven:
        drivers.add_period_slopes(observations, trellis, slopes, intercepts, t)


@helper
def _balance_entry(gamma: LaneArray, i: int, j: int, lane: int) -> float:
    """Entry of M in delta @ M = (0, ..., 0, 1): gamma - I, with ones for its last column."""
    if j == len(gamma) - 1:
        return 1.0
    if i != j:
        return gamma[i, j, lane]
    # Summing the exits keeps the digits that gamma[i, i] - 1 would lose.
    leaving = 0.0
    for k in range(len(gamma)):
        if k != i:
            leaving += gamma[i, k, lane]
    return -leaving


@helper
def begin(observations: Observations, form: Form, trellis: Trellis) -> None:
    """Set the first period's gamma, and delta to its stationary distribution: NaN if there is not just one."""
    gamma = trellis.first_gamma
    balance = trellis.balance
    regimes = len(trellis.delta)
    enter_period(observations, form, trellis, 0)
    for i in range(regimes):
        for j in range(regimes):
            if form.driven:
                gamma[i, j] = exp(trellis.log_gamma[i, j])
            else:
                gamma[i, j] = trellis.coefficients.gamma[i, j]
                trellis.log_gamma[i, j] = log(gamma[i, j])
    for lane in range(len(trellis.lanes)):  # one by one, since each pivots differently
        for i in range(regimes):
            for j in range(regimes):
                balance[j, i] = _balance_entry(gamma, i, j, lane)
            balance[i, regimes] = 1.0 if i == regimes - 1 else 0.0
        solved = eliminate(balance, regimes, regimes + 1)
        for i in range(regimes):
            trellis.delta[i, lane] = max(balance[i, regimes], 0.0) if solved else math.nan


@helper
def finish_slopes(
    observations: Observations,
    form: Form,
    trellis: Trellis,
    slopes: Coefficients,
    in_delta: LaneArray,
    intercepts: LaneArray,
) -> None:
    """Complete the derivatives in gamma with those that pass through the stationary distribution."""
    gamma = trellis.first_gamma
    balance = trellis.balance
    regimes = len(trellis.delta)
    for lane in range(len(trellis.lanes)):
        for i in range(regimes):
            for j in range(regimes):
                balance[i, j] = _balance_entry(gamma, i, j, lane)
            balance[i, regimes] = in_delta[i, lane]
        eliminate(balance, regimes, regimes + 1)
        balance[regimes - 1, regimes] = 0.0  # that column of M is constant
        for i in range(regimes):
            for j in range(regimes):
                through_start = trellis.delta[i, lane] * (balance[j, regimes] - balance[i, regimes])
                if form.driven:
                    slopes.gamma[i, j, lane] = -gamma[i, j, lane] * through_start
                else:
                    slopes.gamma[i, j, lane] = slopes.gamma[i, j, lane] / gamma[i, j, lane] - through_start
    leave_period(observations, form, trellis, slopes, intercepts, 0)
    for i in range(regimes if form.driven else 0):
        for j in range(regimes):
            slopes.gamma[i, j] = intercepts[i, j]


@helper
def add_information(
    observations: Observations, form: Form, trellis: Trellis, places: Coefficients, visits: LaneArray, total: LaneArray
) -> None:
    if form.driven:
        drivers.add_information(observations, trellis, places, _HIDDEN, total)
        return
    for i in range(len(visits)):
        for j in range(len(visits)):
            capped = trellis.coefficients.gamma[i, j] + 1.0 / (visits[i] + 1.0)  # keeps a zero free to move
            total[places.gamma[i, j], places.gamma[i, j]] = _HIDDEN * visits[i] / capped


@inlined
def draw_regime(moves: Floats, t: int, origin: int, uniform: float) -> int:
    """`moves` holds the transition matrix into each period, or one for them all."""
    regime = 0
    period = min(t, len(moves) - 1)
    while regime < moves.shape[1] - 1 and uniform >= moves[period, origin, regime]:
        uniform -= moves[period, origin, regime]
        regime += 1
    return regime
