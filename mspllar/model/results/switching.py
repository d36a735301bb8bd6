"""What the transitions say: the chance of each move between regimes, and how covariates change it."""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mspllar.checks import one_of
from mspllar.core.arrays import Flags, Floats
from mspllar.core.coefficients import Coefficients
from mspllar.errors import InputError
from mspllar.model.estimation.covariance import FIXED
from mspllar.model.parts.drivers import driven_matrices
from mspllar.model.results.effects import EffectResult

_ENDS = ["estimate", "lower", "upper"]
_POINTS, _PERIODS_AT_ONCE, _PERIODS_WITH_ALL_DRAWS = 61, 500, 2000


class SwitchingResult(EffectResult):
    def switching_chances(self, covariate: str | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """The chance of each move between regimes, in a model with `exog_tvtp`.

        Parameters
        ----------
        covariate : by default the rows are the periods that a move would lead into. Name one of `exog_tvtp` to have
            its values instead, over its range in the sample, with the others at their means.
        alpha : one less the band's coverage. The band is for each row alone, and NaN without standard errors.

        Returns
        -------
        The columns (from, to, one of estimate, lower and upper). A Bayesian estimate is the posterior median.

        Examples
        --------
        >>> last_year = defaults.rolling(12).sum().shift().dropna().rename("last year")
        >>> result = MSPLLAR(defaults["1986":], exog_tvtp=last_year, feedback=False).fit()
        >>> list(result.switching_chances("last year")[1, 2])
        ['estimate', 'lower', 'upper']
        """
        names, drivers, index = self._drivers, self._observations.drivers, self.data.index
        if covariate is not None:
            one_of("covariate", covariate, names)
            index, drivers = self._along(covariate)
        costly, moves = len(index) > _PERIODS_WITH_ALL_DRAWS, self._moves
        stretches = np.array_split(drivers, -(-len(index) // _PERIODS_AT_ONCE))
        ends = np.concatenate([self._chances(each, alpha, costly) for each in stretches])
        ends[:, self._unsure, 1:] = np.nan
        columns = [(i + 1, j + 1, end) for i, j in moves for end in _ENDS]
        return pd.DataFrame(
            ends.reshape(len(index), -1), index, pd.MultiIndex.from_tuples(columns, names=["from", "to", None])
        )

    def switching_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """The factor on the odds of each move, against staying, when a covariate is one standard deviation higher.

        Parameters
        ----------
        alpha : one less the intervals' coverage.

        Returns
        -------
        By covariate of `exog_tvtp`, from and to: estimate, lower, upper and the two-sided p_value of a factor of 1.
        """
        names, spreads = self._drivers, self._observations.drivers.std(axis=0)
        rows = [(k, i, j) for k in range(len(names)) for i, j in self._moves]
        k, i, j = np.array(rows).T
        table = self._assess(lambda stack: stack.tvtp[:, i, j, k] * spreads[k], alpha)
        table.loc[np.tile(self._unsure, len(names)), ["lower", "upper", "p_value"]] = np.nan
        index = pd.MultiIndex.from_arrays([np.array(names, object)[k], i + 1, j + 1], names=["covariate", "from", "to"])
        return np.exp(table[_ENDS].clip(upper=700)).assign(p_value=table.p_value).set_axis(index)

    @property
    def _drivers(self) -> tuple[str, ...]:
        if not self.model._structure.drivers:
            raise InputError("This model's transitions are constant. Fit one with exog_tvtp and several regimes.")
        return self.model._structure.drivers

    @property
    def _moves(self) -> list[tuple[int, ...]]:
        return list(permutations(range(self.k_regimes), 2))

    @property
    def _unsure(self) -> Flags:
        """By move, whether a coefficient has run to its limit or is undetermined. Holding it there would hide that."""
        lacking = {self.model.terms[label].regimes for label, why in self.missing_errors.items() if why != FIXED}
        return np.array([(i + 1, j + 1) in lacking for i, j in self._moves])

    def _along(self, covariate: str) -> tuple[pd.Index, Floats]:
        """A dummy is 0 or 1, and excludes the other levels of its category."""
        names, drivers = self._drivers, self._observations.drivers
        own, others = drivers[:, names.index(covariate)], drivers.mean(axis=0)
        values = np.array([0.0, 1.0]) if np.isin(own, (0, 1)).all() else np.linspace(own.min(), own.max(), _POINTS)
        for category, levels in self.data.categories.items():
            if covariate in (dummies := [f"{category}={level}" for level in levels]):
                others[np.isin(names, dummies)] = 0.0
        return pd.Index(values, name=covariate), np.where(np.equal(names, covariate), values[:, None], others)

    def _chances(self, drivers: Floats, alpha: float, costly: bool) -> Floats:
        """Periods x moves x `_ENDS`. The band is symmetric in the log odds."""
        i, j = np.array(self._moves).T

        def log_odds(stack: Coefficients) -> Floats:
            chances = driven_matrices(stack, drivers)[..., i, j]
            return logit(chances.clip(1e-300, 1 - 1e-15)).reshape(len(chances), -1)

        return expit(self._assess(log_odds, alpha, costly)[_ENDS].to_numpy()).reshape(len(drivers), len(i), -1)
