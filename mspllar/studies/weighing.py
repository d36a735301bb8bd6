"""Rival explanations, weighed by how well each predicted the counts. It suits one series or several."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from mspllar.core import Flags, Floats
from mspllar.inference.bayesian import Bayesian
from mspllar.inference.estimator import Estimate, Estimator, Search
from mspllar.inference.importance import Exploration
from mspllar.inference.posterior import Draws, Posterior
from mspllar.inference.target import Target
from mspllar.memo import Memo
from mspllar.models.average import Average
from mspllar.models.explanations.catalogue import Explanation
from mspllar.models.fit import Fit
from mspllar.models.model import Model
from mspllar.studies.runner import Runner
from mspllar.text import chance

SURE, LEANING = 0.95, 0.8  # probabilities past which a sentence may claim, or lean
LARGEST_ERROR = 0.075
NO_VERDICT = "There is no verdict on contagion: the sampler's error is too large. Try fewer covariates."
MEMO_WEIGHT = 40  # a verdict holds several megabytes
DRAWS = 2000  # of the average
_PASSES = 2
_DRAWING = 9  # a task's number, past any round's


def band_of(probability: float) -> int:
    """2 for a claim, 1 for a leaning, 0 for no verdict and -1 for a leaning against."""
    return 2 if probability > SURE else 1 if probability > LEANING else 0 if probability >= 1 - LEANING else -1


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Average):
    catalogue: ClassVar[Mapping[str, Explanation]]
    error: float

    @property
    def converged(self) -> bool:
        """Whether the sampler's `error` is small enough for a verdict."""
        return self.error <= LARGEST_ERROR

    @abstractmethod
    def headline(self, noun: str = "events", grouping: str = "series") -> str: ...

    @abstractmethod
    def detail(self, noun: str = "events", grouping: str = "series") -> str: ...

    def summary(self, noun: str = "events", grouping: str = "series") -> str:
        """The verdict and the ranked explanations, as plain text. It takes the arguments of `headline`."""
        width = max(len(each.title) for each in self.catalogue.values()) + 2
        lines = [self.headline(noun, grouping), self.detail(noun, grouping), ""]
        lines.append(f"{'':{width}}{'probability':>12}{'log evidence':>14}")
        for name, row in self.table.iterrows():
            lines.append(f"{self.catalogue[name].title:{width}}{chance(row.probability):>12}{row.log_evidence:14.1f}")
        return "\n".join(lines)


class Weighed(NamedTuple):
    table: pd.DataFrame  # the most probable first, with a column for each claim
    fits: dict[str, Fit]
    error: float  # the largest of the claims'
    explored: list[Exploration]


class Weighing(ABC):
    """The explanations go by their place in the `catalogue`. Each task has a generator of its own."""

    catalogue: Mapping[str, Explanation]
    claims: tuple[str, ...]  # that the table and the error are about
    fewest_draws: int  # that are kept of any explanation
    seed: int

    @abstractmethod
    def rival(self, k: int) -> tuple[Model, Target]: ...

    @abstractmethod
    def first_round(self, memo: Memo, k: int) -> Exploration: ...

    @abstractmethod
    def wants_more(self, explored: Exploration, probability: float, behind: float) -> bool:
        """`behind` is its distance from the leader, in log posterior odds."""

    def generator(self, *task: int) -> np.random.Generator:
        return np.random.default_rng((self.seed, *task))

    def holds(self, claim: str) -> Flags:
        return np.array([claim in each.claims for each in self.catalogue.values()])

    def log_priors(self) -> Floats:
        return np.log([each.prior for each in self.catalogue.values()])

    def probabilities(self, log_evidence: Floats) -> Floats:
        return softmax(log_evidence + self.log_priors(), axis=-1)

    def behind(self, log_evidence: Floats) -> Floats:
        log_odds = log_evidence + self.log_priors()
        return log_odds.max() - log_odds

    def refined(self, job: tuple[int, Exploration, float, float]) -> Exploration:
        k, explored, probability, behind = job
        _, target = self.rival(k)
        while self.wants_more(explored, probability, behind):
            explored = explored.refined(target, self.generator(k, explored.rounds))
        return explored

    def _explored(self, runner: Runner) -> list[Exploration]:
        number = len(self.catalogue)
        steps = (1 + _PASSES) * number
        explored = runner.counting(1, steps).map(partial(self.first_round, runner.memo), range(number))
        for done in range(1 + number, steps, number):
            log_evidence = np.array([each.log_mass for each in explored])
            standing = zip(
                range(number), explored, self.probabilities(log_evidence), self.behind(log_evidence), strict=True
            )
            jobs = [job for job in standing if self.wants_more(*job[1:])]
            options = [each.options for each in self.catalogue.values()]
            jobs.sort(key=lambda job: ("k_regimes" not in options[job[0]], job[3]))  # the longest first
            found = runner.counting(1, steps, done - 1 + number - len(jobs)).map(self.refined, jobs)
            for job, each in zip(jobs, found, strict=True):
                explored[job[0]] = each
        return explored

    def _fit(self, k: int, explored: Exploration, probability: float) -> Fit:
        """With its share of the draws, at the most probable of them."""
        model, target = self.rival(k)
        number = max(int(DRAWS * probability) + 1, self.fewest_draws)
        normals, loglikes, _ = explored.draws(number, self.generator(k, _DRAWING))
        rows = target.rows(normals)
        best = (loglikes - 0.5 * (normals**2).sum(axis=1)).argmax()
        estimate = Estimate(model._parameters(rows[best]), float(loglikes[best]), True, 1, 1)
        posterior = Posterior(target, Search(), None)
        draws = Draws(rows, explored.log_mass, explored.error)
        inference = Bayesian(Estimator(kind="bayes"), model._parametrisation, rows[best], estimate, posterior, draws)
        return model._result(estimate.parameters, inference)

    def weighed(self, runner: Runner) -> Weighed:
        explored = self._explored(runner)
        log_evidence, errors = np.transpose([(each.log_mass, each.error) for each in explored])
        chances = self.probabilities(log_evidence)
        priors = [each.prior for each in self.catalogue.values()]
        columns = {"probability": chances, "prior": priors, "log_evidence": log_evidence, "std_error": errors}
        table = pd.DataFrame(columns, pd.Index(list(self.catalogue), name="explanation"))
        table = table.assign(**{claim: self.holds(claim) for claim in self.claims})
        blurred = log_evidence + errors * self.generator().standard_normal((500, len(errors)))
        error = (self.probabilities(blurred) @ table[list(self.claims)].to_numpy()).std(axis=0).max()
        fits = dict(zip(self.catalogue, map(self._fit, range(len(errors)), explored, chances), strict=True))
        return Weighed(table.iloc[np.argsort(self.behind(log_evidence))], fits, float(error), explored)
