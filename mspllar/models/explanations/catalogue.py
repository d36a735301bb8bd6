"""The rival explanations of why counts cluster."""

from dataclasses import replace
from typing import NamedTuple

from mspllar.models.switching import Specification


class Explanation(NamedTuple):
    """One account of the clustering, with its `prior` probability."""

    name: str
    prior: float
    regimes: int = 1
    contagious_regimes: int = 0
    frailty: str = "none"

    @property
    def immune_regimes(self) -> int:
        """Those without contagion, in an explanation that has some."""
        return self.regimes - self.contagious_regimes if self.contagious_regimes else 0

    def specification(self, lags: tuple[int, ...]) -> Specification:
        """As it is weighed. Its prior, and not this, keeps contagion out of an immune regime."""
        lags, shared = lags if self.contagious_regimes else (), ("phi",) if self.regimes > 1 else ()
        return Specification(self.regimes, "negbin", lags=lags, shared=shared, frailty=self.frailty)

    def for_users(self, lags: tuple[int, ...], has_covariates: bool) -> Specification:
        """The nearest model that users can fit."""
        weighed = self.specification(lags)
        immune = [(f"{name}[{j + 1}]", 0.0) for name in weighed.lag_names for j in range(self.immune_regimes)]
        return replace(weighed, feedback=bool(weighed.lags) or has_covariates or self.regimes > 1, fixed=tuple(immune))


EXPLANATIONS = (
    Explanation("nothing", 1 / 12),
    Explanation("regimes", 1 / 12, regimes=2),
    Explanation("frailty", 1 / 12, frailty="ar1"),
    Explanation("smooth_frailty", 1 / 12, frailty="smooth"),
    Explanation("rich_frailty", 1 / 12, frailty="waves"),
    Explanation("jumping_frailty", 1 / 12, frailty="jumps"),
    Explanation("contagion", 1 / 8, contagious_regimes=1),
    Explanation("contagion_in_both", 1 / 12, regimes=2, contagious_regimes=2),
    Explanation("contagion_in_one", 1 / 12, regimes=2, contagious_regimes=1),
    Explanation("frailty_and_contagion", 1 / 8, contagious_regimes=1, frailty="ar1"),
    Explanation("jumps_and_contagion", 1 / 12, contagious_regimes=1, frailty="jumps"),
)
