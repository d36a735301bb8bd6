"""Paths of all the series together, so that their total keeps their dependence."""

import numpy as np

from mspllar.core import Floats, Integers
from mspllar.core.simulation import LARGEST_MEAN
from mspllar.families import FAMILIES
from mspllar.forecasting.forecaster import Origin, SimulatedPaths
from mspllar.models.panel.likelihood import PanelLikelihood, dynamics
from mspllar.samples.dataset import Dataset


class PanelOrigin(Origin):
    def __init__(self, likelihood: PanelLikelihood, longer: Dataset, rows: Floats) -> None:
        options = likelihood.structure.options
        later = slice(len(likelihood.data.counts), None)
        self.rows = rows
        self.family = FAMILIES[options.family]
        self._likelihood = likelihood
        self._ends = likelihood.ends(rows)
        self._ahead = longer.rows(later)
        self._design = options.design(longer).to_numpy(float)[later]

    def simulate(self, drawn: Integers, generator: np.random.Generator, contagion: bool) -> SimulatedPaths:
        """Contagion is linear, so passing on the means leaves those as they are."""
        structure = self._likelihood.structure
        shares = self._likelihood.shares
        ends = self._ends
        (noise,) = generator.spawn(1)  # so that the risks take the same paths with contagion and without
        blocks = structure.blocks(self.rows[drawn])
        memory, shock = dynamics(blocks, structure.options.two_speeds)
        a, within, between, alpha = (blocks.scalar(name)[:, None] for name in ("a", "within", "between", "alpha"))
        shapes = np.dstack([alpha, 0 * alpha])
        roots = np.linalg.cholesky(ends.covariance + 1e-10 * np.eye(ends.mean.shape[1]))
        unknown = [
            noise.standard_normal((paths, len(root))) @ root.T
            for root, paths in zip(roots, np.bincount(drawn), strict=False)
        ]
        risks = (ends.mean[drawn] + np.vstack(unknown)).reshape(memory.shape)
        added = (ends.within + ends.between)[drawn]
        means = []
        counts = []
        for covariates, exposure, is_active in zip(self._design, self._ahead.sizes, self._ahead.is_active, strict=True):
            risk = risks.sum(axis=1)
            log_rate = blocks.level + blocks.slopes @ covariates + risk[:, :-1] + blocks.loading * risk[:, -1:]
            means.append(np.minimum(exposure * np.exp(log_rate.clip(max=100)) + added, LARGEST_MEAN) * is_active)
            counts.append(self.family.draw(generator, means[-1], shapes) if contagion else means[-1])
            spreading = counts[-1] / (1 - shares)
            from_others = shares * (spreading.sum(axis=1, keepdims=True) - spreading)
            added = a * added + within * counts[-1] + between * from_others
            risks = memory * risks + shock * noise.standard_normal(risk.shape)[:, None]
        return SimulatedPaths(np.stack(counts, axis=1), np.stack(means, axis=1), shapes)
