"""Rival explanations of the clustering, weighed by how well each predicted the counts. See docs/verdict.md."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, overload

import numpy as np
import pandas as pd
from scipy.special import softmax

from mspllar.checks import whole_number
from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.inference import Exploration, by_sampler, explore, for_other_peaks
from mspllar.memo import Memo, lazy
from mspllar.models import Fit, Model, model_of
from mspllar.models.explanations import DRAWS, EXPLANATIONS, Average, Calendar, Rival, Weighted, economy_of
from mspllar.models.mspllar import MSPLLAR, built
from mspllar.models.panel import PanelModel, PanelResult
from mspllar.models.switching import Specification, check_estimable
from mspllar.samples.dataset import Dataset
from mspllar.sources.frequency import frequency_of
from mspllar.studies.headline import band_of
from mspllar.studies.panel_verdict import PanelEvidence, second_opinion, weigh_panel
from mspllar.studies.runner import Runner
from mspllar.studies.verdict import Evidence, average_of, with_other_priors

WIDTHS = {"tighter": 2 / 3, "wider": 3 / 2}  # of every prior, against the usual
MOST_PERIODS = 3000
# An explanation is refined until it has its share of so many effective draws, and has had the rounds that its distance
# from the leader, in log posterior odds, calls for. An early estimate is more often too low than too high.
_EFFECTIVE_DRAWS, _MOST_ROUNDS, _PASSES = 1500, 7, 2
_MATTERS, _WITHIN_REACH = 4.5, 8.0
_ROUNDS_IF_IT_MATTERS, _ROUNDS_WITHIN_REACH = 3, 2
_FEWEST_EFFECTIVE = 20  # one that matters, and has fewer after all its rounds, goes to the slower sampler
_DISARRAY, _ROUNDS_IN_DISARRAY = 1.0, 4  # an error in the log evidence, which means that the slower one's runs disagree
_MEMO_WEIGHT, _ROUND_WEIGHT = 40, 2  # a verdict holds several megabytes
_LOG_PRIORS = np.log([each.prior for each in EXPLANATIONS])
_CONTAGIOUS = np.array([each.contagious_regimes > 0 for each in EXPLANATIONS])
_CONFINED = np.array([each.immune_regimes > 0 for each in EXPLANATIONS])


def _key(data: Dataset, lags: tuple[int, ...], seed: int) -> tuple[object, ...]:
    """The dates count, since they give the seasons."""
    return economy_of(data).fingerprint(), *data.index[[0, -1]], lags, seed


def _lags(model: Model) -> tuple[int, ...]:
    return model.specification.lags or (1,)


def evidence_key(model: Model, seed: int) -> tuple[object, ...]:
    """Equal for models with the same verdict, and what a runner's memo files that under."""
    return "evidence", *_key(model.data.rows(slice(-MOST_PERIODS, None)), _lags(model), seed)


def _log_evidence(explored: list[Exploration]) -> Floats:
    return np.array([each.log_mass for each in explored])


@dataclass(frozen=True, eq=False)
class _Weighing:
    """`data` has the economy's covariates alone. Each task has a generator of its own."""

    data: Dataset
    lags: tuple[int, ...]
    seed: int
    allows_contagion: bool = True

    def _log_odds(self, log_evidence: Floats) -> Floats:
        return log_evidence + np.where(_CONTAGIOUS & (not self.allows_contagion), -np.inf, _LOG_PRIORS)

    def probabilities(self, log_evidence: Floats) -> Floats:
        return softmax(self._log_odds(log_evidence), axis=-1)

    def behind(self, log_evidence: Floats) -> Floats:
        return self._log_odds(log_evidence).max() - self._log_odds(log_evidence)

    def by_priors(self, rows: dict[str, Floats]) -> pd.DataFrame:
        chances = self.probabilities(np.array(list(rows.values())))
        # Not a matrix product, whose rounding depends on how many priors have been tried.
        columns = {"contagion": chances * _CONTAGIOUS, "some_regimes_only": chances * _CONFINED}
        sums = {name: each.sum(axis=1) for name, each in columns.items()}
        return pd.DataFrame(sums, pd.Index(list(rows), name="priors")).clip(0, 1)

    @lazy
    def calendar(self) -> Calendar:
        return Calendar(self.data)

    def rival(self, k: int) -> Rival:
        return Rival(self.data, self.lags, self.calendar, EXPLANATIONS[k])

    def generator(self, *task: int) -> np.random.Generator:
        return np.random.default_rng((self.seed, *task))

    def first_round(self, memo: Memo, k: int) -> Exploration:
        """An explanation without contagion is the same whatever the lags."""
        key = "explored", k, *_key(self.data, self.lags if _CONTAGIOUS[k] else (), self.seed)
        return memo.get(key, lambda: explore(self.rival(k), self.generator(k, 0)), _ROUND_WEIGHT)

    def refined(self, job: tuple[int, Exploration, float, float]) -> Exploration:
        (k, explored, probability, behind), rival = job, self.rival(job[0])
        if explored.rounds == 1 and EXPLANATIONS[k].regimes > 1:  # regimes can often divide a series in two ways
            explored = for_other_peaks(explored, rival, self.generator(k, _MOST_ROUNDS + 3))
        while _wants_more(explored, probability, behind):
            explored = explored.refined(rival, self.generator(k, explored.rounds))
        if behind < _MATTERS and explored.effective < _FEWEST_EFFECTIVE:
            return by_sampler(rival, self.generator(k, _MOST_ROUNDS))
        return explored

    def explored(self, runner: Runner) -> list[Exploration]:
        number, _ = len(EXPLANATIONS), self.calendar
        steps = (1 + _PASSES) * number
        explored = runner.counting(1, steps).map(partial(self.first_round, runner.memo), range(number))
        for done in range(1 + number, steps, number):
            log_evidence = _log_evidence(explored)
            standing = zip(self.probabilities(log_evidence), self.behind(log_evidence), strict=True)
            jobs = [(k, explored[k], *each) for k, each in enumerate(standing) if _wants_more(explored[k], *each)]
            jobs.sort(key=lambda job: (-EXPLANATIONS[job[0]].regimes, job[3]))  # the longest first
            found = runner.counting(1, steps, done - 1 + number - len(jobs)).map(self.refined, jobs)
            for job, each in zip(jobs, found, strict=True):
                explored[job[0]] = each
        return explored

    def shift(self, job: tuple[int, Exploration, float]) -> float:
        k, explored, width = job
        return explored.shift(self.rival(k), width, self.generator(k, _MOST_ROUNDS + 1))

    def sensitivity(self, explored: list[Exploration], runner: Runner) -> pd.DataFrame:
        """An explanation that is far behind keeps its distance from the leader."""
        log_evidence = _log_evidence(explored)
        near = np.flatnonzero(self.behind(log_evidence) < _MATTERS + 1).tolist()
        found = runner.map(self.shift, [(k, explored[k], width) for width in WIDTHS.values() for k in near])
        places = [near.index(k if k in near else int(self.behind(log_evidence).argmin())) for k in range(len(explored))]
        tighter, wider = log_evidence + np.reshape(found, (len(WIDTHS), -1))[:, places]
        return self.by_priors({"tighter": tighter, "usual": log_evidence, "wider": wider})

    def error(self, log_evidence: Floats, errors: Floats) -> float:
        """The standard error of the probability of contagion."""
        blurred = log_evidence + errors * self.generator().standard_normal((500, len(errors)))
        return float((self.probabilities(blurred) @ _CONTAGIOUS).std())

    def other_priors(self, explored: list[Exploration], runner: Runner) -> pd.DataFrame:
        tried = partial(self.sensitivity, explored, replace(runner, progress=None))
        return runner.memo.get(("other priors", *_key(self.data, self.lags, self.seed)), tried)

    def evidence(self, runner: Runner) -> Evidence:
        explored = self.explored(runner)
        log_evidence, errors = _log_evidence(explored), np.array([each.error for each in explored])
        chances, names = (
            self.probabilities(log_evidence),
            pd.Index([each.name for each in EXPLANATIONS], name="explanation"),
        )
        columns = {"probability": chances, "prior": np.exp(_LOG_PRIORS), "log_evidence": log_evidence}
        table = pd.DataFrame(columns | {"std_error": errors, "contagion": _CONTAGIOUS}, names)
        table = table.iloc[np.argsort(self.behind(log_evidence))]
        fits = [
            self.rival(k).fit(each.draws(max(int(DRAWS * chances[k]) + 1, 64), self.generator(k, _MOST_ROUNDS + 2)))
            for k, each in enumerate(explored)
        ]
        risky = min(
            (k for k, each in enumerate(EXPLANATIONS) if each.frailty != "none"), key=self.behind(log_evidence).item
        )
        return Evidence(
            table=table if self.allows_contagion else table[~table.contagion],
            sensitivity=self.by_priors({"usual": log_evidence}),
            error=self.error(log_evidence, errors),
            risk_explanation=EXPLANATIONS[risky].name,
            _risk_fit=fits[risky],
            _average=Average(
                self.data, Specification(1, "negbin", lags=self.lags), self.calendar, (*map(Weighted, fits, chances),)
            ),
            _other_priors=partial(self.other_priors, explored),
        )


def _checked_against(parts: PanelModel, evidence: Evidence, weighing: _Weighing, runner: Runner) -> Evidence:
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
    rest = runner.memo.get(key, partial(replace(weighing, allows_contagion=False).evidence, runner), _MEMO_WEIGHT)
    sensitivity = rest.sensitivity.assign(contagion=split.any_contagion)
    return replace(rest, sensitivity=sensitivity, error=split.error, overturned=evidence.contagion)


def _wants_more(explored: Exploration, probability: float, behind: float) -> bool:
    fewest = _ROUNDS_IF_IT_MATTERS if behind < _MATTERS else _ROUNDS_WITHIN_REACH if behind < _WITHIN_REACH else 0
    is_short = explored.effective < max(_EFFECTIVE_DRAWS * probability, _FEWEST_EFFECTIVE * (behind < _MATTERS))
    in_disarray = explored.error > _DISARRAY and behind < _MATTERS + 2 * explored.error
    most = _ROUNDS_IN_DISARRAY if in_disarray else _MOST_ROUNDS if is_short else 0
    return explored.rounds < max(fewest, most)


@overload
def weigh_evidence(
    model: Model | Fit[Any],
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
    model: Model | Fit[Any] | PanelModel | PanelResult,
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
    runner, seed = runner or Runner(), whole_number("seed", seed, 0, np.inf)
    if isinstance(model, PanelModel | PanelResult):
        return weigh_panel(model, seed, runner)
    model = model_of(model)
    data = model.data.rows(slice(-whole_number("most_periods", most_periods, 1, np.inf), None))
    weighing = _Weighing(economy_of(data), _lags(model), seed)
    check_estimable(built(MSPLLAR, weighing.data, Specification(1, lags=weighing.lags)))
    key = "evidence", *_key(data, weighing.lags, seed)
    evidence = runner.memo.get(key, partial(weighing.evidence, runner), _MEMO_WEIGHT)
    if parts is not None and evidence.converged and band_of(evidence.contagion) > 0:
        evidence = _checked_against(parts, evidence, weighing, runner)
    evidence = replace(evidence, _average=average_of(evidence).of_same(data))
    if len(data.counts) < len(model.data.counts):
        span = f"{len(data.counts):,} of the {len(model.data.counts):,} {frequency_of(data.index).noun}s"
        evidence = replace(
            evidence, remarks=(*evidence.remarks, f"To save time, the verdict rests on the latest {span}.")
        )
    return with_other_priors(evidence, runner) if other_priors else evidence
