"""What a fit knows of its parameters. Each estimator is a subclass, and answers in its own way."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.inference.estimator import Estimate, Estimator
from mspllar.inference.parametrisation import Parametrisation, WaldTest, precision_of, read_restrictions
from mspllar.inference.posterior import Mapper
from mspllar.memo import lazy

Quantities = Callable[[Floats], Floats]  # from rows of coefficients to a row of values for each
FIXED = "fixed"


class Inference(ABC):
    """`point` is the estimate as a row of coefficients. `estimate` is None if it was given, and not searched for."""

    presumed: frozenset[str] = frozenset()  # the parametrisation's, if there are priors
    notes: tuple[str, ...] = ()  # lesser things to know

    def __init__(
        self, estimator: Estimator, parametrisation: Parametrisation, point: Floats, estimate: Estimate | None
    ) -> None:
        self.estimator = estimator
        self.parametrisation = parametrisation
        self.point = point
        self.estimate = estimate
        self.remedy = parametrisation.remedy

    @property
    def labels(self) -> pd.Index:
        return self.parametrisation.labels.copy()

    @lazy
    def params(self) -> pd.Series:
        return pd.Series(self.parametrisation.reported(self.point), self.labels)

    def sample(self, mapper: Mapper | None = None) -> object:
        """Make any draws that `rows` needs."""
        return None

    @property
    def is_sampled(self) -> bool:
        return True

    def rows(self, most: int | None = None) -> Floats:
        """The equally weighted rows of coefficients that effects and forecasts average over."""
        return self.point[None]

    @lazy
    def draws(self) -> pd.DataFrame:
        return pd.DataFrame(self.parametrisation.reported(self.rows()), columns=self.labels)

    @property
    def log_evidence(self) -> float:
        return np.nan

    @property
    @abstractmethod
    def converged(self) -> bool: ...

    @property
    @abstractmethod
    def missing_errors(self) -> dict[str, str]: ...

    @abstractmethod
    def covariance(self) -> pd.DataFrame: ...

    @property
    @abstractmethod
    def errors(self) -> Floats: ...

    @abstractmethod
    def intervals(self, alpha: float) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def p_values(self) -> Floats: ...

    @abstractmethod
    def assess(self, quantities: Quantities, alpha: float, most: int | None = None) -> pd.DataFrame:
        """Each quantity's estimate, std_error, lower, upper and two-sided p_value, from at `most` so many rows."""

    @abstractmethod
    def assess_sums(self, weights: pd.DataFrame, alpha: float) -> pd.DataFrame:
        """The same for each row of `weights` times the parameters that its columns name, and p_positive, one-sided."""

    @abstractmethod
    def _distance_from(self, weights: Floats, values: Floats, precision: Floats) -> tuple[float, float]:
        """The statistic and the p-value of `weights` @ params = `values`."""

    @abstractmethod
    def search_warnings(self) -> list[str]:
        """Reasons to distrust the estimates that are known without any draws, the gravest first."""

    def sampling_warnings(self) -> list[str]:
        return []

    def remarks(self) -> list[str]:
        return [*self.notes]

    def summary_columns(self) -> dict[str, Floats]:
        """Those before the interval, with the estimate first."""
        return {"estimate": self.params.to_numpy(), "std error": self.errors}

    def summary_lines(self, with_evidence: bool) -> list[str]:
        return []

    def profile_limit(self, label: str, side: int, alpha: float) -> float:
        raise InputError('A profile starts from a maximum of the likelihood. Use conf_int, or fit with estimator="ml".')

    def wald_test(self, restrictions: Any) -> WaldTest:
        weights, values = read_restrictions(restrictions, list(self.labels))
        for label in self.labels[weights.any(axis=0)]:
            if self.missing_errors.get(label, FIXED) != FIXED:
                raise InputError(
                    f"There is no Wald test, because {label} has no standard error ({self.missing_errors[label]}). "
                    "Fix the values and test them by the likelihood ratio."
                )
        has_error = ~self.labels.isin(self.missing_errors)
        known = np.nan_to_num(self.covariance().to_numpy()) * np.outer(has_error, has_error)
        statistic, p_value = self._distance_from(weights, values, precision_of(weights, known))
        return WaldTest(statistic, len(values), p_value)
