"""The rival explanations of a panel. Every one has both hidden risks, or contagion would take their place."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mspllar.inference import Estimator, Search
from mspllar.inference.peaks import Peak, Weighed
from mspllar.memo import lazy
from mspllar.models.panel.estimators import PanelPosterior
from mspllar.models.panel.likelihood import Drawn, PanelLikelihood
from mspllar.models.panel.model import PanelModel
from mspllar.models.panel.result import PanelResult
from mspllar.models.panel.structure import RISKS, ROUTES, PanelOptions, Structure
from mspllar.sources.calendar_terms import TREND, is_calendar_term, is_season
from mspllar.sources.seasons import clear_seasons
from mspllar.sources.trends import needs_trend


class Explanation(NamedTuple):
    routes: tuple[str, ...]
    prior: float
    two_speeds: bool = False


RISKS_ALONE = "risks_alone"
EXPLANATIONS = {
    RISKS_ALONE: Explanation((), 1 / 4),
    "risks_with_two_speeds": Explanation((), 1 / 4, two_speeds=True),
    "within": Explanation(ROUTES[:1], 1 / 6),
    "between": Explanation(ROUTES[1:], 1 / 6),
    "both": Explanation(ROUTES, 1 / 6),
}
_QUICK_VERDICT = 600_000  # periods times the square of the parameters
_NEW_AXIS = 0.3  # a guess at the posterior's width, for a parameter that the first look lacks


class Rivals:
    """Of a model's options only the seasons matter. If it has none, any that are clear in the total are added."""

    def __init__(self, model: PanelModel | PanelResult, seed: int) -> None:
        self.data, self._estimator = model._likelihood.data, Estimator(Search(seed), kind="bayes")
        seasons = model._likelihood.structure.options.seasons
        if not (seasons or any(map(is_season, self.data.covariate_names))):
            seasons = clear_seasons(self.data.frame(self.data.counts).sum(axis=1, skipna=False)).harmonics
        trend = TREND not in self.data.covariate_names and needs_trend(self.data.covariates)
        self._options = PanelOptions("negbin", RISKS, (), True, seasons, "own", trend=trend)

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for rivals with the same results."""
        series = ((name, each.fingerprint()) for name, each in self.data.series.items())
        labels = self.data.covariate_names, *self.data.index[[0, -1]]
        return *series, *labels, self._options, self._estimator.search.seed

    @property
    def is_quick(self) -> bool:
        """Whether weighing them takes seconds."""
        periods, series = self.data.counts.shape
        covariates = sum(not is_calendar_term(name) for name in self.data.covariate_names)
        return periods * (series * (3 + covariates)) ** 2 <= _QUICK_VERDICT

    def _likelihood(self, name: str) -> PanelLikelihood:
        routes, _, two_speeds = EXPLANATIONS[name]
        options = replace(self._options, contagion=routes, two_speeds=two_speeds)
        return PanelLikelihood(self.data, Structure(self.data, options))

    @lazy
    def _first_peaks(self) -> list[Peak]:
        return self._likelihood(RISKS_ALONE).peaks()

    @lazy
    def first_look(self) -> PanelResult:
        """The risks alone. They follow each series' rate whatever moves it, and need no draws."""
        likelihood = self._likelihood(RISKS_ALONE)
        return PanelResult(likelihood, PanelPosterior(self._estimator, likelihood, self._first_peaks))

    def peaks(self, name: str) -> list[Peak]:
        """The climb starts from the first look."""
        if name == RISKS_ALONE:
            return self._first_peaks
        likelihood, first = self._likelihood(name), self._first_peaks[0]
        places = likelihood.structure.labels.get_indexer(self.first_look.params.index)
        start, axes = np.zeros(likelihood.size), _NEW_AXIS * np.eye(likelihood.size)
        start[places], axes[np.ix_(places, places)] = first.normals, first.axes
        return likelihood.peaks(start, axes)

    def weighed(self, job: tuple[str, list[Peak], float]) -> tuple[Weighed, Drawn]:
        """The job is a name, its peaks, and how many effective draws are wanted."""
        likelihood = self._likelihood(job[0])
        posterior = PanelPosterior(self._estimator, likelihood, *job[1:])
        return posterior.weighed, Drawn(likelihood, posterior.rows())
