"""What one explanation's draws say of effects, with any regimes taken as they come and go."""

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.memo import lazy
from mspllar.models.average import shares_of_sources
from mspllar.models.explanations.calendar import IN_LAGS
from mspllar.models.switching import Result
from mspllar.models.switching.effects import LARGEST_LOG_CHANGE, lag_slopes
from mspllar.sources.calendar_terms import is_calendar_term

SOURCES = ("baseline", "economy", "hidden_risk", "contagion")


def relative(log_changes: Floats) -> Floats:
    return np.expm1(np.minimum(log_changes, LARGEST_LOG_CHANGE))


class DrawnEffects:
    """Each result leads with an axis for the `rows` of coefficients.

    The fit's covariates begin with so many `given` ones and the start. They may end with some that remove the seasons
    from the lags.
    """

    def __init__(self, fit: Result, rows: Floats, given: int) -> None:
        self._sample = fit._sample
        self._data = fit.data
        self._structure = fit.model._structure
        self._rows = rows
        self._stack = self._structure.sizes.unflatten(rows)
        self._lags = fit.specification.lags
        self._given = given

    @lazy
    def _regimes(self) -> tuple[Floats, Floats]:
        """Each regime's share of the periods, and its mean count."""
        smoothed = self._sample.smoothed_by_draw(self._rows)[~np.isnan(self._data.counts)].clip(1e-12, 1)
        visits = smoothed.sum(axis=0, dtype=float).T
        means = np.tensordot(self._data.observed, smoothed, 1).T / visits
        return visits / visits.sum(axis=1, keepdims=True), means.clip(1e-6)

    def _changes(self, steps: int, extra: float, push: Floats) -> Floats:
        """Steps x rows x pushes x regimes: the change in the log mean while each regime holds, times its share.

        There are `extra` counts in period 0, and `push` is added in every later one.
        """
        stack = self._stack
        (shares, counts) = self._regimes
        kick, slope = (each[:, None] for each in lag_slopes(self._structure, stack, counts))
        moves = [np.linalg.matrix_power(stack.gamma, lag) for lag in self._lags]
        changes = [0 * push]
        regressors = [extra * kick * shares[:, None]]
        for step in range(1, steps + 1):
            change = push * shares[:, None] + stack.a[:, None] * (changes[-1] @ stack.gamma)
            for k, lag in enumerate(each for each in self._lags if each <= step):
                change = change + stack.b[:, None, :, k] * (regressors[step - lag] @ moves[k])
            changes.append(change)
            regressors.append(slope * change)
        return np.array(changes[1:])

    def responses(self, steps: int) -> Floats:
        """By step, the further counts to expect after one extra in a period taken at random."""
        if not self._lags:
            return np.zeros((len(self._rows), steps))
        (shares, counts) = self._regimes
        changes = self._changes(steps, 1.0, 0 * self._stack.a[:, None])[:, :, 0]
        return (shares * counts * relative(changes / shares)).sum(axis=-1).T

    def covariate_effects(self, steps: int) -> Floats:
        """By given covariate, the change in the log mean once it has been one standard deviation higher for so long."""
        spreads = self._data.covariates[:, : self._given].std(axis=0)
        return self._changes(steps, 0.0, (self._stack.beta[..., : self._given] * spreads).mT)[-1].sum(axis=-1)

    def _log_parts(self) -> Floats:
        """Periods x rows x (the regimes and the start, the calendar, the economy, contagion). Their sum is eta."""
        stack = self._stack
        observations = self._sample.observations
        names = self._data.covariate_names
        roles = np.array([1 if is_calendar_term(name) else 2 for name in names])
        roles[self._given] = 0
        roles[[name.startswith(IN_LAGS) for name in names]] = 3
        regressors = pd.Series(observations.regressors[0]).interpolate(limit_direction="both").to_numpy()
        earlier = [np.append(np.full(lag, observations.given_start[1]), regressors)[:-lag] for lag in self._lags]
        columns = np.column_stack([observations.covariates, *earlier])
        slopes = np.dstack([stack.beta, stack.b])
        belongs = np.eye(4)[np.append(roles, [3] * len(earlier)).astype(int)]
        means = columns.mean(axis=0)
        smoothed = self._sample.smoothed_by_draw(self._rows).transpose(0, 2, 1).astype(float)
        parts = (np.einsum("tnj,njc->tnc", smoothed, slopes) * (columns - means)[:, None]) @ belongs
        parts[..., 0] += (smoothed * (stack.d + slopes @ means)).sum(axis=-1)
        feedback = (smoothed * stack.a).sum(axis=-1, keepdims=True)
        last = np.eye(4)[0] * observations.given_start[0]
        for t in range(len(parts)):
            parts[t] = last = parts[t] + feedback[t] * last
        return parts

    def attribution(self) -> Floats:
        """Rows x periods x SOURCES: expected counts, given the whole sample.

        The baseline is what to expect with every source at its calmest. The sources share the rest in proportion to
        what each adds to the log mean. Regimes count as a hidden risk.
        """
        parts = self._log_parts()
        risks = self._sample.risks(self._rows).T
        total = np.exp(np.minimum(parts.sum(axis=-1) + risks + self._sample.observations.log_exposure[:, None], 50))
        hidden = parts[..., 0] if self._structure.sizes.regimes > 1 else risks
        moving = np.dstack([parts[..., 2], hidden, parts[..., 3]])
        return (total[..., None] * shares_of_sources(moving)).transpose(1, 0, 2)
