"""Running the panel's filter."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from mspllar.core import Floats
from mspllar.core.hidden.log_means import RISK_WIDTH
from mspllar.core.hidden.panel_filter import Counts, Sets, State, filter_panel
from mspllar.core.lanes import lane_arrays
from mspllar.families import FAMILIES
from mspllar.inference.target import Target
from mspllar.models.panel.structure import Blocks, PanelStructure, usual_counts
from mspllar.samples.dataset import Dataset


class Dynamics(NamedTuple):
    """Each is sets x speeds x risks. The shared risk comes last, and a risk's speeds take the same shock."""

    memory: Floats
    shock: Floats


def dynamics(blocks: Blocks, two_speeds: bool) -> Dynamics:
    rho, sd, quick = (
        np.column_stack([blocks.scalar(f"{risk}_{part}") for risk in ("own", "shared")]).repeat(
            [blocks.level.shape[1], 1], axis=1
        )
        for part in ("rho", "sd", "quick")
    )
    sd[:, :-1] *= blocks.swing
    if not two_speeds:
        return Dynamics(rho[:, None], (sd * np.sqrt(1 - rho**2))[:, None])
    fading = blocks.scalar("quick_rho")[:, None] * rho  # so that it is the quicker of the two
    shock = sd / np.sqrt(1 / (1 - rho**2) + 2 * quick / (1 - rho * fading) + quick**2 / (1 - fading**2))
    return Dynamics(np.stack([rho, fading], axis=1), np.stack([shock, quick * shock], axis=1))


class RiskPath(NamedTuple):
    """Each is periods x series: what the risks add to its log rate."""

    shared: Floats
    own: Floats
    covariance: Floats  # of their sums, by series again

    @property
    def variance(self) -> Floats:
        return self.covariance.diagonal(axis1=1, axis2=2)


class FilteredRisks:
    """For one set of parameters: by period, the Gaussian given the counts up to and including it."""

    def __init__(self, means: Floats, covariances: Floats, memory: Floats, shock: Floats, loading: Floats) -> None:
        speeds, risks = memory.shape
        self._means = means
        self._covariances = covariances
        self._memory = memory.ravel()
        self._loading = loading
        self._fresh = np.outer(shock, shock) * np.tile(np.eye(risks), (speeds, speeds))
        self._kept = np.outer(memory, memory)

    def _path(self, means: Floats, covariances: Floats) -> RiskPath:
        risks = means.reshape(len(means), -1, len(self._loading) + 1)
        picks = np.tile(np.column_stack([np.eye(len(self._loading)), self._loading]), risks.shape[1])
        covariance = picks @ covariances @ picks.T
        return RiskPath(risks[..., -1:].sum(axis=1) * self._loading, risks[..., :-1].sum(axis=1), covariance)

    def predicted(self) -> RiskPath:
        """Given the earlier periods alone."""
        means = np.vstack([0 * self._memory, self._means[:-1] * self._memory])
        first = self._fresh / (1 - self._kept)
        return self._path(means, np.concatenate([first[None], self._covariances[:-1] * self._kept + self._fresh]))

    def smoothed(self) -> RiskPath:
        """Given the whole sample, by Rauch, Tung and Striebel's pass."""
        means = self._means.copy()
        covariances = self._covariances.copy()
        ahead = covariances * self._kept + self._fresh + 1e-12 * np.eye(len(self._memory))
        gains = np.linalg.solve(ahead, covariances * self._memory[:, None]).mT
        for t in range(len(means) - 2, -1, -1):
            means[t] += gains[t] @ (means[t + 1] - self._memory * means[t])
            covariances[t] += gains[t] @ (covariances[t + 1] - ahead[t]) @ gains[t].T
        return self._path(means, covariances)


class Ends(NamedTuple):
    """By set of parameters, the state in the period after the sample."""

    mean: Floats
    covariance: Floats
    within: Floats
    between: Floats


class Track(NamedTuple):
    """The filter's record for one set of parameters. The arrays are periods x series."""

    blocks: Blocks
    known: Floats  # the log rate without the risks and the exposure
    risks: FilteredRisks
    within: Floats  # the counts that contagion adds
    between: Floats
    loglikes: Floats  # by period

    def rate_without_contagion(self, risks: RiskPath) -> Floats:
        """Per unit of exposure, averaged over what is not known of the `risks`."""
        return np.exp(self.known + risks.shared + risks.own + risks.variance / 2)


class PanelLikelihood(Target):
    noise = 1e-8

    def __init__(self, data: Dataset, structure: PanelStructure) -> None:
        self.data = data
        self.structure = structure
        self.size = len(structure.labels)
        self.design = np.ascontiguousarray(structure.options.design(data), float)
        distinct, kinds = np.unique(np.nan_to_num(data.counts), return_inverse=True)
        family = list(FAMILIES).index(structure.options.family)
        width = self.design.shape[1]
        known = data.counts, np.log(data.sizes), self.design, kinds.reshape(data.counts.shape), distinct
        usual = usual_counts(data)
        self.shares = usual / usual.sum()
        self._counts = Counts(*known, usual, self.shares, width, family)
        self._factorials = np.nansum(gammaln(data.counts + 1), axis=1)

    def _runs(self, rows: Floats, recorded: bool = False) -> Iterator[tuple[State, int]]:
        """Each with the number of its lanes that are in use. The next run writes over it."""
        (periods, series) = self.data.counts.shape
        blocks = self.structure.blocks(rows)
        moves = [each.reshape(len(rows), -1) for each in dynamics(blocks, self.structure.options.two_speeds)]
        given = dict(zip(Sets._fields, [*blocks[:3], blocks.scalars[:, -4:], *moves], strict=True))
        risks = moves[0].shape[1]
        kept = periods * recorded
        shapes = [(risks,), (risks, risks), (risks,), *[(series,)] * 3, self._counts.distinct.shape, (periods,)]
        shapes += [(kept, risks), (kept, risks, risks), (kept, series), (kept, series)]
        state = State(**lane_arrays(dict(zip(State._fields, shapes, strict=True)), RISK_WIDTH))
        sets = Sets(**lane_arrays({name: each.shape[1:] for name, each in given.items()}, RISK_WIDTH))
        for first in range(0, len(rows), RISK_WIDTH):
            chosen = np.minimum(first + np.arange(RISK_WIDTH), len(rows) - 1)
            for lanes, values in zip(sets, given.values(), strict=True):
                lanes[...] = np.moveaxis(values[chosen], 0, -1)
            for lanes in (state.mean, state.covariance, state.within, state.between):
                lanes.fill(0.0)
            filter_panel(self._counts, sets, state)
            yield state, min(RISK_WIDTH, len(rows) - first)

    def rows(self, normals: Floats) -> Floats:
        return self.structure.from_normals(normals)

    def other_starts(self, peak: Floats) -> list[Floats]:
        """Where else a peak may be: a slow risk beside contagion can look like a quick one, and so the reverse."""
        starts = []
        for label, low, high in (("own_rho", -1.3, 0.8), ("shared_rho", -1.3, 0.8), ("own_quick", -1.0, 1.0)):
            if label in self.structure.options.scalars:
                now = peak[place := self.structure.labels.get_loc(label)]
                starts.append(np.where(np.arange(len(peak)) == place, low if 2 * now > low + high else high, peak))
        return starts

    def at(self, rows: Floats) -> Floats:
        sums = np.concatenate([state.loglikes.sum(axis=0)[:used] for state, used in self._runs(rows)] or [[]])
        return np.nan_to_num(sums - self._factorials.sum(), nan=-np.inf, neginf=-np.inf)

    def loglike(self, normals: Floats) -> Floats:
        return self.at(self.rows(normals))

    def ends(self, rows: Floats) -> Ends:
        found = [
            [np.moveaxis(getattr(state, name), -1, 0)[:used].copy() for name in Ends._fields]
            for state, used in self._runs(rows)
        ]
        ends = Ends(*map(np.concatenate, zip(*found, strict=True)))
        return ends._replace(covariance=np.tril(ends.covariance) + np.tril(ends.covariance, -1).mT)

    def tracks(self, rows: Floats) -> Iterator[Track]:
        """Each must be used before the next is asked for."""
        runs = ((state, lane) for state, used in self._runs(rows, recorded=True) for lane in range(used))
        for row, (state, lane) in zip(rows, runs, strict=True):
            blocks = self.structure.blocks(row[None])
            (memory,), (shock,) = dynamics(blocks, self.structure.options.two_speeds)
            risks = FilteredRisks(
                state.means[..., lane], state.covariances[..., lane], memory, shock, blocks.loading[0]
            )
            known = blocks.level + self.design @ blocks.slopes[0].T
            yield Track(
                blocks,
                known,
                risks,
                state.withins[..., lane],
                state.betweens[..., lane],
                state.loglikes[:, lane] - self._factorials,
            )

    def part_of_log_rate(self, blocks: Blocks, counts: Callable[[str], bool]) -> Floats:
        """Periods x series: what the covariates add whose name `counts`."""
        return (self.design * np.array([*map(counts, self.structure.covariates)], float)) @ blocks.slopes[0].T
