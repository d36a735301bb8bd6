"""How counts and covariates move the expected count, and the chance of each move between regimes."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from mspllar.core import Coefficients, Flags, Floats
from mspllar.core.predictor import expected_regressor, regressor_step
from mspllar.errors import InputError, one_of, probability, whole_number
from mspllar.inference.inference import FIXED, Inference
from mspllar.inference.parametrisation import ParameterName
from mspllar.limits import MAX_HORIZON
from mspllar.memo import lazy
from mspllar.models.switching.filtered import FilteredSample
from mspllar.models.switching.parts.drivers import driven_matrices
from mspllar.models.switching.structure import Structure
from mspllar.sources.calendar_terms import is_calendar_term

LARGEST_LOG_CHANGE = 20.0


def checked_steps(steps: int) -> int:
    return whole_number("The number of steps", steps, 1, MAX_HORIZON)


def lag_slopes(structure: Structure, coefficients: Coefficients, counts: Floats) -> tuple[Floats, Floats]:
    """How the lag transform moves with one extra count, and on average with the predictor, at these mean counts."""
    form = structure.form()
    means = structure.family.intensity(counts, coefficients.shape)
    if form.identity:
        return 1 / means, counts / means
    shape = (coefficients.shape[..., 0], coefficients.shape[..., 1])
    return regressor_step(form.family, means, shape), np.asarray(expected_regressor(form, np.log(means), 0.0, shape)[1])


def _band(effects: Floats, probabilities: Floats, alpha: float) -> Floats:
    """The ends by period, of the effect of whichever regime holds. The arguments end in regimes x draws."""
    order = np.argsort(effects, axis=None)
    cumulative = probabilities.reshape(len(probabilities), -1)[:, order].cumsum(axis=1)
    places = [(cumulative >= level * cumulative[:, -1:]).argmax(axis=1) for level in (alpha / 2, 1 - alpha / 2)]
    return effects.ravel()[order][places]


class Effects:
    """`Result` says what each table holds. Work that filters the sample takes at `most` so many draws."""

    def __init__(self, sample: FilteredSample, inference: Inference, most: int) -> None:
        self._sample = sample
        self._inference = inference
        self._most = most
        self._data = sample.data
        self._structure = sample.structure
        self._regimes = sample.regime_index
        self._unflatten = sample.structure.sizes.unflatten
        self._spreads = sample.data.of_mean.covariates.std(axis=0)

    def contagion_test(self, alpha: float) -> pd.DataFrame:
        probability("alpha", alpha)
        terms = self._structure.specification.lag_names
        regimes = self._regimes if terms else self._regimes[:0]
        sums = (pd.DataFrame(1.0, [0], [str(ParameterName(term, (j,))) for term in terms]) for j in regimes)
        tests = [self._inference.assess_sums(each, alpha) for each in sums]
        names = ("estimate", "std_error", "p_positive", "p_value")
        b, error, one_sided, two_sided = (np.array([each[name][0] for each in tests]) for name in names)
        columns = {"b": b, "std_error": error, "z": b / error, "p_value": one_sided, "p_two_sided": two_sided}
        table = self._unless_presumed(pd.DataFrame(columns, regimes))
        return table.assign(contagion=table.p_value < alpha)

    def effect_path(self, covariate: str, alpha: float) -> pd.DataFrame:
        one_of("covariate", covariate, self._data.exog_names)

        if len(rows := self._sample.rows) == 1:
            labels = [str(ParameterName(covariate, (j,))) for j in self._regimes]
            weights = pd.DataFrame(self._sample.by_period.smoothed.clip(0, 1), columns=labels)
            table = self._inference.assess_sums(weights, alpha).rename(columns={"estimate": "effect"})
            return table[["effect", "lower", "upper"]].set_axis(self._data.index)
        probability("alpha", alpha)
        effects = self._unflatten(rows).beta[..., self._data.exog_names.index(covariate)].T
        lower, upper = _band(effects, self._smoothed_by_draw, alpha)
        centre = np.median(np.einsum("tjn,jn->tn", self._smoothed_by_draw, effects), axis=1)
        return pd.DataFrame({"effect": centre, "lower": lower, "upper": upper}, self._data.index)

    @lazy
    def _smoothed_by_draw(self) -> Floats:
        return self._sample.smoothed_by_draw(self._sample.rows)

    @lazy
    def mean_parts(self) -> Floats:
        rows = self._sample.rows
        return np.asarray(sum(map(self._parts, rows))) / len(rows)

    def _parts(self, flat: Floats) -> Floats:
        economic = np.array([not is_calendar_term(name) for name in self._data.exog_names], bool)
        return self._sample.run(flat=flat).smoothed_parts(economic)

    def part_sizes(self, alpha: float) -> pd.DataFrame:
        def sizes(rows: Floats) -> Floats:
            both = np.array([self._parts(each)[:, :2].std(axis=0) for each in rows])
            return np.column_stack([both, np.diff(both)])

        table = self._inference.assess(sizes, alpha, self._most).set_axis(["systematic", "contagion", "difference"])
        return table[["estimate", "lower", "upper"]]

    def impulse_response(self, steps: int) -> pd.DataFrame:
        responses = np.median(self._responses(self._sample.rows, checked_steps(steps)), axis=1)
        return pd.DataFrame(responses, pd.RangeIndex(1, steps + 1, name="step"), self._regimes)

    def echo(self, steps: int, alpha: float) -> pd.DataFrame:
        sizes = self.impulse_response(steps).abs().cumsum()
        table = self._unless_presumed(self._inference.assess(lambda rows: self._responses(rows, steps).sum(0), alpha))
        return table.set_axis(self._regimes).assign(half_within=(sizes >= sizes.iloc[-1] / 2).idxmax())

    def covariate_effects(self, steps: int, alpha: float) -> pd.DataFrame:
        steps = checked_steps(steps)
        names = self._data.exog_names
        table = self._unless_presumed(self._inference.assess(lambda rows: self._lasting_effects(rows, steps), alpha))
        ends = 100 * self._relative(table[["estimate", "lower", "upper"]].to_numpy())
        index = pd.MultiIndex.from_product([names, self._regimes], names=["covariate", "regime"])
        return pd.DataFrame(ends, index, ["estimate", "lower", "upper"]).assign(p_value=table.p_value.to_numpy())

    def differences(self, alpha: float) -> pd.DataFrame:
        names = self._data.exog_names
        shared = self._structure.shared
        pairs = list(combinations(self._regimes - 1, 2))
        compared = [(k, j, i) for k, name in enumerate(names) if name not in shared for i, j in pairs]
        k, later, earlier = np.array(compared, int).reshape(-1, 3).T

        def gaps(rows: Floats) -> Floats:
            beta = self._unflatten(rows).beta
            return (beta[:, later, k] - beta[:, earlier, k]) * self._spreads[k]

        levels = [np.array(names, object)[k], later + 1, earlier + 1]
        index = pd.MultiIndex.from_arrays(levels, names=["covariate", "regime", "against"])
        return self._inference.assess(gaps, alpha).set_axis(index)

    def _unless_presumed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Under the identity link every draw of d, a, b and beta is positive, whatever the data."""
        presumed = "d" in self._inference.presumed
        return table.assign(**dict.fromkeys(table.filter(regex="^p_"), np.nan)) if presumed else table

    @lazy
    def _typical_counts(self) -> Floats:
        """By regime; for one that never held, the sample's."""
        return np.maximum(np.nan_to_num(self._sample.mean_counts, nan=self._data.observed.mean()), 1e-6)

    def _typical_intensities(self, coefficients: Coefficients) -> Floats:
        return self._structure.family.intensity(self._typical_counts, coefficients.shape)

    def _relative(self, changes: Floats) -> Floats:
        """The relative change in the mean. Under the log link the changes are in its log."""
        return changes if self._structure.predictor.identity else np.expm1(changes.clip(max=LARGEST_LOG_CHANGE))

    def _changes(self, coefficients: Coefficients, steps: int, extra: float, push: float) -> Floats:
        """The predictor's, by step, after `extra` counts in period 0 and with `push` added in every later one."""
        (kick, slope) = lag_slopes(self._structure, coefficients, self._typical_counts)
        lags = self._structure.specification.lags
        changes = [0 * slope]
        regressors = [extra * kick]
        for step in range(1, steps + 1):
            lagged = sum(coefficients.b[..., k] * regressors[step - lag] for k, lag in enumerate(lags) if lag <= step)
            changes.append(np.clip(push + coefficients.a * changes[-1] + lagged, -1e6, 1e6))
            regressors.append(slope * changes[-1])
        return np.array(changes[1:])

    def _responses(self, rows: Floats, steps: int) -> Floats:
        return self._typical_counts * self._relative(self._changes(self._unflatten(rows), steps, extra=1.0, push=0.0))

    def _lasting_effects(self, rows: Floats, steps: int) -> Floats:
        """By covariate, and within it by regime."""
        stack = self._unflatten(rows)
        gain = self._changes(stack, steps, extra=0.0, push=1.0)[-1]
        if self._structure.predictor.identity:
            gain = gain * self._sample.observations.exposure.mean() / self._typical_intensities(stack)
        return (stack.beta * self._spreads * gain[..., None]).mT.reshape(len(rows), -1)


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
