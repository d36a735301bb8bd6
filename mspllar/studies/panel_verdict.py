"""Is there contagion within the series of a panel, or between them? See docs/sectors-model.md."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from mspllar.checks import probability
from mspllar.memo import Memo
from mspllar.models.panel import EXPLANATIONS, ROUTES, Drawn, PanelModel, PanelPredicting, Rivals
from mspllar.studies.headline import LARGEST_ERROR, SURE
from mspllar.studies.runner import Runner
from mspllar.text import chance

# An explanation gets its effective draws by how far Laplace's approximation puts it behind the leader.
_WITHIN_REACH, _DRAWS_WITHIN_REACH, _FEWEST_DRAWS = 7.0, 100, 10
_MEMO_WEIGHT = 40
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

    def headline(self, noun: str = "events") -> str:
        """The verdict in a few sentences. `noun` is what is counted."""
        if not self.converged:
            return "There is no verdict on contagion: the sampler's error is too large. Try fewer series or covariates."
        within, between = (row for _, row in self.shares().iterrows())
        odds, leads = f"(probability {chance(self.contagion)})", f"(probability {chance(self.between)})"
        if self.contagion > SURE:
            first = (
                f"Contagion within the series is probable {odds}, and causes about {within.estimate:.0%} of the {noun} "
                f"({100 * within.lower:.0f} to {within.upper:.0%})."
            )
        else:
            first = (
                f"The data do not show contagion within the series {odds}. If there is any, it causes at most about "
                f"{within.upper:.0%} of the {noun}."
            )
        if self.between > SURE:
            return (
                f"{first} More {noun} in one series are followed by more in the others {leads}. That may be contagion, "
                "or one shock that reaches them at different times: counts cannot tell which."
            )
        return f"{first} They do not show contagion between the series {leads}, which could cause at most about {between.upper:.0%}."

    def __repr__(self) -> str:
        return f"<PanelEvidence: the probability of contagion within the series is {self.contagion:.2f}>"


def rivals_of(model: PanelModel, seed: int, memo: Memo) -> Rivals:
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
    found = runner.counting(1, 2 * len(names), len(names)).map(
        rivals.weighed, [*zip(names, peaks, wanted, strict=True)]
    )
    log_evidence, errors = np.transpose([(each.particles.log_mass, each.error) for each, _ in found])
    columns = {"probability": softmax(_LOG_PRIORS + log_evidence), "prior": np.exp(_LOG_PRIORS)}
    columns |= {"log_evidence": log_evidence, "std_error": errors}
    columns |= {route: [route in each.routes for each in EXPLANATIONS.values()] for route in ROUTES}
    table = pd.DataFrame(columns, pd.Index(names, name="explanation"))
    blurred = log_evidence + errors * np.random.default_rng(seed).standard_normal((500, len(errors)))
    chances = softmax(_LOG_PRIORS + blurred, axis=1) @ table[list(ROUTES)].to_numpy()
    return PanelEvidence(table, float(chances.std(axis=0).max()), [draws for _, draws in found])


def weigh_panel(model: PanelModel, seed: int, runner: Runner) -> PanelEvidence:
    rivals = rivals_of(model, seed, runner.memo)
    return runner.memo.get(panel_evidence_key(rivals), partial(_weighed, rivals, seed, runner), _MEMO_WEIGHT)
