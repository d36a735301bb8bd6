"""Rival explanations of why counts cluster, each as a likelihood on standard normals. See docs/verdict.md.

All of them allow for more than Poisson variance, a trend and seasons, so that none wins by being the only one that can
absorb those.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

from mspllar.core import Flags, Floats, flatten
from mspllar.core.hidden.jumps import filter_jumps, jump_dynamics
from mspllar.core.hidden.laplace import arma_dynamics, integrate_risk, new_memory
from mspllar.core.hidden.log_means import LogMeans, ParameterSets, new_log_means
from mspllar.core.objective import VALUE
from mspllar.core.observations import INIT_GIVEN
from mspllar.inference import Target
from mspllar.models.model import Model
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.estimation.prior import Prior
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parts.part import Spectra
from mspllar.models.switching.parts.predictor import STABILITY_BOUND, persistence
from mspllar.models.switching.specification import Specification
from mspllar.models.switching.structure import structure_of
from mspllar.sources.calendar_terms import TREND, calendar_terms
from mspllar.sources.frequency import frequency_of

Frailty = Literal["none", "simple", "smooth", "rich", "jumping"]

_FRAILTY_NORMALS = {"none": 0, "simple": 2, "smooth": 3, "rich": 4, "jumping": 5}
# Centres and spreads.
_LOG_SIZE = (np.log(0.5), 1.0)  # of the hidden risk's standard deviation, over that of the log rates
_LOGIT_MEMORY = (2.0, 1.75)  # of each root of its autoregression
_RICH = ((2.5, 1.25), (-0.75, 1.25), (0.0, 1.0))  # of the artanh of two partial autocorrelations and a moving average
_LOG_DRIFT, _LOG_JUMP = (np.log(0.25), 1.5), (0.0, 0.75)  # as _LOG_SIZE: between jumps, and of a jump
_LOGIT_JUMP_MEMORY = (4.0, 1.75)
_LOGIT_JUMPS = ((-3.3, 1.25), (-4.3, 1.25))  # of twice the chances of a lasting jump and of a passing one
_CALENDAR_SPREAD = 0.1


class Explanation(NamedTuple):
    """One account of the clustering, with its `prior` probability."""

    name: str
    prior: float
    regimes: int = 1
    contagious_regimes: int = 0
    frailty: Frailty = "none"


EXPLANATIONS = (
    Explanation("nothing", 1 / 12),
    Explanation("regimes", 1 / 12, regimes=2),
    Explanation("frailty", 1 / 12, frailty="simple"),
    Explanation("smooth_frailty", 1 / 12, frailty="smooth"),
    Explanation("rich_frailty", 1 / 12, frailty="rich"),
    Explanation("jumping_frailty", 1 / 12, frailty="jumping"),
    Explanation("contagion", 1 / 8, contagious_regimes=1),
    Explanation("contagion_in_both", 1 / 12, regimes=2, contagious_regimes=2),
    Explanation("contagion_in_one", 1 / 12, regimes=2, contagious_regimes=1),
    Explanation("frailty_and_contagion", 1 / 8, contagious_regimes=1, frailty="simple"),
    Explanation("jumps_and_contagion", 1 / 12, contagious_regimes=1, frailty="jumping"),
)


def plain_model(model: Model, most_periods: int = 0) -> SwitchingModel:
    """Just what the explanations take from a model: its lags, and its data or their latest periods."""
    latest = model.data.rows(slice(-most_periods, None))
    latest = latest.with_roles(latest.covariate_names, ())  # whatever the economy drives must not pass for contagion
    return SwitchingModel(latest, Specification(1, lags=model.specification.lags or (1,)))


def _calendar(model: Model) -> Floats:
    """The trend and the first seasonal waves, standardised, if the model lacks them."""
    index, names = model.data.index, model.data.covariate_names
    seasonal = frequency_of(index).per_year > 1 and len(index) >= 2 * frequency_of(index).per_year
    calendar = calendar_terms(index, int(seasonal), trend=False).assign(**{TREND: np.arange(len(index))})
    lacking = calendar.drop(columns=list(names), errors="ignore").to_numpy(float)
    return (lacking - lacking.mean(axis=0)) / lacking.std(axis=0)


def _scaled(prior: tuple[float, float], normal: Floats) -> Floats:
    return prior[0] + prior[1] * normal


class Rival(Target):
    """An explanation of one model's data, with that model's lags.

    Its normals are those of the coefficients, then of the nuisances, then of the hidden risk. The recursion starts at
    the sample's mean, and the first nuisance is how far from it the series really began. The others are the calendar.
    """

    def __init__(self, model: Model, explanation: Explanation) -> None:
        self.explanation, contagious, calendar = explanation, explanation.contagious_regimes, _calendar(model)
        nuisances = np.column_stack([np.arange(len(calendar)) == 0, calendar])
        self._calendar = Spectra.of(nuisances[:, 1:])
        lags = (model.specification.lags or (1,)) if contagious else ()
        specification = Specification(explanation.regimes, "negbin", lags=lags, shared=("phi",))
        plain = Objective(SwitchingModel(model.data, specification))
        immune, given = explanation.regimes - contagious if contagious else 0, plain.observations
        self._prior = Prior(plain.structure, given, positive=True, immune=immune)
        columns = len(model.data.covariate_names) + nuisances.shape[1]
        self._structure = structure_of(specification, tuple(f"x{k}" for k in range(columns)))
        self._observations = given._replace(
            covariates=np.ascontiguousarray(np.column_stack([given.covariates, nuisances])),
            covariate_means=np.append(given.covariate_means, np.zeros(nuisances.shape[1])),
            init=INIT_GIVEN,
            given_start=(0.0, float(given.regressors[0, given.seen].mean())),  # the optimiser's mean rate is 1
        )
        self._nuisances = slice(self._prior.size, self._prior.size + nuisances.shape[1])
        self.log_copies = self._prior.log_copies
        self.size = self._nuisances.stop + _FRAILTY_NORMALS[explanation.frailty]

    def draw(self, generator: np.random.Generator, number: int) -> Floats:
        return self._prior.draw(generator, number, self.size)

    def in_order(self, normals: Floats) -> Flags:
        return self._prior.in_order(normals)

    def loglike(self, normals: Floats) -> Floats:
        if self.explanation.frailty == "none":
            return self._structure.evaluate(self._observations, self._flat(normals), VALUE).values
        observations, form, (sets, base) = self._observations, self._structure.form(), self._sets(normals)
        if self.explanation.frailty == "jumping":
            filter_jumps(observations, form, sets, base)
        else:
            integrate_risk(observations, form, sets, base, new_memory(observations))
        return sets.loglikes

    def hidden_risk(self, normals: Floats) -> tuple[Floats, Floats]:
        """By period, the mean and the variance of a risk that does not jump, over these draws."""
        memory = new_memory(self._observations, len(normals))
        integrate_risk(self._observations, self._structure.form(), *self._sets(normals), memory)
        return memory.modes.mean(axis=0), memory.modes.var(axis=0) + memory.variances.mean(axis=0)

    def _flat(self, normals: Floats) -> Floats:
        coefficients, nuisances = self._prior.coefficients(normals), normals[:, None, self._nuisances]
        start = nuisances[..., :1] * persistence(coefficients)[..., None]
        memory = self._prior.scales.memory(coefficients.a, coefficients.b.sum(axis=-1))
        # The cube leaves most trends and seasons negligible, and lets a few be large.
        calendar = _CALENDAR_SPREAD * nuisances[..., 1:] ** 3 / self._calendar.spreads_after(memory)
        effects = self._prior.scales.log_rate_sd * np.dstack([start, calendar])
        return flatten(coefficients._replace(beta=np.dstack([coefficients.beta, effects])))

    def _sets(self, normals: Floats) -> tuple[ParameterSets, LogMeans]:
        dynamics = self._dynamics(*normals[:, self._nuisances.stop :].T)
        sets = ParameterSets(np.ascontiguousarray(self._flat(normals)), dynamics, np.empty(len(normals)))
        return sets, new_log_means(self._observations, self._structure.sizes, sets)

    def _dynamics(self, size: Floats, memory: Floats, *others: Floats) -> Floats:
        log_rate_sd = self._prior.scales.log_rate_sd
        if self.explanation.frailty == "jumping":
            drift, jump = (
                log_rate_sd * np.exp(_scaled(*each)) for each in ((_LOG_DRIFT, size), (_LOG_JUMP, others[0]))
            )
            chances = (0.5 * expit(_scaled(*each)) for each in zip(_LOGIT_JUMPS, others[1:], strict=True))
            return jump_dynamics(STABILITY_BOUND * expit(_scaled(_LOGIT_JUMP_MEMORY, memory)), drift, jump, *chances)
        deviation = log_rate_sd * np.exp(_scaled(_LOG_SIZE, size))
        if self.explanation.frailty in ("simple", "smooth"):  # one positive root, or two
            one, two = (
                *(STABILITY_BOUND * expit(_scaled(_LOGIT_MEMORY, each)) for each in (memory, *others)),
                0 * size,
            )[:2]
            return arma_dynamics((one + two) / (1 + one * two), -one * two, 0 * size, deviation)
        first, second, moving_average = (
            (1 - 1e-6) * np.tanh(_scaled(*each)) for each in zip(_RICH, (memory, *others), strict=True)
        )
        return arma_dynamics(first, second, moving_average, deviation)
