"""Paths of all the series together, so that their total keeps their dependence."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from mspllar.checks import one_of
from mspllar.core import Floats
from mspllar.core.simulation import LARGEST_MEAN
from mspllar.families import FAMILIES
from mspllar.forecasting import Forecast
from mspllar.forecasting.forecaster import WELL_PAST, far_past_warnings
from mspllar.models.panel.likelihood import PanelLikelihood, dynamics
from mspllar.samples.panel import PanelData

_MOST_DRAWS = 10_000_000  # of counts


@dataclass(frozen=True, eq=False)
class PanelForecast(Forecast):
    """A `Forecast` of the total. Index it by a series for that one's, whose paths add up to the total's.

    Attributes
    ----------
    series : each series' `Forecast`, by name.
    """

    series: Mapping[str, Forecast] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Forecast:
        one_of("The series", name, self.series)
        return self.series[name]

    def last(self, steps: int) -> "PanelForecast":
        """The forecast of just its last `steps` periods, for the total and for each series."""
        parts = {name: each.last(steps) for name, each in self.series.items()}
        return PanelForecast(**vars(super().last(steps)) | {"series": parts})

    def without_contagion(self, known_estimates: bool = False) -> "PanelForecast":
        """The same means, from counts that move no later ones. The hidden risks still tie the series together."""
        parts = {name: each.without_contagion(known_estimates) for name, each in self.series.items()}
        return PanelForecast(**vars(super().without_contagion(known_estimates)) | {"series": parts})


class Simulation:
    """`longer` is the likelihood's data with the periods ahead. The `rows` of parameters take the paths in turn."""

    def __init__(self, likelihood: PanelLikelihood, longer: PanelData, rows: Floats, paths: int, seed: int) -> None:
        self._likelihood, self._longer, self._rows, self._seed = likelihood, longer, rows, seed
        self._ahead = slice(len(likelihood.data.counts), None)
        self._paths = min(paths, max(_MOST_DRAWS // longer.counts[self._ahead].size, 100))
        self._family, self._ends = FAMILIES[likelihood.structure.options.family], likelihood.ends(rows)

    def _means_and_counts(self, contagion: bool) -> tuple[Floats, Floats, Floats]:
        """Both are paths x periods x series. The family's shapes come last."""
        structure, shares, ends = self._likelihood.structure, self._longer.shares, self._ends
        generator, drawn = np.random.default_rng(self._seed), np.arange(self._paths) % len(self._rows)
        blocks, noise = structure.blocks(self._rows[drawn]), np.random.default_rng((self._seed, 1))
        roots = np.linalg.cholesky(ends.covariance + 1e-12 * np.eye(len(shares) + 1))
        risks = noise.standard_normal((self._paths, len(shares) + 1))
        for k, root in enumerate(roots):
            risks[k :: len(roots)] = ends.mean[k] + risks[k :: len(roots)] @ root.T
        (rho, shock), added = dynamics(blocks), (ends.within + ends.between)[drawn]
        a, within, between, alpha = (blocks.scalar(name)[:, None] for name in ("a", "within", "between", "alpha"))
        shapes, means, counts = np.dstack([alpha, 0 * alpha]), [], []
        design = structure.options.design(self._longer).to_numpy(float)
        for covariates, exposure in zip(design[self._ahead], self._longer.exposure[self._ahead], strict=True):
            log_rate = blocks.level + blocks.slopes @ covariates + risks[:, :-1] + blocks.loading * risks[:, -1:]
            means.append(np.minimum(exposure * np.exp(log_rate.clip(max=100)) + added, LARGEST_MEAN))
            counts.append(passed := self._family.draw(generator, means[-1], shapes) if contagion else means[-1])
            spreading = passed / (1 - shares)
            added = a * added + within * passed + between * shares * (spreading.sum(axis=1, keepdims=True) - spreading)
            risks = rho * risks + shock * noise.standard_normal(risks.shape)
        return np.stack(means, axis=1), np.stack(counts, axis=1), shapes[:, None]

    def _independent(self) -> Floats:
        """Contagion is linear, so passing on each count's mean leaves the means as they are."""
        means, _, shapes = self._means_and_counts(contagion=False)
        return self._family.draw(np.random.default_rng(self._seed), means, shapes)

    def forecast(self) -> PanelForecast:
        data, first = self._likelihood.data, self._longer.first.rows(self._ahead)
        means, counts, _ = self._means_and_counts(contagion=True)
        mean, independent, exposure = means.mean(axis=0), cache(self._independent), self._longer.exposure[self._ahead]
        largest = np.array([each.largest_rate for each in data.series.values()]) * exposure

        def paths_without(part: slice) -> Floats:
            return independent()[..., part].sum(axis=-1)

        def fields(part: slice) -> dict[str, Any]:
            expected, most = (
                pd.Series(mean[:, part].sum(axis=1), first.index, name="mean"),
                largest[:, part].sum(axis=1),
            )
            return {
                "mean": expected,
                "plug_in": (np.nan * expected).rename("plug_in"),
                "regime_probabilities": pd.DataFrame({1: 1.0}, first.index),
                "paths": counts[..., part].sum(axis=-1),
                "warnings": far_past_warnings(expected, most),
                "covariates": pd.DataFrame(first.covariates, first.index, list(first.covariate_names)),
                "exposure": None if first.exposure is None else pd.Series(exposure[:, part].sum(axis=1), first.index),
                "_independent_paths": partial(paths_without, part),
                "past_the_data": bool((expected > WELL_PAST * most).any()),
            }

        parts = {name: Forecast(**fields(slice(k, k + 1))) for k, name in enumerate(data.series)}
        return PanelForecast(**fields(slice(None)), series=parts)
