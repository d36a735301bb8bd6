"""The chance of each move between regimes, and how covariates change it."""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mspllar.checks import one_of
from mspllar.core import Flags, Floats
from mspllar.errors import InputError
from mspllar.inference.inference import FIXED, Inference
from mspllar.models.switching.filtered import FilteredSample
from mspllar.models.switching.parts.drivers import driven_matrices

_ENDS = ["estimate", "lower", "upper"]
_POINTS = 61
_PERIODS_AT_ONCE = 500
_PERIODS_WITH_ALL_DRAWS = 2000


class Moves:
    """`Result` says what each table holds. A long series takes at `most` so many draws."""

    def __init__(self, sample: FilteredSample, inference: Inference, most: int) -> None:
        if not sample.structure.drivers:
            raise InputError("This model's transitions are constant. Fit one with exog_tvtp and several regimes.")
        self._data = sample.data
        self._inference = inference
        self._most = most
        self._names = sample.structure.drivers
        self._drivers = sample.observations.drivers
        self._unflatten = sample.structure.sizes.unflatten
        self._moves = list(permutations(range(sample.model.k_regimes), 2))

    def chances(self, covariate: str | None, alpha: float) -> pd.DataFrame:
        names = self._names
        drivers = self._drivers
        index = self._data.index
        if covariate is not None:
            one_of("covariate", covariate, names)
            index, drivers = self._along(covariate)
        most = self._most if len(index) > _PERIODS_WITH_ALL_DRAWS else None
        moves = self._moves
        stretches = np.array_split(drivers, -(-len(index) // _PERIODS_AT_ONCE))
        ends = np.concatenate([self._chances(each, alpha, most) for each in stretches])
        ends[:, self._unsure, 1:] = np.nan
        columns = [(i + 1, j + 1, end) for i, j in moves for end in _ENDS]
        return pd.DataFrame(
            ends.reshape(len(index), -1), index, pd.MultiIndex.from_tuples(columns, names=["from", "to", None])
        )

    def effects(self, alpha: float) -> pd.DataFrame:
        names = self._names
        spreads = self._drivers.std(axis=0)
        rows = [(k, i, j) for k in range(len(names)) for i, j in self._moves]
        k, i, j = np.array(rows).T
        table = self._inference.assess(lambda flat: self._unflatten(flat).tvtp[:, i, j, k] * spreads[k], alpha)
        table.loc[np.tile(self._unsure, len(names)), ["lower", "upper", "p_value"]] = np.nan
        index = pd.MultiIndex.from_arrays([np.array(names, object)[k], i + 1, j + 1], names=["covariate", "from", "to"])
        return np.exp(table[_ENDS].clip(upper=700)).assign(p_value=table.p_value).set_axis(index)

    @property
    def _unsure(self) -> Flags:
        """By move, whether a coefficient has run to its limit or is undetermined. Holding it there would hide that."""
        names = self._inference.parametrisation.names
        reasons = self._inference.missing_errors
        lacking = {names[label].regimes for label, why in reasons.items() if why != FIXED}
        return np.array([(i + 1, j + 1) in lacking for i, j in self._moves])

    def _along(self, covariate: str) -> tuple[pd.Index, Floats]:
        """A dummy is 0 or 1, and excludes the other levels of its category."""
        names = self._names
        drivers = self._drivers
        own = drivers[:, names.index(covariate)]
        others = drivers.mean(axis=0)
        values = np.array([0.0, 1.0]) if np.isin(own, (0, 1)).all() else np.linspace(own.min(), own.max(), _POINTS)
        for category, levels in self._data.categories.items():
            if covariate in (dummies := [f"{category}={level}" for level in levels]):
                others[np.isin(names, dummies)] = 0.0
        return pd.Index(values, name=covariate), np.where(np.equal(names, covariate), values[:, None], others)

    def _chances(self, drivers: Floats, alpha: float, most: int | None) -> Floats:
        """Periods x moves x `_ENDS`. The band is symmetric in the log odds."""
        i, j = np.array(self._moves).T

        def log_odds(flat: Floats) -> Floats:
            chances = driven_matrices(self._unflatten(flat), drivers)[..., i, j]
            return logit(chances.clip(1e-300, 1 - 1e-15)).reshape(len(chances), -1)

        return expit(self._inference.assess(log_odds, alpha, most)[_ENDS].to_numpy()).reshape(len(drivers), len(i), -1)
