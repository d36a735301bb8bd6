"""The most probable path of regimes, by Viterbi's algorithm.

Feedback makes a path's future depend on all of its past, so the best path into a regime need not lead to the best of
all. Several then survive in each regime, each with its own predictor.
"""

import numpy as np

from mspllar.core import predictor
from mspllar.core.arrays import Integers
from mspllar.model.filtering.run import FilterRun
from mspllar.model.parameters import stationary_distribution

_MOST_SURVIVORS, _BUDGET = 256, 2**20  # in each regime, and over all periods and regimes


def viterbi_path(run: FilterRun) -> Integers:
    """Regimes are numbered from 0."""
    known, coefficients, family = run.observations, run.coefficients, run.structure.family.kernels
    periods, into = len(known.seen), np.arange(len(coefficients.d))[:, None]
    width = np.clip(_BUDGET // (periods * len(into)), 1, _MOST_SURVIVORS) if coefficients.a.any() else 1
    moves = run.structure.transitions.matrices(coefficients, known.drivers)
    terms = predictor.new_terms(known, coefficients, run.regressors, np.arange(periods), into)  # type: ignore[arg-type]
    added = coefficients.d[into] + terms[0] + terms[1] + np.zeros(periods)
    shape, counts = (coefficients.shape[:, :1], coefficients.shape[:, 1:]), known.counts[0]
    with np.errstate(all="ignore"):
        constants, log_moves = family.count_term(counts, shape)[0] + 0 * added, np.log(moves.mT)
        scores, etas, parents = np.log(stationary_distribution(moves[0]).clip(0))[into], run.etas[0, :1], []
        for t in range(periods):
            if t:
                scores = log_moves[min(t, len(moves) - 1)].repeat(scores.shape[1], axis=1) + scores.ravel()
            branches = np.asarray(predictor.recursion(coefficients, into, etas, added[into, t]))  # type: ignore[arg-type]
            if known.seen[t]:
                means = predictor.mean_of(run.form.identity, branches, known.exposure[t], known.log_exposure[t])
                scores = np.fmax(scores + constants[into, t] + family.mean_term(counts[t], *means, shape)[0], -np.inf)
            parents.append(np.argsort(-scores, axis=1, kind="stable")[:, :width].astype(np.int16))
            scores, etas = scores[into, parents[-1]], branches[into, parents[-1]].ravel()
    path, survivor = np.empty(periods, np.int64), scores.argmax()
    for t in reversed(range(periods)):
        path[t], survivor = survivor // parents[t].shape[1], parents[t].flat[survivor]
    return path
