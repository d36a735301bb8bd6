"""An explanation as a likelihood on standard normals, and what its draws say of effects. See docs/verdict.md."""

from functools import partial

import numpy as np
import pandas as pd

from mspllar.core import Flags, Floats, flatten
from mspllar.core.objective import VALUE
from mspllar.inference.target import Target
from mspllar.memo import lazy
from mspllar.models.average import shares_of_sources
from mspllar.models.explanations.calendar import IN_LAGS, Calendar
from mspllar.models.explanations.catalogue import CONFINED, Explanation, specification_of
from mspllar.models.hidden_risk.likelihood import ROUGH, RiskLikelihood
from mspllar.models.hidden_risk.risks import RISKS
from mspllar.models.mspllar import model_for
from mspllar.models.switching import Result
from mspllar.models.switching.effects import LARGEST_LOG_CHANGE, lag_slopes
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.estimation.prior import Prior
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parts.part import Spectra
from mspllar.models.switching.parts.predictor import persistence
from mspllar.models.switching.parts.predictor_prior import EFFECT_SPREAD
from mspllar.samples.dataset import Dataset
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


_CALENDAR_SPREAD = 0.1


class Rival(Target):
    """An explanation of `data`, whose covariates are the economy's alone.

    Its normals are those of the coefficients, then of the nuisances, then of the hidden risk. The recursion starts at
    the sample's mean, and the first nuisance is how far from it the series really began.
    """

    def __init__(self, data: Dataset, lags: tuple[int, ...], calendar: Calendar, explanation: Explanation) -> None:
        specification = specification_of(explanation, lags)
        economic = len(data.covariate_names)
        whole = calendar.added_to(data, specification.lags)
        plain = SwitchingModel(whole.with_covariates(data.covariate_names), specification).with_options(frailty="none")
        objective = Objective(plain)
        given = objective.observations
        self._units = objective.units
        self._prior = Prior(objective.structure, given, positive=True, immune=int(CONFINED in explanation.claims))
        log_rate = float(np.log(self._units.rate))
        self.model = model_for(whole, specification)
        self.model.own_terms = partial(calendar.added_to, lags=specification.lags)
        self.model.given_start = log_rate, log_rate + float(given.regressors[0, given.seen].mean())
        self._structure, self._observations = self.model._structure, self.model._observations()
        self._spectra = Spectra.of(whole.covariates[:, economic + 1 : economic + calendar.nuisances])
        self._nuisances = slice(self._prior.size, self._prior.size + calendar.nuisances)
        self._deseasonalised = any(calendar.seasons)
        self._risk = RISKS.get(specification.frailty)
        self.size = self._nuisances.stop + (len(self._risk.names) if self._risk else 0)
        self.log_copies = self._prior.log_copies
        self._trend_has_rival = calendar.trend_has_rival
        self._likelihood = self._risk and RiskLikelihood(self._structure, self._observations, self._risk, ROUGH)

    def draw(self, generator: np.random.Generator, number: int) -> Floats:
        return self._prior.draw(generator, number, self.size)

    def other_starts(self, peak: Floats) -> list[Floats]:
        """The cube gives a trend or a season one peak where it is negligible, and perhaps another on either side.

        And a long memory may lie in the feedback, or in the hidden risk and the trend.
        """
        places = np.arange(self.size)
        starts = [
            np.where(places == place, value, peak)
            for place in places[self._nuisances][1:]
            for value in (-1.0, 0.0, 1.0)
            if abs(peak[place] - value) > 0.5
        ]
        is_feedback = np.isin(places, self._prior.places_of("a"))
        is_risk = places >= self._nuisances.stop
        return [*starts, *(np.where(is_feedback, side, np.where(is_risk, -side / 2, peak)) for side in (-1.0, 1.0))]

    def in_order(self, normals: Floats) -> Flags:
        return self._prior.in_order(normals)

    def loglike(self, normals: Floats) -> Floats:
        if self._likelihood:
            return self._likelihood.loglike(self.rows(normals))
        return self._structure.evaluate(self._observations, self.rows(normals), VALUE).values

    def rows(self, normals: Floats) -> Floats:
        coefficients = self._units.to_users(self._prior.coefficients(normals))
        scales = self._prior.scales
        nuisances = normals[:, None, self._nuisances]
        start = nuisances[..., :1] * persistence(coefficients)[..., None]
        memory = scales.memory(coefficients.a, coefficients.b.sum(axis=-1))
        # The cube leaves most trends and seasons negligible, and lets a few be large.
        sizes = _CALENDAR_SPREAD * nuisances[..., 1:] ** 3
        if self._trend_has_rival:  # with a tighter prior than the covariate's, the trend would always lose to it
            sizes[..., -1] = EFFECT_SPREAD * nuisances[..., -1]
        calendar = sizes / self._spectra.spreads_after(memory)
        beta = [coefficients.beta, scales.log_rate_sd * start, scales.log_rate_sd * calendar]
        flat = flatten(coefficients._replace(beta=np.dstack(beta + [-coefficients.b] * self._deseasonalised)))
        if self._risk is None:
            return flat
        return np.hstack([flat, self._risk.from_normals(normals[:, self._nuisances.stop :], scales.log_rate_sd)])
