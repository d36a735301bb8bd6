"""What a forecaster of the past knew of the covariates to come."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mspllar.checks import one_of, whole_number
from mspllar.core.arrays import Floats
from mspllar.samples.dataset import Dataset
from mspllar.sources.calendar_terms import is_calendar_term

COVARIATE_RULES = ("known", "actual")


@dataclass(frozen=True)
class InformationSet:
    """For how many periods past the last count each covariate, and the exposure, is known. Then it is held."""

    by_covariate: Mapping[str, int]
    of_exposure: int

    @classmethod
    def of(cls, data: Dataset, rule: str, known_ahead: Mapping[str, int]) -> "InformationSet":
        one_of("covariates", rule, COVARIATE_RULES)
        always, names = len(data.counts), data.covariate_names
        for name, periods in known_ahead.items():
            one_of("Each name in known_ahead", name, names)
            whole_number("Each value of known_ahead", periods, 0, np.inf)
        if rule == "actual":
            return cls(dict.fromkeys(names, always), always)
        # The units at risk in a period are known as it begins.
        return cls({name: known_ahead.get(name, always if is_calendar_term(name) else 0) for name in names}, 1)

    def covariates(self, data: Dataset, origins: int | np.ndarray, periods: np.ndarray) -> Floats:
        """The covariates in `periods` as they were taken to be before `origins`; both are positions."""
        ahead = np.array([self.by_covariate[name] for name in data.covariate_names], int)
        rows = np.minimum(periods[:, None], np.reshape(origins, (-1, 1)) - 1 + ahead)
        return np.take_along_axis(data.covariates, rows, axis=0)

    def exposure(self, data: Dataset, origin: int, periods: np.ndarray) -> Floats | None:
        return None if data.exposure is None else data.exposure[np.minimum(periods, origin - 1 + self.of_exposure)]
