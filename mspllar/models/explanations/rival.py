"""An explanation as a likelihood on standard normals. See docs/verdict.md."""

from functools import partial

import numpy as np

from mspllar.core import Flags, Floats, flatten
from mspllar.core.objective import VALUE
from mspllar.inference.target import Target
from mspllar.models.explanations.calendar import Calendar
from mspllar.models.explanations.catalogue import CONFINED, Explanation, specification_of
from mspllar.models.hidden_risk.likelihood import ROUGH, RiskLikelihood
from mspllar.models.hidden_risk.risks import RISKS
from mspllar.models.mspllar import model_for
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.estimation.prior import Prior
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parts.part import Spectra
from mspllar.models.switching.parts.predictor import persistence
from mspllar.models.switching.parts.predictor_prior import EFFECT_SPREAD
from mspllar.samples.dataset import Dataset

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
