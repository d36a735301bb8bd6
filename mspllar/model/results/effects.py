"""What the coefficients mean in counts and percent. Each regime is held fixed, at its mean count in the sample."""

from itertools import combinations

import numpy as np
import pandas as pd

from mspllar.checks import whole_number
from mspllar.core.arrays import Floats
from mspllar.core.coefficients import Coefficients, unstacked
from mspllar.core.missing import expected_regressor, regressor_step
from mspllar.limits import MAX_HORIZON
from mspllar.memo import lazy
from mspllar.model.results.estimated import EstimatedResult

_LARGEST_LOG_CHANGE = 20.0


class EffectResult(EstimatedResult):
    estimator: str

    def impulse_response(self, steps: int = 24) -> pd.DataFrame:
        """How many more events to expect in each period after one extra event, if the regime lasts.

        The recursion is linearised at the regime's mean count. Events that follow from those that follow are included.
        A Bayesian fit gives the posterior median.

        Parameters
        ----------
        steps : how many periods to follow.

        Returns
        -------
        Periods after the event (from 1) x regimes.

        Examples
        --------
        >>> MSPLLAR(defaults, k_regimes=1).fit().impulse_response(3)[1].round(2).tolist()
        [0.35, 0.31, 0.27]
        """
        responses = np.median(self._responses(self._plausible_stack, self._checked_steps(steps)), axis=1)
        return pd.DataFrame(responses, pd.RangeIndex(1, steps + 1, name="step"), self._regime_index)

    def echo(self, steps: int = 24, alpha: float = 0.05) -> pd.DataFrame:
        """The sum of `impulse_response(steps)`, with its uncertainty.

        Parameters
        ----------
        steps : how many periods to add up.
        alpha : one less the intervals' coverage.

        Returns
        -------
        By regime: estimate, std_error, lower, upper, p_value, and in half_within the periods that half of it takes.
        """
        sizes = self.impulse_response(steps).abs().cumsum()
        table = self._unless_presumed(self._assess(lambda stack: self._responses(stack, steps).sum(axis=0), alpha))
        return table.set_axis(self._regime_index).assign(half_within=(sizes >= sizes.iloc[-1] / 2).idxmax())

    def covariate_effects(self, steps: int = 1, alpha: float = 0.05) -> pd.DataFrame:
        """The percent change in the expected count when a covariate is one standard deviation higher.

        Parameters
        ----------
        steps : for how many periods it has been higher. From 2 on, feedback and contagion add to the effect.
        alpha : one less the intervals' coverage.

        Returns
        -------
        By covariate and regime: estimate, lower and upper in percent, and a two-sided p_value.
        """
        steps, names = self._checked_steps(steps), self.data.exog_names
        table = self._assess(lambda stack: self._held_effects(stack, steps).reshape(len(stack.d), -1), alpha)
        table = self._unless_presumed(table)
        ends = 100 * self._relative(table[["estimate", "lower", "upper"]].to_numpy())
        index = pd.MultiIndex.from_product([names, self._regime_index], names=["covariate", "regime"])
        return pd.DataFrame(ends, index, ["estimate", "lower", "upper"]).assign(p_value=table.p_value.to_numpy())

    def effect_differences(self, alpha: float = 0.05) -> pd.DataFrame:
        """Whether a covariate's effect differs between regimes. An effect that they share is left out.

        Parameters
        ----------
        alpha : one less the intervals' coverage.

        Returns
        -------
        By covariate, regime and earlier regime: the estimate of the difference in beta per standard deviation, with
        its std_error, lower, upper and two-sided p_value.
        """
        names, shared, spreads = self.data.exog_names, self.model._structure.shared, self._covariate_spreads
        pairs = list(combinations(range(self.k_regimes), 2))
        rows = [(k, later, earlier) for k, name in enumerate(names) if name not in shared for earlier, later in pairs]
        k, later, earlier = np.array(rows, int).reshape(-1, 3).T
        table = self._assess(lambda stack: (stack.beta[:, later, k] - stack.beta[:, earlier, k]) * spreads[k], alpha)
        levels = [np.array(names, object)[k], later + 1, earlier + 1]
        return table.set_axis(pd.MultiIndex.from_arrays(levels, names=["covariate", "regime", "against"]))

    def part_sizes(self, alpha: float = 0.05) -> pd.DataFrame:
        """How far the parts of `decompose` move: their standard deviations over the sample.

        Parameters
        ----------
        alpha : one less the intervals' coverage.

        Returns
        -------
        For systematic, contagion and their difference (contagion less systematic): estimate, lower and upper.
        """

        def sizes(stack: Coefficients) -> Floats:
            both = np.array([self._parts(each)[:, :2].std(axis=0) for each in unstacked(stack)])
            return np.column_stack([both, np.diff(both)])

        table = self._assess(sizes, alpha, costly=True).set_axis(["systematic", "contagion", "difference"])
        return table[["estimate", "lower", "upper"]]

    @property
    def _presumes_signs(self) -> bool:
        """Under the identity link every draw of a, b and beta is positive, whatever the data."""
        return self.estimator == "bayes" and self.specification.link == "identity"

    def _unless_presumed(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**dict.fromkeys(table.filter(regex="^p_"), np.nan)) if self._presumes_signs else table

    @staticmethod
    def _checked_steps(steps: int) -> int:
        return whole_number("The number of steps", steps, 1, MAX_HORIZON)

    @property
    def _regime_index(self) -> pd.Index:
        return pd.RangeIndex(1, self.k_regimes + 1, name="regime")

    @property
    def _covariate_spreads(self) -> Floats:
        return self.data.of_mean.covariates.std(axis=0)

    @lazy
    def _typical_counts(self) -> Floats:
        """By regime; for one that never held, the sample's."""
        means = self.regime_table().mean_count.fillna(self.data.observed.mean()).to_numpy()
        return np.maximum(means, 1e-6)

    def _typical_intensities(self, coefficients: Coefficients) -> Floats:
        return self.model._structure.family.intensity(self._typical_counts, coefficients.shape)

    def _relative(self, changes: Floats) -> Floats:
        """The relative change in the mean. Under the log link the changes are in its log."""
        return changes if self.model._structure.predictor.identity else np.expm1(changes.clip(max=_LARGEST_LOG_CHANGE))

    def _lag_slopes(self, coefficients: Coefficients) -> tuple[Floats, Floats]:
        """How the lag transform moves with one extra count, and on average with the predictor."""
        form, means = self.model._structure.form(), self._typical_intensities(coefficients)
        if form.identity:
            return 1 / means, self._typical_counts / means
        shape = (coefficients.shape[..., 0], coefficients.shape[..., 1])
        return regressor_step(form.family, means, shape), np.asarray(
            expected_regressor(form, np.log(means), 0.0, shape)[1]
        )

    def _changes(self, coefficients: Coefficients, steps: int, extra: float, push: float) -> Floats:
        """The predictor's, by step, after `extra` counts in period 0 and with `push` added in every later one."""
        (kick, slope), lags = self._lag_slopes(coefficients), self.specification.lags
        changes, regressors = [0 * slope], [extra * kick]
        for step in range(1, steps + 1):
            lagged = sum(coefficients.b[..., k] * regressors[step - lag] for k, lag in enumerate(lags) if lag <= step)
            changes.append(np.clip(push + coefficients.a * changes[-1] + lagged, -1e6, 1e6))
            regressors.append(slope * changes[-1])
        return np.array(changes[1:])

    def _responses(self, coefficients: Coefficients, steps: int) -> Floats:
        return self._typical_counts * self._relative(self._changes(coefficients, steps, extra=1.0, push=0.0))

    def _held_effects(self, stack: Coefficients, steps: int) -> Floats:
        """Sets x covariates x regimes."""
        gain = self._changes(stack, steps, extra=0.0, push=1.0)[-1]
        if self.model._structure.predictor.identity:
            gain = gain * self._observations.exposure.mean() / self._typical_intensities(stack)
        return (stack.beta * self._covariate_spreads * gain[..., None]).mT
