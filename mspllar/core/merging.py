"""Merging the branches that enter a regime back into components. On entry, a branch's share is its log weight."""

import math

from mspllar.core.compilation import helper, inlined
from mspllar.core.lanes import LaneArray, Lanes, exp_in_range, floor, gather, log, maximum, minimum, scatter, where
from mspllar.core.transitions import log_transition
from mspllar.core.trellis import Trellis

_OUTSIDE_THE_BINS = 20.0
_NO_WEIGHT = -200.0  # cutting off here keeps products clear of the slow subnormal numbers
_PERIODS_PER_RESCALING = 16


@inlined
def _top(log_weights: LaneArray) -> Lanes:
    top = 1.0 * log_weights[0]  # in plain Python an element is a view, and the callers overwrite it
    for c in range(1, len(log_weights)):
        top = maximum(top, log_weights[c])
    return top


@inlined
def _relative(log_weight: Lanes, top: Lanes) -> Lanes:
    """Zero, and not NaN, if both are minus infinity."""
    return where(log_weight - top > _NO_WEIGHT, exp_in_range(log_weight - top), 0.0)


@inlined
def merge_all(trellis: Trellis, t: int, regime: int) -> None:
    """Gray's collapse into one component. The largest log weight is subtracted before exponentiating."""
    now = t & trellis.row_mask
    then = (t + 1) & trellis.row_mask
    count = len(trellis.regime_of)
    shares = trellis.share[now, regime]
    etas = trellis.branch_eta[now, regime]
    if count == 2:  # one exponential serves both, and the values stay in registers
        top = maximum(shares[0], shares[1])
        first_leads = shares[0] > shares[1]
        lesser = _relative(minimum(shares[0], shares[1]), top)
        greater = where(top > -math.inf, 1.0, 0.0)
        first = trellis.mass[now, 0] * where(first_leads, greater, lesser)
        second = trellis.mass[now, 1] * where(first_leads, lesser, greater)
        mass = first + second
        per_mass = 1.0 / maximum(mass, 1.0)  # a mass is at least 1, or zero
        shares[0] = first * per_mass
        shares[1] = second * per_mass
        moment = first * etas[0] + second * etas[1]
    else:
        top = _top(shares)
        mass = 0.0
        moment = 0.0
        for c in range(count):
            weight = trellis.mass[now, c] * _relative(shares[c], top)
            shares[c] = weight
            mass = mass + weight
            moment = moment + weight * etas[c]
        per_mass = 1.0 / maximum(mass, 1.0)
        for c in range(count):
            shares[c] *= per_mass
    if t % _PERIODS_PER_RESCALING == 0:
        mass, top = 1.0, top + log(mass)
    trellis.mass[then, regime] = mass
    trellis.scale[then, regime] = top
    trellis.eta[then, regime] = moment * per_mass


@helper
def merge_in_bins(trellis: Trellis, t: int, regime: int, bins: int) -> None:
    """Merge into the regime's bins, which span the branches that carry weight. Every mass is 1."""
    now = t & trellis.row_mask
    then = (t + 1) & trellis.row_mask
    first = regime * bins
    shares = trellis.share[now, regime]
    etas = trellis.branch_eta[now, regime]
    targets = trellis.target[now, regime]
    mass = trellis.mass[then]
    scale = trellis.scale[then]
    eta = trellis.eta[then]
    weighty = _top(shares) - _OUTSIDE_THE_BINS
    low: Lanes = math.inf
    high: Lanes = -math.inf
    for c in range(len(shares)):
        low = minimum(where(shares[c] > weighty, etas[c], math.inf), low)
        high = maximum(where(shares[c] > weighty, etas[c], -math.inf), high)
    per_unit = where(high - low > 1e-13 * maximum(high, -high), bins / (high - low), 0.0)
    for k in range(first, first + bins):
        mass[k] = 0.0
        scale[k] = -math.inf
        eta[k] = 0.0
    for c in range(len(shares)):
        target = first + floor(minimum(maximum((etas[c] - low) * per_unit, 0.0), bins - 1.0))
        targets[c] = target
        scatter(scale, target, maximum(gather(scale, target), shares[c]))
    for c in range(len(shares)):
        shares[c] = _relative(shares[c], gather(scale, targets[c]))
    for c in range(len(shares)):
        scatter(mass, targets[c], gather(mass, targets[c]) + shares[c])
        scatter(eta, targets[c], gather(eta, targets[c]) + shares[c] * etas[c])
    for c in range(len(shares)):
        shares[c] /= maximum(gather(mass, targets[c]), 1.0)
    for k in range(first, first + bins):
        scale[k] = scale[k] + log(mass[k])
        eta[k] = eta[k] / maximum(mass[k], 1.0)
        mass[k] = 1.0


@helper
def carry_transposed(trellis: Trellis, t: int) -> None:
    """Average each regime's outgoing branches, where the paper's equations average its incoming ones."""
    now = t & trellis.row_mask
    regimes = len(trellis.delta)
    for i in range(regimes):
        shares = trellis.carried_share[now, i]
        for j in range(regimes):
            shares[j] = trellis.share[now, j, i] + log_transition(trellis, i, j)
        top = _top(shares)
        total: Lanes = 0.0
        for j in range(regimes):
            shares[j] = _relative(shares[j], top)
            total += shares[j]
        moment: Lanes = 0.0
        for j in range(regimes):
            shares[j] /= maximum(total, 1.0)
            moment += shares[j] * trellis.branch_eta[now, j, i]
        trellis.carried[(t + 1) & trellis.row_mask, i] = moment
