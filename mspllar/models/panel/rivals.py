"""The rival explanations of a panel. Every one has both hidden risks, or contagion would take their place."""

from dataclasses import replace
from typing import NamedTuple

from mspllar.core import Floats
from mspllar.inference import Estimator, Search
from mspllar.inference.single_peak import peak_of
from mspllar.models.panel.estimators import PanelPosterior
from mspllar.models.panel.likelihood import PanelLikelihood
from mspllar.models.panel.model import PanelModel
from mspllar.models.panel.structure import RISKS, ROUTES, Structure
from mspllar.sources.calendar_terms import is_season
from mspllar.sources.seasons import clear_seasons

# By name, its routes of contagion and its prior probability.
EXPLANATIONS = {
    "risks_alone": ((), 1 / 2),
    "within": (ROUTES[:1], 1 / 6),
    "between": (ROUTES[1:], 1 / 6),
    "both": (ROUTES, 1 / 6),
}
_WANTED_DRAWS = 100


class WeighedRival(NamedTuple):
    log_evidence: float
    error: float
    shares: Floats  # draws x ROUTES: the share of the events that each causes


def weighed_rival(model: PanelModel, seed: int, name: str) -> WeighedRival:
    data, given = model._likelihood.data, model._likelihood.structure.options
    seasons = given.seasons
    if not any(map(is_season, data.first.covariate_names)):
        seasons = max(seasons, clear_seasons(data.frame(data.counts).sum(axis=1, skipna=False)).harmonics)
    routes = EXPLANATIONS[name][0]
    options = replace(
        given, family="negbin", frailty=RISKS, contagion=routes, feedback=True, seasons=seasons, responses="own"
    )
    likelihood = PanelLikelihood(data, structure := Structure(data, options))
    draws = PanelPosterior(
        Estimator(Search(seed), kind="bayes"), likelihood, peak_of(likelihood), _WANTED_DRAWS
    ).sample()
    return WeighedRival(draws.log_evidence, draws.evidence_error, structure.blocks(draws.rows).offspring)
