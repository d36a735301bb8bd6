"""Is there contagion within the series of a panel, or between them? See docs/panel.md."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import softmax

from mspllar.checks import probability
from mspllar.core import Floats
from mspllar.models.panel import EXPLANATIONS, ROUTES, PanelModel, weighed_rival
from mspllar.studies.headline import LARGEST_ERROR, SURE
from mspllar.studies.runner import Runner
from mspllar.text import chance


@dataclass(frozen=True, eq=False, repr=False)
class PanelEvidence:
    """What `weigh_evidence` returns for a `PanelModel`.

    Attributes
    ----------
    table : by explanation: probability, prior, log_evidence, its std_error, and whether it has each of the two routes.
    error : the sampler's standard error in `contagion` or in `between`, whichever is larger.
    """

    table: pd.DataFrame
    error: float
    _shares: Floats  # explanations x draws x routes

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
        For within and between: the median as estimate, and the lower and upper ends of a 1 - `alpha` interval. Where
        there is little sign of a route, `upper` is the largest share that the data leave room for.
        """
        probability("alpha", alpha)
        rows, log_odds = {}, np.log(self.table.prior) + self.table.log_evidence
        for k, route in enumerate(ROUTES):
            draws = self._shares[self.table[route].to_numpy(), :, k]
            weights = softmax(log_odds[self.table[route]]).repeat(draws.shape[1])
            rows[route] = np.quantile(
                draws.ravel(), [0.5, alpha / 2, 1 - alpha / 2], weights=weights, method="inverted_cdf"
            )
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


def weigh_panel(model: PanelModel, seed: int, runner: Runner) -> PanelEvidence:
    found = runner.map(partial(weighed_rival, model, seed), list(EXPLANATIONS))
    log_evidence, errors, shares = map(np.array, zip(*found, strict=True))
    priors = np.array([prior for _, prior in EXPLANATIONS.values()])
    routes = {route: [route in each for each, _ in EXPLANATIONS.values()] for route in ROUTES}
    columns = {"probability": softmax(np.log(priors) + log_evidence), "prior": priors, "log_evidence": log_evidence}
    table = pd.DataFrame(columns | {"std_error": errors} | routes, pd.Index(list(EXPLANATIONS), name="explanation"))
    blurred = log_evidence + errors * np.random.default_rng(seed).standard_normal((500, len(errors)))
    chances = softmax(np.log(priors) + blurred, axis=1) @ table[list(ROUTES)].to_numpy()
    return PanelEvidence(table, float(chances.std(axis=0).max()), shares)
