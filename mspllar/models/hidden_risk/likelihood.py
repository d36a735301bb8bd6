"""A hidden risk's likelihood, and what the counts say of its path, for many sets of parameters at once.

A row is the flat coefficients of one regime, then the values of the risk's own parameters.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from mspllar.core import Floats, Observations
from mspllar.core.hidden import jumps
from mspllar.core.hidden.gaussian_filter import filter_risk
from mspllar.core.hidden.laplace import integrate_risk, new_memory
from mspllar.core.hidden.log_means import RISK_WIDTH, LogMeans, ParameterSets, Track, new_log_means, new_track
from mspllar.models.hidden_risk.risks import Risk
from mspllar.models.switching.structure import Structure

# The move of the risk's path at which Newton's method stops. A search takes differences, and so needs the finer one.
ROUGH = 4e-3
FINE = 1e-9
_EVENTS_IN_GUESS = 4.0


class Filtered(NamedTuple):
    """Each has a row for each set of parameters."""

    log_means: Floats  # by period, without the risk
    means: Floats  # by period, the risk's given earlier counts
    variances: Floats
    end: Floats  # the risk's state in the period after the last
    regressors: Floats  # those that the period after the last can take as lags


def _guess(observations: Observations) -> Floats:
    """A rough log mean. Small counts are smoothed, since Newton's method has further to go from each one alone."""
    counts = np.nan_to_num(observations.counts[0])
    seen = observations.seen
    exposure = observations.exposure
    width = min(_EVENTS_IN_GUESS * seen.sum() / max(counts.sum(), 1), 20.0) + 0.01
    events, exposed = (scipy.ndimage.gaussian_filter1d(each * seen, width) for each in (counts + 0.1, exposure))
    with np.errstate(invalid="ignore"):  # a long gap has no guess, and needs none
        return np.log(events / exposed * exposure)


def _smoothed_jumps(track: Track, dynamics: Floats) -> tuple[Floats, Floats]:
    """Rauch, Tung and Striebel's pass. What a jump explains tells nothing of the periods before it."""
    means = track.later_mean.copy()
    variances = track.later_variance.copy()
    ahead = track.mean + track.jumped * dynamics[jumps.RISE]
    spread = track.variance + 1e-300
    spread = spread + track.jumped * (dynamics[jumps.JUMP] + (1 - track.jumped) * dynamics[jumps.RISE] ** 2)
    gains = dynamics[jumps.MEMORY] * variances[:-1] / spread[1:]
    for t in range(len(means) - 2, -1, -1):
        means[t] += gains[t] * (means[t + 1] - ahead[t + 1])
        variances[t] += gains[t] ** 2 * np.minimum(variances[t + 1] - spread[t + 1], 0)
    return means, variances


class RiskLikelihood:
    def __init__(self, structure: Structure, observations: Observations, risk: Risk, settled: float = FINE) -> None:
        self.structure = structure
        self.observations = observations
        self.risk = risk
        self._form = structure.form()
        self._guess = _guess(observations)
        self._settled = settled

    def _sets(self, rows: Floats) -> tuple[ParameterSets, LogMeans]:
        flat, values = np.split(rows, [self.structure.sizes.total], axis=1)
        sets = ParameterSets(np.ascontiguousarray(flat), self.risk.dynamics(values), np.empty(len(rows)))
        return sets, new_log_means(self.observations, self.structure.sizes, sets)

    def _in_lanes(self, rows: Floats) -> Iterator[tuple[ParameterSets, LogMeans]]:
        return (self._sets(rows[first : first + RISK_WIDTH]) for first in range(0, len(rows), RISK_WIDTH))

    def loglike(self, rows: Floats) -> Floats:
        observations = self.observations
        (sets, base) = self._sets(rows)
        if self.risk.jumps:
            jumps.filter_jumps(observations, self._form, sets, base, new_track(observations))
        else:
            integrate_risk(observations, self._form, sets, base, new_memory(observations, self._guess, self._settled))
        return sets.loglikes

    def smoothed(self, rows: Floats) -> tuple[Floats, Floats]:
        """Rows x periods: what the risk adds to the log mean given all the counts, and its variance."""
        observations = self.observations
        found = []
        for sets, base in self._in_lanes(rows):
            if self.risk.jumps:
                jumps.filter_jumps(observations, self._form, sets, base, track := new_track(observations))
                found.append(_smoothed_jumps(track, base.dynamics))
            else:
                memory = new_memory(observations, self._guess, self._settled, with_variances=True)
                integrate_risk(observations, self._form, sets, base, memory)
                found.append((memory.risk + memory.move, memory.variance.copy()))
        means, variances = (np.hstack(each).T[: len(rows)] for each in zip(*found, strict=True))
        return means, variances

    def filtered(self, rows: Floats, periods: slice = slice(None)) -> Filtered:
        observations = self.observations
        found = []
        for sets, base in self._in_lanes(rows):
            track = new_track(observations)
            (jumps.filter_jumps if self.risk.jumps else filter_risk)(observations, self._form, sets, base, track)
            by_period = (each[periods] for each in (base.values, track.mean, track.variance))
            found.append([each.copy() for each in (*by_period, track.end, base.regressors[len(observations.seen) :])])
        return Filtered(*(np.hstack(each).T[: len(rows)] for each in zip(*found, strict=True)))
