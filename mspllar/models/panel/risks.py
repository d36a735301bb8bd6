"""A panel's hidden risks as one Gaussian: how they move, and what all the counts say of them."""

from typing import NamedTuple

import numpy as np

from mspllar.core import Floats
from mspllar.models.panel.structure import Blocks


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
