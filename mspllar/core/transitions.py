"""The regime chain: its transition probabilities and its start, each with its adjoint."""

import math

from mspllar.core.coefficients import Coefficients
from mspllar.core.compilation import helper, inlined
from mspllar.core.lanes import LaneArray, Lanes, log
from mspllar.core.linear import eliminate
from mspllar.core.trellis import Trellis


@inlined
def log_transition(trellis: Trellis, t: int, origin: int, regime: int) -> Lanes:
    """The log of the chance of moving from `origin` into `regime` in period t."""
    return trellis.log_gamma[origin, regime]


@inlined
def add_transition_slope(slopes: Coefficients, t: int, origin: int, regime: int, weight: Lanes) -> None:
    """`weight` is a derivative in `log_transition`. `finish_slopes` turns the sums into derivatives in gamma."""
    slopes.gamma[origin, regime] += weight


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
def begin(trellis: Trellis) -> None:
    """Set log gamma, and delta to the stationary distribution: NaN if there is not just one."""
    gamma, balance, regimes = trellis.coefficients.gamma, trellis.balance, len(trellis.delta)
    for i in range(regimes):
        for j in range(regimes):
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
def finish_slopes(trellis: Trellis, slopes: Coefficients, in_delta: LaneArray) -> None:
    """Complete the derivatives in gamma with those that pass through the stationary distribution."""
    gamma, balance, regimes = trellis.coefficients.gamma, trellis.balance, len(trellis.delta)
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
                slopes.gamma[i, j, lane] = slopes.gamma[i, j, lane] / gamma[i, j, lane] - through_start


@inlined
def transition_information(trellis: Trellis, origin: int, regime: int, visits: Lanes) -> Lanes:
    """Hidden transitions tell less than seen ones. The cap keeps a zero probability free to move."""
    return 0.3 * visits / (trellis.coefficients.gamma[origin, regime] + 1.0 / (visits + 1.0))


@inlined
def draw_regime(coefficients: Coefficients, t: int, origin: int, uniform: float) -> int:
    """The next regime, by the coefficients of the first lane."""
    regime = 0
    while regime < len(coefficients.gamma) - 1 and uniform >= coefficients.gamma[origin, regime, 0]:
        uniform -= coefficients.gamma[origin, regime, 0]
        regime += 1
    return regime
