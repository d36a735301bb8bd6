"""Inference from posterior draws, which are made when first needed."""

import warnings

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import ConvergenceWarning, InputError, probability
from mspllar.inference.estimator import Estimate, Estimator
from mspllar.inference.inference import FIXED, Inference, Quantities
from mspllar.inference.parametrisation import Parametrisation
from mspllar.inference.posterior import Draws, Mapper, Posterior

_FAR_OUT = 2.0
_FAR_SETS = 2000


def _spread(values: Floats) -> Floats:
    """NaN for a column that is fixed."""
    return np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), np.nan)


def _tail_probabilities(values: Floats) -> Floats:
    """Of each column's being at most zero. Half a draw on each side keeps it from 0 and 1."""
    return ((values <= 0).sum(axis=0) + 0.5) / (len(values) + 1) + 0 * _spread(values)


def _two_sided(values: Floats) -> Floats:
    return np.minimum(2 * np.minimum(_tail_probabilities(values), _tail_probabilities(-values)), 1.0)


def table_of_draws(values: Floats, alpha: float) -> pd.DataFrame:
    probability("alpha", alpha)
    estimate, lower, upper = np.quantile(values, [0.5, alpha / 2, 1 - alpha / 2], axis=0)
    columns = {"estimate": estimate, "std_error": _spread(values), "lower": lower, "upper": upper}
    return pd.DataFrame(columns | {"p_value": _two_sided(values)})


class Bayesian(Inference):
    """Its point is the posterior mode."""

    estimate: Estimate

    def __init__(
        self,
        estimator: Estimator,
        names: Parametrisation,
        point: Floats,
        estimate: Estimate,
        posterior: Posterior,
        made: Draws | None = None,
    ) -> None:
        super().__init__(estimator, names, point, estimate)
        self.posterior = posterior
        self.presumed = names.presumed
        self._made = made
        if posterior.why_local:
            self.notes = (f"{posterior.why_local} the draws start from the mode, and may miss a distant peak.",)

    def sample(self, mapper: Mapper | None = None) -> Draws:
        if self._made is None:
            self._made = self.posterior.draws(self.parametrisation, self.point, mapper)
            if self.estimator.warn and self._made.failure:
                warnings.warn(self.sampling_warnings()[0], ConvergenceWarning, stacklevel=3)
        return self._made

    @property
    def is_sampled(self) -> bool:
        return self._made is not None

    def rows(self, most: int | None = None) -> Floats:
        rows = self.sample().rows
        return rows if most is None else rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]

    @property
    def log_evidence(self) -> float:
        return self.sample().log_evidence

    @property
    def converged(self) -> bool:
        return self.estimate.converged and not self.sample().failure

    @property
    def missing_errors(self) -> dict[str, str]:
        return dict.fromkeys(self.parametrisation.fixed_labels, FIXED)

    def covariance(self) -> pd.DataFrame:
        return self.draws.cov()

    def _unless_fixed(self, values: Floats) -> Floats:
        return np.where(self.labels.isin(self.missing_errors), np.nan, values)

    @property
    def errors(self) -> Floats:
        return self._unless_fixed(self.draws.std())

    def intervals(self, alpha: float) -> tuple[Floats, Floats]:
        table = table_of_draws(self.draws.to_numpy(), alpha)
        return self._unless_fixed(table.lower), self._unless_fixed(table.upper)

    def p_values(self) -> Floats:
        presumed = [name.term in self.presumed for name in self.parametrisation.names.values()]
        return np.where(presumed, np.nan, _two_sided(self.draws.to_numpy()))

    def assess(self, quantities: Quantities, alpha: float, most: int | None = None) -> pd.DataFrame:
        return table_of_draws(quantities(self.rows(most)), alpha)

    def assess_sums(self, weights: pd.DataFrame, alpha: float) -> pd.DataFrame:
        values = self.draws[list(weights)].to_numpy() @ weights.to_numpy().T
        return table_of_draws(values, alpha).assign(p_positive=_tail_probabilities(values))

    def _distance_from(self, weights: Floats, values: Floats, precision: Floats) -> tuple[float, float]:
        """How far the restriction lies from the draws' mean, and the share of them that lie further."""
        far_out = _FAR_OUT * np.random.default_rng(0).standard_normal((_FAR_SETS, self.posterior.target.size))
        with np.errstate(all="ignore"):
            allowed = self.parametrisation.reported(self.posterior.target.rows(far_out)) @ weights.T - values
        if not ((allowed < 0).any(axis=0) & (allowed > 0).any(axis=0)).all():
            raise InputError(
                "This restriction lies at or past the edge of what the priors allow, so no draw could support it, "
                "whatever the data. Fix the values and test them by the likelihood ratio."
            )
        gaps = self.draws.to_numpy() @ weights.T - values
        apart = np.vstack([0 * values, gaps]) - gaps.mean(axis=0)
        distances = np.einsum("ni,ij,nj->n", apart, precision, apart)
        if len(values) == 1:  # as for `pvalues`, which a skewed posterior would otherwise contradict
            return float(distances[0]), float(_two_sided(gaps)[0])
        return float(distances[0]), float(((distances[1:] >= distances[0]).sum() + 0.5) / len(distances))

    def search_warnings(self) -> list[str]:
        lost = f"The search for the posterior mode did not converge, so the estimates are unreliable. {self.remedy}."
        return [] if self.estimate.converged else [lost]

    def sampling_warnings(self) -> list[str]:
        draws = self.sample()
        found = []
        if draws.failure:
            found.append(f"{draws.failure} Intervals, bands and forecasts are unreliable. {self.remedy}.")
        if draws.has_higher_peak:
            found.append("The draws found a higher peak than the mode that is shown. Try another seed.")
        return found

    def summary_columns(self) -> dict[str, Floats]:
        """A skewed posterior's mode can lie outside its own interval, so the median stands in for it."""
        return {"median": self.draws.median().to_numpy(), "posterior sd": self.errors}

    def summary_lines(self, with_evidence: bool) -> list[str]:
        draws = self.sample()
        evidence = f"; log evidence {draws.log_evidence:.2f} (error {draws.evidence_error:.2f})"
        return [
            f"Bayesian estimator: {len(draws.rows):,} draws{evidence if with_evidence else ', of the earlier data'}"
        ]
