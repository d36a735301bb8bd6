"""How well the estimator recovers known parameters from simulated series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mspllar.model.identification import check_estimable
from mspllar.model.model import MSPLLAR
from mspllar.model.parameters import Parameters
from mspllar.model.simulation import simulate
from mspllar.model.specification import probability, whole_number
from mspllar.model.tables import wald_intervals
from mspllar.studies.replicates import refits
from mspllar.studies.runner import Runner


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """`estimates` and `errors` have a row per converged fit; an error is NaN where a fit has none."""

    truth: pd.Series
    estimates: pd.DataFrame
    errors: pd.DataFrame
    failed: int

    @property
    def replications(self) -> int:
        return len(self.estimates) + self.failed

    @property
    def lacking_errors(self) -> int:
        """Converged fits in which some parameter, usually on a bound, has no standard error."""
        return int(self.errors.isna().any(axis=1).sum())

    def standardised(self) -> pd.DataFrame:
        return (self.estimates - self.truth) / self.errors

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """`mean_se` and `coverage`, of the intervals of `Result.conf_int`, are over the fits that have an error."""
        probability("alpha", alpha)
        estimates, errors = (frame.stack().droplevel(0) for frame in (self.estimates, self.errors))
        ends, truth = wald_intervals(estimates, errors * ndtri(1 - alpha / 2)), self.truth[estimates.index]
        covered = ((ends.lower <= truth) & (truth <= ends.upper)).astype(float).where(errors.notna())
        return pd.DataFrame(
            {
                "value": self.truth,
                "bias": self.estimates.mean() - self.truth,
                "se": self.estimates.std(),
                "mean_se": self.errors.mean(),
                "coverage": covered.groupby(level=0).mean(),
            },
            self.truth.index,
        )


def monte_carlo(
    parameters: Parameters,
    nobs: int,
    replications: int = 1000,
    *,
    seed: int = 0,
    runner: Runner | None = None,
    **options: Any,
) -> MonteCarlo:
    """Simulate and refit, starting from the truth as the paper does. `options` go to `MSPLLAR`.

    A stopped study returns the replications finished so far.
    """
    shaping = {name: options[name] for name in ("exog", "exposure", "family", "link", "lags") if name in options}
    example = simulate(parameters, nobs, seed=whole_number("seed", seed, 0, np.inf), **shaping)["count"]
    options.setdefault("family", "poisson" if parameters.phi is None else "negbin")
    model = MSPLLAR(example, k_regimes=parameters.k_regimes, **options)
    check_estimable(model.data, model.specification, model.k_params)
    truth = model.evaluate(parameters).params
    return MonteCarlo(truth, *refits(model, parameters, replications, seed, runner or Runner(), with_errors=True))
