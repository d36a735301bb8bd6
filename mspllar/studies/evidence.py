"""Rival explanations of the clustering, weighed by how well each predicted the counts. See docs/verdict.md."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, overload

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError, whole_number
from mspllar.inference.importance import Exploration, by_sampler, explore, for_other_peaks
from mspllar.inference.search import every_peak
from mspllar.memo import Memo
from mspllar.models.explanations.calendar import Calendar, economy_of
from mspllar.models.explanations.catalogue import CONFINED, CONTAGION, OF_ONE_SERIES
from mspllar.models.explanations.rival import Rival
from mspllar.models.fit import Fit, model_of
from mspllar.models.model import Model
from mspllar.models.mspllar import MSPLLAR, model_for
from mspllar.models.panel.model import PanelModel
from mspllar.models.panel.result import PanelResult
from mspllar.models.switching import Result, Specification, check_estimable
from mspllar.samples.dataset import Dataset
from mspllar.sources.periods import frequency_of
from mspllar.studies.panel_verdict import PanelEvidence, PanelWeighing, second_opinion
from mspllar.studies.runner import Runner
from mspllar.studies.verdict import Evidence
from mspllar.studies.weighing import MEMO_WEIGHT, Weighing, band_of

WIDTHS = {"tighter": 2 / 3, "wider": 3 / 2}  # of every prior, against the usual
MOST_PERIODS = 3000
# An explanation is refined until it has its share of so many effective draws, and has had the rounds that its distance
# from the leader, in log posterior odds, calls for. An early estimate is more often too low than too high.
_EFFECTIVE_DRAWS = 1500
_MOST_ROUNDS = 7
_MATTERS = 4.5
_WITHIN_REACH = 8.0
_ROUNDS_IF_IT_MATTERS = 3
_ROUNDS_WITHIN_REACH = 2
_FEWEST_EFFECTIVE = 20  # one that matters, and has fewer after all its rounds, goes to the slower sampler
_DISARRAY, _ROUNDS_IN_DISARRAY = 1.0, 4  # an error in the log evidence, which means that the slower one's runs disagree
_STARTS = 8
_ROUND_WEIGHT = 2  # in the memo
_EXPLANATIONS = list(OF_ONE_SERIES.values())


def _key(data: Dataset, lags: tuple[int, ...], seed: int) -> tuple[object, ...]:
    """The dates count, since they give the seasons."""
    return economy_of(data).fingerprint(), *data.index[[0, -1]], lags, seed


def _lags(model: Model) -> tuple[int, ...]:
    return model.specification.lags or (1,)


def evidence_key(model: Model, seed: int) -> tuple[object, ...]:
    """Equal for models with the same verdict, and what a runner's memo files that under."""
    return "evidence", *_key(model.data.rows(slice(-MOST_PERIODS, None)), _lags(model), seed)


@dataclass(frozen=True, eq=False)
class _OneSeries(Weighing):
    """`data` has the economy's covariates alone."""

    catalogue = OF_ONE_SERIES
    claims = (CONTAGION,)
    fewest_draws = 64
    data: Dataset
    lags: tuple[int, ...]
    seed: int
    calendar: Calendar
    allows_contagion: bool = True

    def log_priors(self) -> Floats:
        return np.where(self.holds(CONTAGION) & (not self.allows_contagion), -np.inf, super().log_priors())

    def rival(self, k: int) -> tuple[Model, Rival]:
        rival = Rival(self.data, self.lags, self.calendar, _EXPLANATIONS[k])
        return rival.model, rival

    def first_round(self, memo: Memo, k: int) -> Exploration:
        """An explanation without contagion is the same whatever the lags."""
        key = "explored", k, *_key(self.data, self.lags if _EXPLANATIONS[k].claims else (), self.seed)
        return memo.get(key, partial(self._explored_once, k), _ROUND_WEIGHT)

    @property
    def _is_wide(self) -> bool:
        """With several covariates, the way from the prior is long, and often misses a narrow peak."""
        return len(self.data.covariate_names) > 1

    def _explored_once(self, k: int) -> Exploration:
        _, target = self.rival(k)
        generator = self.generator(k, 0)
        return explore(target, generator, every_peak(target, _STARTS, generator) if self._is_wide else ())

    def wants_more(self, explored: Exploration, probability: float, behind: float) -> bool:
        matters = behind < _MATTERS
        if explored.rounds < (_ROUNDS_IF_IT_MATTERS if matters else _ROUNDS_WITHIN_REACH) and behind < _WITHIN_REACH:
            return True
        if explored.error > _DISARRAY and behind < _MATTERS + 2 * explored.error:
            return explored.rounds < _ROUNDS_IN_DISARRAY
        wanted = max(_EFFECTIVE_DRAWS * probability, _FEWEST_EFFECTIVE if matters else 0)
        return explored.effective < wanted and explored.rounds < _MOST_ROUNDS

    def refined(self, job: tuple[int, Exploration, float, float]) -> Exploration:
        k, explored, probability, behind = job
        has_regimes = "k_regimes" in _EXPLANATIONS[k].options
        if explored.rounds == 1 and has_regimes and not self._is_wide:  # they often divide a series in two ways
            explored = for_other_peaks(explored, self.rival(k)[1], self.generator(k, _MOST_ROUNDS + 3))
        explored = super().refined((k, explored, probability, behind))
        if behind < _MATTERS and explored.effective < _FEWEST_EFFECTIVE:
            return by_sampler(self.rival(k)[1], self.generator(k, _MOST_ROUNDS))
        return explored

    def by_priors(self, rows: dict[str, Floats]) -> pd.DataFrame:
        chances = self.probabilities(np.array(list(rows.values())))
        # Not a matrix product, whose rounding depends on how many priors have been tried.
        sums = {claim: (chances * self.holds(claim)).sum(axis=1) for claim in (CONTAGION, CONFINED)}
        return pd.DataFrame(sums, pd.Index(list(rows), name="priors")).clip(0, 1)

    def shift(self, job: tuple[int, Exploration, float]) -> float:
        k, explored, width = job
        return explored.shift(self.rival(k)[1], width, self.generator(k, _MOST_ROUNDS + 1))

    def sensitivity(self, explored: list[Exploration], runner: Runner) -> pd.DataFrame:
        """An explanation that is far behind keeps its distance from the leader."""
        log_evidence = np.array([each.log_mass for each in explored])
        near = np.flatnonzero(self.behind(log_evidence) < _MATTERS + 1).tolist()
        found = runner.map(self.shift, [(k, explored[k], width) for width in WIDTHS.values() for k in near])
        places = [near.index(k if k in near else int(self.behind(log_evidence).argmin())) for k in range(len(explored))]
        tighter, wider = log_evidence + np.reshape(found, (len(WIDTHS), -1))[:, places]
        return self.by_priors({"tighter": tighter, "usual": log_evidence, "wider": wider})

    def other_priors(self, explored: list[Exploration], runner: Runner) -> pd.DataFrame:
        tried = partial(self.sensitivity, explored, replace(runner, progress=None))
        return runner.memo.get(("other priors", *_key(self.data, self.lags, self.seed)), tried)

    def evidence(self, runner: Runner) -> Evidence:
        table, fits, error, explored = self.weighed(runner)
        return Evidence(
            data=self.data,
            table=table if self.allows_contagion else table[~table.contagion],
            _fits=fits,
            error=error,
            sensitivity=self.by_priors({"usual": np.array([each.log_mass for each in explored])}),
            risk_explanation=next(name for name in table.index if "frailty" in OF_ONE_SERIES[name].options),
            _other_priors=partial(self.other_priors, explored),
        )


def _checked_against(parts: PanelModel, evidence: Evidence, weighing: _OneSeries, runner: Runner) -> Evidence:
    """Series that each have waves of their own can add up to a total that looks contagious."""
    unchecked = "This rests on the total alone, because its parts give no verdict."
    try:
        split = second_opinion(parts, weighing.seed, runner)
    except InputError as error:
        return replace(evidence, remarks=(f"{unchecked} {error}",))
    if not split.converged:
        return replace(evidence, remarks=(unchecked,))
    if band_of(split.any_contagion) >= 0:
        return evidence
    key = "without contagion", *_key(weighing.data, weighing.lags, weighing.seed)
    rest = runner.memo.get(key, partial(replace(weighing, allows_contagion=False).evidence, runner), MEMO_WEIGHT)
    sensitivity = rest.sensitivity.assign(contagion=split.any_contagion)
    return replace(rest, sensitivity=sensitivity, error=split.error, overturned=evidence.contagion)


@overload
def weigh_evidence(
    model: MSPLLAR | Result[Any],
    seed: int = 0,
    *,
    parts: PanelModel | None = None,
    most_periods: int = ...,
    other_priors: bool = ...,
    runner: Runner | None = None,
) -> Evidence: ...
@overload
def weigh_evidence(
    model: PanelModel | PanelResult, seed: int = 0, *, runner: Runner | None = None
) -> PanelEvidence: ...
def weigh_evidence(
    model: Model | Fit[Any],
    seed: int = 0,
    *,
    parts: PanelModel | None = None,
    most_periods: int = MOST_PERIODS,
    other_priors: bool = True,
    runner: Runner | None = None,
) -> Evidence | PanelEvidence:
    """Is there contagion? Weigh eleven explanations of the counts: five with it, and six without.

    The rivals of contagion are chance, regimes, and a hidden shared risk (frailty) of four kinds. Each side starts
    with half the probability. The result also gives effects and forecasts, averaged over the explanations.

    Parameters
    ----------
    model : MSPLLAR or Result or PanelModel
        A model, or a result of it. Its counts, covariates, exposure and lags matter, and no other option. Those of
        `exog_tvtp` count as covariates of the mean. The explanations find any seasons for themselves.
    seed : int, default 0
        Seeds the sampler. Another seed moves the probabilities a little: see the result's `error`.
    parts : PanelModel, optional
        The series that add up to the counts, with the same covariates. If the total leans toward contagion, they are
        weighed too. If they then show little sign of it, the result follows the explanations without contagion.
    most_periods : int, optional
        Of a longer series, only the latest periods are weighed. The time grows with this.
    other_priors : bool, default True
        Whether to try tighter and wider priors too, which takes about a fifth of the time.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    Evidence or PanelEvidence
        The verdict. A `PanelModel` has five explanations of its own, and gives a `PanelEvidence`. All its periods are
        weighed, under the usual priors alone.

    Examples
    --------
    >>> evidence = weigh_evidence(MSPLLAR(defaults))
    >>> evidence.table.index[0], evidence.contagion > 0.8
    ('frailty_and_contagion', True)
    """
    runner = runner or Runner()
    seed = whole_number("seed", seed, 0, np.inf)
    model = model_of(model)
    if isinstance(model, PanelModel):
        return PanelWeighing(model, seed, runner.memo).evidence(runner)
    data = model.data.rows(slice(-whole_number("most_periods", most_periods, 1, np.inf), None))
    economy = economy_of(data)
    lags = _lags(model)
    check_estimable(model_for(economy, Specification(1, lags=lags)))
    weighing = runner.memo.get(
        ("weighing", *_key(data, lags, seed)), lambda: _OneSeries(economy, lags, seed, Calendar(economy))
    )
    evidence = runner.memo.get(("evidence", *_key(data, lags, seed)), partial(weighing.evidence, runner), MEMO_WEIGHT)
    if parts is not None and evidence.converged and band_of(evidence.contagion) > 0:
        evidence = _checked_against(parts, evidence, weighing, runner)
    if data.fingerprint() != evidence.data.fingerprint():  # it has seasons or drivers
        evidence = replace(evidence, data=data)
    if len(data.counts) < len(model.data.counts):
        span = f"{len(data.counts):,} of the {len(model.data.counts):,} {frequency_of(data.index).noun}s"
        evidence = replace(
            evidence, remarks=(*evidence.remarks, f"To save time, the verdict rests on the latest {span}.")
        )
    return evidence.with_other_priors(runner) if other_priors else evidence
