"""Rival explanations of the clustering, weighed by how well each predicted the counts. See docs/verdict.md."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from mspllar.checks import whole_number
from mspllar.core import Floats
from mspllar.inference import Particles, Sampler, pooled_mass, posterior_density
from mspllar.models import Fit, Model, model_of
from mspllar.models.explanations import EXPLANATIONS, Explanation, Rival, plain_model
from mspllar.models.switching import check_estimable
from mspllar.sources.frequency import frequency_of
from mspllar.studies.runner import Runner
from mspllar.studies.verdict import Evidence

WIDTHS = {"tighter": 2 / 3, "wider": 3 / 2}  # of every prior, against the usual
MOST_PERIODS = 3000
_RUNS, _FURTHER_EFFORT = 2, 2.0
_PARTICLE_SHARE = 0.625
# An explanation that matters is run again if the error of its log evidence passes the first; or, while the error in the
# probability of contagion is small, the second.
_AGREEMENT, _DISARRAY, _SMALL_ERROR = 0.25, 1.0, 0.03
_MATTERS, _WITHIN_REACH = 5.0, 8.0  # in log posterior odds behind the leader
_RISK_DRAWS = 64
_LOG_PRIORS = np.log([each.prior for each in EXPLANATIONS])
_CONTAGIOUS = np.array([each.contagious_regimes > 0 for each in EXPLANATIONS])
_CONFINED = np.array([0 < each.contagious_regimes < each.regimes for each in EXPLANATIONS])


def _explore(model: Model, seed: int, effort: float, job: tuple[int, int]) -> Particles:
    rival = Rival(model, EXPLANATIONS[job[0]])
    return Sampler(rival, np.random.default_rng((seed, *job)), effort).from_prior(_PARTICLE_SHARE)


def _shift(model: Model, seed: int, job: tuple[Explanation, Particles, float]) -> float:
    """How the log evidence changes under priors of another width."""
    explanation, particles, width = job
    sampler = Sampler(Rival(model, explanation), np.random.default_rng(seed))
    carried = sampler.carry(particles, posterior_density(), posterior_density(width), mass_only=True)
    return carried.log_mass - particles.log_mass


def _probabilities(log_evidence: Floats) -> Floats:
    return softmax(_LOG_PRIORS + log_evidence, axis=-1)


def _behind(log_evidence: Floats) -> Floats:
    return (_LOG_PRIORS + log_evidence).max() - (_LOG_PRIORS + log_evidence)


@dataclass(frozen=True, eq=False)
class _Weighing:
    model: Model
    seed: int
    runner: Runner

    def explored(self, chosen: list[int], effort: float, first: int) -> dict[int, list[Particles]]:
        jobs = [(k, run) for k in chosen for run in range(first, first + _RUNS)]
        runner = self.runner.counting(int(first == 0), 2 * _RUNS * len(EXPLANATIONS), first * len(EXPLANATIONS))
        runs = runner.map(partial(_explore, self.model, self.seed, effort), jobs)
        return {k: runs[_RUNS * place : _RUNS * (place + 1)] for place, k in enumerate(chosen)}

    def sensitivity(self, runs: dict[int, list[Particles]], log_evidence: Floats) -> pd.DataFrame:
        """An explanation that is out of reach keeps its distance from the leader."""
        near = np.flatnonzero(_behind(log_evidence) < _WITHIN_REACH).tolist()
        best = {k: max(runs[k], key=lambda particles: particles.log_mass) for k in near}
        jobs = [(EXPLANATIONS[k], best[k], width) for width in WIDTHS.values() for k in near]
        total = 2 * _RUNS * len(EXPLANATIONS)
        found = self.runner.counting(1, total, total - len(jobs)).map(partial(_shift, self.model, self.seed), jobs)
        places = [near.index(k if k in near else int(_behind(log_evidence).argmin())) for k in range(len(EXPLANATIONS))]
        shifts = np.reshape(found, (len(WIDTHS), -1))[:, places]
        shifted = dict(zip(WIDTHS, log_evidence + shifts, strict=True))
        rows = {"tighter": shifted["tighter"], "usual": log_evidence, "wider": shifted["wider"]}
        chances = _probabilities(np.array(list(rows.values())))
        columns = {"contagion": chances @ _CONTAGIOUS, "some_regimes_only": chances @ _CONFINED}
        return pd.DataFrame(columns, pd.Index(list(rows), name="priors")).clip(0, 1)

    def hidden_risk(self, explanation: Explanation, particles: Particles) -> pd.DataFrame:
        draws = particles.normals[:: len(particles.normals) // _RISK_DRAWS]
        mean, variance = Rival(self.model, explanation).hidden_risk(draws)
        margin = ndtri(0.975) * np.sqrt(variance)
        return pd.DataFrame({"risk": mean, "lower": mean - margin, "upper": mean + margin}, self.model.data.index)

    def error(self, log_evidence: Floats, errors: Floats) -> float:
        """The standard error of the probability of contagion."""
        blurred = log_evidence + errors * np.random.default_rng(self.seed).standard_normal((500, len(errors)))
        return float((_probabilities(blurred) @ _CONTAGIOUS).std())

    def evidence(self) -> Evidence:
        runs = self.explored(list(range(len(EXPLANATIONS))), 1.0, 0)
        log_evidence, errors = np.array([*map(pooled_mass, runs.values())]).T
        tolerated = _AGREEMENT if self.error(log_evidence, errors) > _SMALL_ERROR else _DISARRAY
        doubtful = (errors > tolerated) & (_behind(log_evidence) < _MATTERS + 4 * errors)
        runs |= self.explored(np.flatnonzero(doubtful).tolist(), _FURTHER_EFFORT, _RUNS)
        log_evidence, errors = np.array([*map(pooled_mass, runs.values())]).T
        chances = _probabilities(log_evidence)
        columns = {"probability": chances, "prior": np.exp(_LOG_PRIORS), "log_evidence": log_evidence}
        table = pd.DataFrame(
            columns | {"std_error": errors, "contagion": _CONTAGIOUS},
            pd.Index([each.name for each in EXPLANATIONS], name="explanation"),
        )
        smooth = [k for k, each in enumerate(EXPLANATIONS) if each.frailty not in ("none", "jumping")]
        k = min(smooth, key=_behind(log_evidence).__getitem__)
        return Evidence(
            table=table.iloc[np.argsort(_behind(log_evidence))],
            sensitivity=self.sensitivity(runs, log_evidence),
            error=self.error(log_evidence, errors),
            hidden_risk=self.hidden_risk(EXPLANATIONS[k], runs[k][0]),
            risk_explanation=EXPLANATIONS[k].name,
        )


def evidence_key(model: Model, seed: int) -> tuple[object, ...]:
    """Equal for models with the same verdict. The dates count, since they give the seasons."""
    plain = plain_model(model)
    return "evidence", plain.data.fingerprint(), *plain.data.index[[0, -1]], plain.specification, seed


def weigh_evidence(
    model: Model | Fit, seed: int = 0, *, most_periods: int = MOST_PERIODS, runner: Runner | None = None
) -> Evidence:
    """Is there contagion? Weigh eleven explanations of the counts: five with it, and six without.

    The rivals of contagion are chance, regimes, and a hidden shared risk (frailty) of four kinds. Each side starts
    with half the probability.

    Parameters
    ----------
    model : a model, or a result of it. Its counts, covariates, exposure and lags matter, and no other option.
        Those of `exog_tvtp` count as covariates of the mean.
    seed : for the sampler.
    most_periods : of a longer series, only the latest periods are weighed. The time grows with this.
    runner : where to run.

    Returns
    -------
    An `Evidence`.

    Examples
    --------
    >>> evidence = weigh_evidence(MSPLLAR(defaults))
    >>> evidence.table.index[0], evidence.contagion > 0.8
    ('frailty_and_contagion', True)
    """
    runner, seed = runner or Runner(), whole_number("seed", seed, 0, np.inf)
    weighed = plain_model(model_of(model), whole_number("most_periods", most_periods, 1, np.inf))
    check_estimable(weighed)
    data = weighed.data
    evidence = runner.memo.get(evidence_key(weighed, seed), _Weighing(weighed, seed, runner).evidence)
    if len(data.counts) == len(model.data.counts):
        return evidence
    span = f"{len(data.counts):,} of the {len(model.data.counts):,} {frequency_of(data.index).noun}s"
    return replace(evidence, remarks=(f"To save time, the verdict rests on the latest {span}.",))
