"""Is there contagion within the series of a panel, or between them? See docs/sectors-model.md."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from mspllar.errors import probability
from mspllar.inference.estimator import Estimator, Search
from mspllar.inference.importance import Exploration, explore
from mspllar.inference.posterior import MOST_ROUNDS
from mspllar.inference.search import search_from
from mspllar.inference.target import Target
from mspllar.memo import Memo, lazy
from mspllar.models.explanations.catalogue import OF_A_PANEL
from mspllar.models.panel.model import PanelModel
from mspllar.models.panel.result import BySources, PanelResult
from mspllar.models.panel.structure import RISK_KINDS, ROUTES, PanelOptions
from mspllar.sources.calendar_terms import TREND, Seasons, clear_seasons, is_calendar_term, is_season, needs_trend
from mspllar.studies.runner import Runner
from mspllar.studies.weighing import MEMO_WEIGHT, NO_VERDICT, SURE, Verdict, Weighing, band_of
from mspllar.text import chance

# An explanation gets its effective draws by how far it is behind the leader.
_WITHIN_REACH = 7.0
_DRAWS_WITHIN_REACH = 100
_FEWEST_DRAWS = 10
_KEPT_DRAWS = 1600  # of each, since `shares` needs even an unlikely one
_QUICK_VERDICT = 600_000  # periods times the square of the parameters
_NEW_AXIS = 0.3  # a guess at the posterior's width, for a parameter that the first look lacks
_MOST_FOR_AN_OPINION = 7  # series; the time grows with about the cube of their number
FALSE_CLAIMS = 0.09  # the most, in any design without contagion in docs/calibration.md


@dataclass(frozen=True, eq=False, repr=False)
class PanelEvidence(Verdict, BySources):
    """What `weigh_evidence` returns for a `PanelModel`. Its attribution and forecasts average over the explanations.

    Attributes
    ----------
    table : DataFrame
        By explanation, the most probable first: probability, prior, log_evidence, its std_error, and whether it has
        each of the two routes.
    error : float
        The sampler's standard error in `contagion` or in `between`, whichever is larger.
    """

    catalogue = OF_A_PANEL

    @property
    def contagion(self) -> float:
        """The probability of contagion within the series."""
        return float(self.table.probability @ self.table.within)

    @property
    def between(self) -> float:
        """The probability that events in one series are followed by more in the others.

        That is no verdict on contagion: a shock that reaches the series at different times looks the same.
        """
        return float(self.table.probability @ self.table.between)

    @property
    def any_contagion(self) -> float:
        """The probability of contagion within the series, between them, or both."""
        return float(self.table.probability @ (self.table.within | self.table.between))

    def shares(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of the events that each route causes, if it exists at all.

        Returns
        -------
        DataFrame
            For within and between: the median as estimate, and the lower and upper ends of a 1 - `alpha` interval.
            Where there is little sign of a route, `upper` is the largest share that the data leave room for.
        """
        probability("alpha", alpha)
        rows = {}
        log_odds = np.log(self.table.prior) + self.table.log_evidence
        fits = [self._fits[name] for name in self.table.index]
        shares = np.array(
            [fit.model._parametrisation.blocks(fit._inference.rows(_KEPT_DRAWS)).offspring for fit in fits]
        )
        for k, route in enumerate(ROUTES):
            draws = shares[self.table[route].to_numpy(), :, k]
            levels = [0.5, alpha / 2, 1 - alpha / 2]
            weights = softmax(log_odds[self.table[route]]).repeat(draws.shape[1])
            rows[route] = np.quantile(draws.ravel(), levels, weights=weights, method="inverted_cdf")
        return pd.DataFrame(rows, ["estimate", "lower", "upper"]).T.rename_axis("route")

    def _short_of_a_claim(self, route: str, chances: float, where: str, noun: str) -> str:
        finding = "There is little sign of" if band_of(chances) < 0 else "The data cannot tell whether there is"
        return (
            f"{finding} contagion {where} (probability {chance(chances)}). If there is any, it causes at most about "
            f"{max(self.shares().upper[route], 0.01):.0%} of the {noun}."
        )

    def headline(self, noun: str = "events", grouping: str = "series") -> str:
        """The verdict on contagion within the series. `noun` is what is counted, and `grouping` what a series is."""
        if not self.converged:
            return NO_VERDICT
        if self.contagion <= SURE:
            return self._short_of_a_claim("within", self.contagion, f"within each {grouping}", noun)
        share = self.shares().loc["within"]
        return (
            f"Contagion within each {grouping} is probable (probability {chance(self.contagion)}). It seems to cause "
            f"about {share.estimate:.0%} of the {noun} ({100 * share.lower:.0f} to {share.upper:.0%}). Simulated "
            f"series without contagion get this verdict up to {FALSE_CLAIMS:.0%} of the time."
        )

    def detail(self, noun: str = "events", grouping: str = "series") -> str:
        """What can be said of contagion between the series. It takes the arguments of `headline`."""
        if not self.converged:
            return ""
        if self.between <= SURE:
            return self._short_of_a_claim("between", self.between, f"from one {grouping} to another", noun)
        return (
            f"More {noun} in one {grouping} are followed by more in the others (probability {chance(self.between)}). "
            "That may be contagion, or one shock that reaches them at different times. Counts cannot tell which."
        )

    def __repr__(self) -> str:
        return f"<PanelEvidence: the probability of contagion within the series is {self.contagion:.2f}>"


class PanelWeighing(Weighing):
    """Of a model's options only the seasons matter. If it has none, any that are clear in the total are added."""

    catalogue = OF_A_PANEL
    claims = ROUTES
    fewest_draws = _KEPT_DRAWS

    def __init__(self, model: PanelModel, seed: int, memo: Memo) -> None:
        data = model.data
        seasons = Seasons(model.specification.seasons)
        if not (seasons.harmonics or any(map(is_season, data.covariate_names))):
            seasons = clear_seasons(data.frame(data.counts).sum(axis=1, skipna=False))
        trend = TREND not in data.covariate_names and needs_trend(data.covariates)
        options = PanelOptions("negbin", RISK_KINDS, (), True, seasons.harmonics, "own", False, trend, seasons.weekdays)
        self._model = model.with_data(data, **vars(options))
        self._search = Search(seed, memo=memo)
        self.seed = seed
        self.key = "panel evidence", self._model._posterior(self._search).key, seed

    @property
    def is_quick(self) -> bool:
        """Whether it takes seconds."""
        data = self._model.data
        covariates = sum(not is_calendar_term(name) for name in data.covariate_names)
        return len(data.counts) * (len(data.series) * (3 + covariates)) ** 2 <= _QUICK_VERDICT

    @lazy
    def first_look(self) -> PanelResult:
        """The risks alone. They follow each series' rate whatever moves it, and need no draws."""
        return Estimator(self._search, kind="bayes").fit(self._model)

    def rival(self, k: int) -> tuple[PanelModel, Target]:
        explanation = list(OF_A_PANEL.values())[k]
        model = self._model.with_data(self._model.data, contagion=explanation.claims, **explanation.options)
        return model, model._likelihood

    def first_round(self, memo: Memo, k: int) -> Exploration:
        """Each search starts from the first look."""
        model, target = self.rival(k)
        peaks = self._model._posterior(self._search).found().peaks
        if k:
            places = model._parametrisation.labels.get_indexer(self.first_look.params.index)
            start = np.zeros(target.size)
            axes = _NEW_AXIS * np.eye(target.size)
            start[places] = peaks[0].normals
            axes[np.ix_(places, places)] = peaks[0].axes
            peaks = search_from(target, start, axes).peaks
        return explore(target, self.generator(k, 0), peaks)

    def wants_more(self, explored: Exploration, probability: float, behind: float) -> bool:
        wanted = _DRAWS_WITHIN_REACH if behind < _WITHIN_REACH else _FEWEST_DRAWS
        return explored.effective < wanted and explored.rounds < MOST_ROUNDS

    def evidence(self, runner: Runner) -> PanelEvidence:
        def weigh() -> PanelEvidence:
            _ = self.first_look  # before the tasks share it
            table, fits, error, _ = self.weighed(runner)
            return PanelEvidence(self._model.data, table, fits, error)

        return runner.memo.get(self.key, weigh, MEMO_WEIGHT)


def second_opinion(parts: PanelModel, seed: int, runner: Runner) -> PanelEvidence:
    """The verdict of a total's series. A headline waits for it, so the smallest of many are added up."""
    weighing = PanelWeighing(parts, seed, runner.memo)
    if not weighing.is_quick:
        weighing = PanelWeighing(parts.pooled(_MOST_FOR_AN_OPINION), seed, runner.memo)
    return weighing.evidence(runner)
