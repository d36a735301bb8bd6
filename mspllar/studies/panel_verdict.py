"""Is there contagion within the series of a panel, or between them? See docs/sectors-model.md."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from mspllar.checks import probability
from mspllar.memo import Memo
from mspllar.models.panel import EXPLANATIONS, ROUTES, Drawn, PanelModel, PanelPredicting, PanelResult, Rivals
from mspllar.studies.headline import LARGEST_ERROR, SURE, band_of
from mspllar.studies.runner import Runner
from mspllar.text import chance

TITLES = {
    "risks_alone": "Hidden risks alone",
    "risks_with_two_speeds": "Hidden risks with two speeds",
    "within": "Hidden risks, and contagion within",
    "between": "Hidden risks, and contagion between",
    "both": "Hidden risks, and both contagions",
}
# An explanation gets its effective draws by how far Laplace's approximation puts it behind the leader.
_WITHIN_REACH, _DRAWS_WITHIN_REACH, _FEWEST_DRAWS = 7.0, 100, 10
_MEMO_WEIGHT = 40
_MOST_FOR_AN_OPINION = 7  # series; the time grows with about the cube of their number
FALSE_CLAIMS = 0.09  # the most, in any design without contagion in docs/calibration.md
_LOG_PRIORS = np.log([each.prior for each in EXPLANATIONS.values()])


class PanelEvidence(PanelPredicting):
    """What `weigh_evidence` returns for a `PanelModel`. Its attribution and forecasts average over the explanations.

    Attributes
    ----------
    table : DataFrame
        By explanation: probability, prior, log_evidence, its std_error, and whether it has each of the two routes.
    error : float
        The sampler's standard error in `contagion` or in `between`, whichever is larger.
    """

    def __init__(self, table: pd.DataFrame, error: float, draws: list[Drawn]) -> None:
        self.table, self.error, self._draws, self.data = table, error, draws, draws[0].likelihood.data

    def _drawn(self, number: int) -> list[Drawn]:
        sizes = np.diff(np.round(number * self.table.probability.cumsum()), prepend=0).astype(int)
        return [
            Drawn(likelihood, rows[:: len(rows) // size][:size])
            for (likelihood, rows), size in zip(self._draws, sizes, strict=True)
            if size
        ]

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

    @property
    def converged(self) -> bool:
        """Whether the sampler's `error` is small enough for a verdict."""
        return self.error <= LARGEST_ERROR

    def shares(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of the events that each route causes, if it exists at all.

        Returns
        -------
        DataFrame
            For within and between: the median as estimate, and the lower and upper ends of a 1 - `alpha` interval.
            Where there is little sign of a route, `upper` is the largest share that the data leave room for.
        """
        probability("alpha", alpha)
        rows, log_odds = {}, np.log(self.table.prior) + self.table.log_evidence
        shares = np.array([likelihood.structure.blocks(rows).offspring for likelihood, rows in self._draws])
        for k, route in enumerate(ROUTES):
            draws, levels = shares[self.table[route].to_numpy(), :, k], [0.5, alpha / 2, 1 - alpha / 2]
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
            return "There is no verdict on contagion: the sampler's error is too large. Try fewer covariates."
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

    def summary(self, noun: str = "events", grouping: str = "series") -> str:
        """The verdict and the ranked explanations, as plain text. It takes the arguments of `headline`."""
        rows = [
            f"{TITLES[name]:36}{chance(row.probability):>12}{row.log_evidence:14.1f}"
            for name, row in self.table.sort_values("probability", ascending=False).iterrows()
        ]
        heading = f"{'':36}{'probability':>12}{'log evidence':>14}"
        return "\n".join([self.headline(noun, grouping), self.detail(noun, grouping), "", heading, *rows])

    def __repr__(self) -> str:
        return f"<PanelEvidence: the probability of contagion within the series is {self.contagion:.2f}>"


def rivals_of(model: PanelModel | PanelResult, seed: int, memo: Memo) -> Rivals:
    """The same for the same data, so that the verdict starts from the first look that a page has shown."""
    rivals = Rivals(model, seed)
    return memo.get(("panel", rivals.key), lambda: rivals)


def panel_evidence_key(rivals: Rivals) -> tuple[object, ...]:
    return "panel evidence", rivals.key


def _weighed(rivals: Rivals, seed: int, runner: Runner) -> PanelEvidence:
    names, _ = list(EXPLANATIONS), rivals.first_look
    peaks = runner.counting(1, 2 * len(names)).map(rivals.peaks, names)
    rough = _LOG_PRIORS + [logsumexp([each.log_mass for each in found]) for found in peaks]
    wanted = np.where(rough.max() - rough < _WITHIN_REACH, _DRAWS_WITHIN_REACH, _FEWEST_DRAWS)
    jobs = list(zip(names, peaks, wanted, strict=True))
    found = runner.counting(1, 2 * len(names), len(names)).map(rivals.weighed, jobs)
    log_evidence, errors = np.transpose([(each.particles.log_mass, each.error) for each, _ in found])
    columns = {"probability": softmax(_LOG_PRIORS + log_evidence), "prior": np.exp(_LOG_PRIORS)}
    columns |= {"log_evidence": log_evidence, "std_error": errors}
    columns |= {route: [route in each.routes for each in EXPLANATIONS.values()] for route in ROUTES}
    table = pd.DataFrame(columns, pd.Index(names, name="explanation"))
    blurred = log_evidence + errors * np.random.default_rng(seed).standard_normal((500, len(errors)))
    chances = softmax(_LOG_PRIORS + blurred, axis=1) @ table[list(ROUTES)].to_numpy()
    return PanelEvidence(table, float(chances.std(axis=0).max()), [draws for _, draws in found])


def weigh_panel(model: PanelModel | PanelResult, seed: int, runner: Runner) -> PanelEvidence:
    rivals = rivals_of(model, seed, runner.memo)
    return runner.memo.get(panel_evidence_key(rivals), partial(_weighed, rivals, seed, runner), _MEMO_WEIGHT)


def second_opinion(parts: PanelModel, seed: int, runner: Runner) -> PanelEvidence:
    """The verdict of a total's series. A headline waits for it, so the smallest of many are added up."""
    is_quick = rivals_of(parts, seed, runner.memo).is_quick
    return weigh_panel(parts if is_quick else parts.pooled(_MOST_FOR_AN_OPINION), seed, runner)
