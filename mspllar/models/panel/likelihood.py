"""Running the panel's filter, and smoothing what it found."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from mspllar.core import Floats
from mspllar.core.hidden.panel_filter import Counts, Sets, State, filter_panel
from mspllar.core.lanes import WIDTH, lane_arrays
from mspllar.families import FAMILIES
from mspllar.inference import Target
from mspllar.models.panel.structure import Blocks, Structure
from mspllar.samples.panel import PanelData


class Ends(NamedTuple):
    """By set of parameters, the state in the period after the sample. The shared risk comes last."""

    mean: Floats
    covariance: Floats
    within: Floats
    between: Floats


class Smoothed(NamedTuple):
    """Each is periods x series, for one set of parameters. The risks are given all the counts."""

    shared: Floats  # times the series' loading
    own: Floats
    variance: Floats  # of their sum
    within: Floats
    between: Floats


class PanelLikelihood(Target):
    noise = 1e-8

    def __init__(self, data: PanelData, structure: Structure) -> None:
        self.data, self.structure, self.size = data, structure, len(structure.labels)
        self.design = np.ascontiguousarray(structure.options.design(data), float)
        distinct, kinds = np.unique(np.nan_to_num(data.counts), return_inverse=True)
        family, width = list(FAMILIES).index(structure.options.family), self.design.shape[1]
        known = data.counts, np.log(data.exposure), self.design, kinds.reshape(data.counts.shape), distinct
        self._counts = Counts(*known, data.usual, data.shares, width, family)
        self._factorials = np.nansum(gammaln(data.counts + 1), axis=1)

    def _runs(self, rows: Floats, recorded: bool = False) -> Iterator[tuple[State, int]]:
        """Each with the number of its lanes that are in use. The next run writes over it."""
        (periods, series), blocks = self.data.counts.shape, self.structure.blocks(rows)
        risks, kept = series + 1, periods * recorded
        shapes = [(risks,), (risks, risks), (risks,), *[(series,)] * 3, self._counts.distinct.shape, (periods,)]
        shapes += [(kept, risks), (kept, risks, risks), (kept, series), (kept, series)]
        state = State(**lane_arrays(dict(zip(State._fields, shapes, strict=True)), WIDTH))
        sets = Sets(**lane_arrays({name: each.shape[1:] for name, each in blocks._asdict().items()}, WIDTH))
        for first in range(0, len(rows), WIDTH):
            chosen = np.minimum(first + np.arange(WIDTH), len(rows) - 1)
            for lanes, values in zip(sets, blocks, strict=True):
                lanes[...] = np.moveaxis(values[chosen], 0, -1)
            for lanes in (state.mean, state.covariance, state.within, state.between):
                lanes.fill(0.0)
            filter_panel(self._counts, sets, state)
            yield state, min(WIDTH, len(rows) - first)

    def by_period(self, row: Floats) -> Floats:
        return next(self._runs(row[None]))[0].loglikes[:, 0] - self._factorials

    def at(self, rows: Floats) -> Floats:
        sums = np.concatenate([state.loglikes.sum(axis=0)[:used] for state, used in self._runs(rows)] or [[]])
        return np.nan_to_num(sums - self._factorials.sum(), nan=-np.inf, neginf=-np.inf)

    def loglike(self, normals: Floats) -> Floats:
        return self.at(self.structure.from_normals(normals))

    def ends(self, rows: Floats) -> Ends:
        found = [
            [np.moveaxis(getattr(state, name), -1, 0)[:used].copy() for name in Ends._fields]
            for state, used in self._runs(rows)
        ]
        ends = Ends(*map(np.concatenate, zip(*found, strict=True)))
        return ends._replace(covariance=np.tril(ends.covariance) + np.tril(ends.covariance, -1).mT)

    def smoothed(self, rows: Floats) -> Iterator[Smoothed]:
        runs = ((state, lane) for state, used in self._runs(rows, recorded=True) for lane in range(used))
        for row, (state, lane) in zip(rows, runs, strict=True):
            blocks = self.structure.blocks(row[None])
            means, covariances = _smoothed_risks(state.means[..., lane], state.covariances[..., lane], blocks)
            picks = np.column_stack([np.eye(blocks.level.size), blocks.loading[0]])
            variance = np.einsum("si,tij,sj->ts", picks, covariances, picks, optimize=True)
            added = (each[..., lane].copy() for each in (state.withins, state.betweens))
            yield Smoothed(means[:, -1:] * blocks.loading, means[:, :-1], variance, *added)


def dynamics(blocks: Blocks) -> tuple[Floats, Floats]:
    """Sets x risks: each one's memory, and the standard deviation of its shocks."""
    counts = [blocks.level.shape[1], 1]
    rho, sd = (
        np.column_stack([blocks.scalar(f"{risk}_{part}") for risk in ("own", "shared")]).repeat(counts, axis=1)
        for part in ("rho", "sd")
    )
    return rho, sd * np.sqrt(1 - rho**2)


def _smoothed_risks(means: Floats, covariances: Floats, blocks: Blocks) -> tuple[Floats, Floats]:
    """Rauch, Tung and Striebel's pass."""
    (rho,), (shock,) = dynamics(blocks)
    means, covariances = means.copy(), covariances.copy()
    ahead = covariances * np.outer(rho, rho) + np.diag(shock**2 + 1e-12)
    gains = np.linalg.solve(ahead, covariances * rho[:, None]).mT
    for t in range(len(means) - 2, -1, -1):
        means[t] += gains[t] @ (means[t + 1] - rho * means[t])
        covariances[t] += gains[t] @ (covariances[t + 1] - ahead[t]) @ gains[t].T
    return means, covariances
