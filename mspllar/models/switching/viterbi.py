"""The most probable path of regimes, by Viterbi's algorithm.

Feedback makes a path's future depend on all of its past, so the best path into a regime need not lead to the best of
all. The best then survives in each of many narrow bins of the predictor.
"""

import numpy as np

from mspllar.core import Floats, Integers, predictor
from mspllar.models.switching.filter_run import FilterRun
from mspllar.models.switching.parameters import stationary_distribution

_MOST_BINS, _BUDGET = 256, 2**21  # in each regime, and over all periods and regimes
_OUTSIDE_THE_BINS = 20.0  # in log probability behind the regime's best


def _survivors(scores: Floats, etas: Floats, bins: int) -> Integers:
    """For each regime's branches, the positions of the best in each bin, or -1. Few enough branches all survive."""
    regimes, branches = scores.shape
    if bins == 1:
        return scores.argmax(axis=1, keepdims=True)
    if branches <= bins:
        return np.broadcast_to(np.arange(branches), scores.shape)
    near = scores >= scores.max(axis=1, keepdims=True) - _OUTSIDE_THE_BINS
    low = etas.min(1, keepdims=True, initial=np.inf, where=near)
    high = etas.max(1, keepdims=True, initial=-np.inf, where=near)
    places = (
        np.fmin(np.fmax((etas - low) / (high - low) * bins, 0), bins - 1).astype(int)
        + bins * np.arange(regimes)[:, None]
    )
    tops = np.full(regimes * bins, -np.inf)
    chosen = np.full(regimes * bins, -1)
    np.maximum.at(tops, places.ravel(), scores.ravel())
    leading = scores == tops[places]
    chosen[places[leading]] = leading.nonzero()[1]
    return chosen.reshape(regimes, bins)


def viterbi_path(run: FilterRun) -> Integers:
    """Regimes are numbered from 0."""
    known = run.observations
    coefficients = run.coefficients
    family = run.structure.family.kernels
    periods = len(known.seen)
    into = np.arange(len(coefficients.d))[:, None]
    bins = int(np.clip(_BUDGET // (periods * len(into)), 1, _MOST_BINS)) if coefficients.a.any() else 1
    moves = run.structure.transitions.matrices(coefficients, known.drivers)
    terms = predictor.new_terms(known, coefficients, run.regressors, np.arange(periods), into)  # type: ignore[arg-type]
    added = coefficients.d[into] + terms[0] + terms[1] + np.zeros(periods)
    shape = (coefficients.shape[:, :1], coefficients.shape[:, 1:])
    counts = known.counts[0]
    with np.errstate(all="ignore"):
        constants = family.count_term(counts, shape)[0] + 0 * added
        log_moves = np.log(moves.mT)
        scores = np.log(stationary_distribution(moves[0]).clip(0))[into]
        etas = run.etas[0, :1]
        parents = []
        for t in range(periods):
            if t:
                scores = log_moves[min(t, len(moves) - 1)].repeat(scores.shape[1], axis=1) + scores.ravel()
            branches = np.asarray(predictor.recursion(coefficients, into, etas, added[into, t]))  # type: ignore[arg-type]
            if known.seen[t]:
                means = predictor.mean_of(run.form.identity, branches, known.exposure[t], known.log_exposure[t])
                scores = np.fmax(scores + constants[into, t] + family.mean_term(counts[t], *means, shape)[0], -np.inf)
            parents.append((chosen := _survivors(scores, branches, bins)).astype(np.int16))
            scores = np.where(chosen < 0, -np.inf, scores[into, chosen])
            etas = branches[into, chosen].ravel()
    path = np.empty(periods, np.int64)
    survivor = scores.argmax()
    for t in reversed(range(periods)):
        path[t] = survivor // parents[t].shape[1]
        survivor = parents[t].flat[survivor]
    return path
