"""Paths of all the series together, so that their total keeps their dependence."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from mspllar.checks import one_of
from mspllar.core import Floats
from mspllar.core.simulation import LARGEST_MEAN
from mspllar.families import FAMILIES
from mspllar.forecasting import Forecast, draw_labels
from mspllar.forecasting.forecaster import WELL_PAST, far_past_warnings
from mspllar.models.panel.likelihood import Drawn
from mspllar.models.panel.risks import dynamics
from mspllar.samples.panel import PanelData

_MOST_DRAWS = 10_000_000  # of counts


@dataclass(frozen=True, eq=False, repr=False)
class PanelForecast(Forecast):
    """A `Forecast` of the total. Index it by a series for that one's, whose paths add up to the total's.

    Attributes
    ----------
    series : dict
        Each series' `Forecast`, by name.
    """

    series: Mapping[str, Forecast] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Forecast:
        one_of("The series", name, self.series)
        return self.series[name]

    def last(self, steps: int) -> PanelForecast:
        """The forecast of just its last `steps` periods, for the total and for each series."""
        parts = {name: each.last(steps) for name, each in self.series.items()}
        return replace(cast(PanelForecast, super().last(steps)), series=parts)

    def without_contagion(self, known_estimates: bool = False) -> PanelForecast:
        """The same means, from counts that move no later ones. The hidden risks still tie the series together."""
        parts = {name: each.without_contagion(known_estimates) for name, each in self.series.items()}
        return replace(cast(PanelForecast, super().without_contagion(known_estimates)), series=parts)


class _Simulated(NamedTuple):
    """Paths x periods x series."""

    means: Floats
    counts: Floats
    shapes: Floats  # the family's


def _simulated(draws: Drawn, longer: PanelData, paths: int, seed: tuple[int, int], contagion: bool) -> _Simulated:
    """The rows take the paths in turn. Contagion is linear, so passing on the means leaves those as they are."""
    (likelihood, rows), shares = draws, longer.shares
    structure, ends, ahead = likelihood.structure, likelihood.ends(rows), slice(len(likelihood.data.counts), None)
    generator, noise = np.random.default_rng(seed), np.random.default_rng((*seed, 1))
    drawn = np.arange(paths) % len(rows)
    blocks, family = structure.blocks(rows[drawn]), FAMILIES[structure.options.family]
    risks = noise.standard_normal((paths, ends.mean.shape[1]))
    for k, root in enumerate(np.linalg.cholesky(ends.covariance + 1e-10 * np.eye(risks.shape[1]))):
        risks[k :: len(rows)] = ends.mean[k] + risks[k :: len(rows)] @ root.T
    (memory, shock), added = dynamics(blocks, structure.options.two_speeds), (ends.within + ends.between)[drawn]
    a, within, between, alpha = (blocks.scalar(name)[:, None] for name in ("a", "within", "between", "alpha"))
    risks, shapes, means, counts = risks.reshape(memory.shape), np.dstack([alpha, 0 * alpha]), [], []
    design = structure.options.design(longer).to_numpy(float)
    for covariates, exposure, is_active in zip(
        design[ahead], longer.exposure[ahead], longer.is_active[ahead], strict=True
    ):
        risk = risks.sum(axis=1)
        log_rate = blocks.level + blocks.slopes @ covariates + risk[:, :-1] + blocks.loading * risk[:, -1:]
        means.append(np.minimum(exposure * np.exp(log_rate.clip(max=100)) + added, LARGEST_MEAN) * is_active)
        counts.append(passed := family.draw(generator, means[-1], shapes) if contagion else means[-1])
        spreading = passed / (1 - shares)
        added = a * added + within * passed + between * shares * (spreading.sum(axis=1, keepdims=True) - spreading)
        risks = memory * risks + shock * noise.standard_normal(risk.shape)[:, None]
    return _Simulated(np.stack(means, axis=1), np.stack(counts, axis=1), shapes[:, None])


class Simulation:
    """`longer` is the data with the periods ahead. Every row of the `draws` gets the same number of paths."""

    def __init__(self, draws: Sequence[Drawn], longer: PanelData, paths: int, seed: int) -> None:
        self._draws, self._longer, self._seed = draws, longer, seed
        self._ahead = slice(len(draws[0].likelihood.data.counts), None)
        paths = min(paths, max(_MOST_DRAWS // longer.counts[self._ahead].size, 100))
        self._each = max(paths // sum(len(each.rows) for each in draws), 1)

    def _parts(self, contagion: bool) -> Iterator[_Simulated]:
        for k, each in enumerate(self._draws):
            yield _simulated(each, self._longer, self._each * len(each.rows), (self._seed, k), contagion)

    def _independent(self, mean: Floats, known_estimates: bool) -> Floats:
        """With `known_estimates`, every row's paths are scaled to the one `mean`."""
        generator, counts = np.random.default_rng(self._seed), []
        for draws, (means, _, shapes) in zip(self._draws, self._parts(contagion=False), strict=True):
            if known_estimates:
                by_row = means.reshape(self._each, -1, *mean.shape)
                means = (by_row * mean / np.maximum(by_row.mean(axis=0), 1e-300)).reshape(means.shape)
            counts.append(FAMILIES[draws.likelihood.structure.options.family].draw(generator, means, shapes))
        return np.concatenate(counts)

    def forecast(self) -> PanelForecast:
        data, first = self._draws[0].likelihood.data, self._longer.first.rows(self._ahead)
        means, counts, _ = map(np.concatenate, zip(*self._parts(contagion=True), strict=True))
        mean, exposure = means.mean(axis=0), self._longer.exposure[self._ahead]
        draws = np.concatenate([np.tile(draw_labels(each.rows), self._each) for each in self._draws])
        independent = cache(partial(self._independent, mean))
        at_risk = exposure * self._longer.is_active[self._ahead]
        largest = np.array([each.largest_rate for each in data.series.values()]) * exposure

        def paths_without(part: slice, known_estimates: bool) -> Floats:
            return independent(known_estimates)[..., part].sum(axis=-1)

        def fields(part: slice) -> dict[str, Any]:
            expected = pd.Series(mean[:, part].sum(axis=1), first.index, name="mean")
            most = largest[:, part].sum(axis=1)
            return {
                "mean": expected,
                "plug_in": (np.nan * expected).rename("plug_in"),
                "regime_probabilities": pd.DataFrame({1: 1.0}, first.index),
                "paths": counts[..., part].sum(axis=-1),
                "warnings": far_past_warnings(expected, most),
                "covariates": pd.DataFrame(first.covariates, first.index, list(first.covariate_names)),
                "exposure": None if first.exposure is None else pd.Series(at_risk[:, part].sum(axis=1), first.index),
                "_independent_paths": partial(paths_without, part, False),
                "_paths_at_known_estimates": partial(paths_without, part, True),
                "_draws": draws if len(draws) > self._each else None,
                "past_the_data": bool((expected > WELL_PAST * most).any()),
            }

        parts = {name: Forecast(**fields(slice(k, k + 1))) for k, name in enumerate(data.series)}
        total = fields(slice(None))
        total["warnings"] += tuple(f"{name}: {text}" for name, each in parts.items() for text in each.warnings)
        return PanelForecast(**total, series=parts)
