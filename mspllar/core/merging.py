"""Merging the branches that enter a regime back into components."""

import math

from mspllar.core.arrays import Records, Tape, Whole
from mspllar.core.compilation import helper, inlined
from mspllar.core.exponential import exp

_LARGEST_MASS = 1e30
_NEGLIGIBLE_SCORE = 20.0


@inlined
def _top_score(branches: Records, count: Whole) -> float:
    top = branches[0].share
    for c in range(1, count):
        top = branches[c].share if branches[c].share > top else top
    return top


@inlined
def merge_all(branches: Records, sources: Records, merged: Records, count: Whole) -> None:
    """Gray's collapse into one component. The largest score is subtracted before exponentiating."""
    mass, moment, top, lesser = 0.0, 0.0, _top_score(branches, count), 0.0
    if count == 2 and top > -math.inf:  # one exponential serves both
        lesser = exp(-abs(branches[0].share - branches[1].share))
    for c in range(count):
        branch = branches[c]
        if count == 2:
            branch.share = sources[c].mass * max(lesser, 1.0 * (branch.share == top) * (top > -math.inf))
        else:
            branch.share = sources[c].mass * exp(branch.share - top) if branch.share > -math.inf else 0.0
        mass += branch.share
        moment += branch.share * branch.eta
    per_mass = 1.0 / mass if mass > 0.0 else 0.0
    for c in range(count):
        branches[c].share *= per_mass
    if mass > _LARGEST_MASS:
        mass, top = 1.0, top + math.log(mass)
    merged.mass, merged.scale, merged.eta = mass, top, moment * per_mass


@helper
def merge_in_bins(branches: Records, sources: Records, merged: Records, first: int, bins: int) -> None:
    """Merge into merged[first:first + bins], whose bins span the branches that carry weight."""
    low, high, top = math.inf, -math.inf, _top_score(branches, len(branches))
    for c in range(len(branches)):
        if branches[c].share > top - _NEGLIGIBLE_SCORE:
            low, high = min(low, branches[c].eta), max(high, branches[c].eta)
    per_unit = bins / (high - low) if high - low > 1e-13 * abs(high) else 0.0
    for k in range(first, first + bins):
        merged[k].mass, merged[k].scale, merged[k].eta = 0.0, -math.inf, 0.0
    for c in range(len(branches)):
        position = (branches[c].eta - low) * per_unit
        k = branches[c].target = first + (int(min(position, bins - 1.0)) if position > 0.0 else 0)
        merged[k].scale = max(merged[k].scale, branches[c].share)
    for c in range(len(branches)):
        branch, into = branches[c], merged[branches[c].target]
        branch.share = sources[c].mass * exp(branch.share - into.scale) if branch.share > -math.inf else 0.0
        into.mass += branch.share
        into.eta += branch.share * branch.eta
    for c in range(len(branches)):
        if branches[c].share > 0.0:
            branches[c].share /= merged[branches[c].target].mass
    for k in range(first, first + bins):
        into = merged[k]
        if into.mass > 0.0:  # the next bins are laid by score, so the scale takes the whole weight
            into.mass, into.scale, into.eta = 1.0, into.scale + math.log(into.mass), into.eta / into.mass


@helper
def carry_transposed(tape: Tape, t: int) -> None:
    """Average each regime's outgoing branches, where the paper's equations average its incoming ones.

    On entry carried_share[t] holds the branches' log scores.
    """
    regimes = len(tape.delta)
    for i in range(regimes):
        shares, top, total, moment = tape.carried_share[t, i], -math.inf, 0.0, 0.0
        for j in range(regimes):
            shares[j] += tape.log_gamma[i, j]
            top = max(top, shares[j])
        for j in range(regimes):
            shares[j] = exp(shares[j] - top) if top > -math.inf else 0.0
            total += shares[j]
        for j in range(regimes if total > 0.0 else 0):
            shares[j] /= total
            moment += shares[j] * tape.branches[t, j, i].eta
        tape.carried[t + 1, i] = moment
