"""A model with a hidden risk: its parameters, its likelihood on normals, and how it is fitted."""

from dataclasses import replace
from typing import Self

import numpy as np

from mspllar.core import Floats, flatten
from mspllar.errors import InputError
from mspllar.inference.estimator import Estimator, Search
from mspllar.inference.parametrisation import Parametrisation
from mspllar.inference.posterior import Posterior
from mspllar.inference.target import Target
from mspllar.memo import lazy
from mspllar.models.hidden_risk.likelihood import FINE, RiskLikelihood
from mspllar.models.hidden_risk.risks import RISKS
from mspllar.models.hidden_risk.sample import RiskSample
from mspllar.models.model import Benchmarks, Model
from mspllar.models.switching.estimation.prior import ModelTarget
from mspllar.models.switching.model import LONGEST_EXPLORED, SwitchingModel
from mspllar.models.switching.parameters import Parameters
from mspllar.text import capitalised, listed

_STARTS = 8
_FEWEST_STARTS = 4


class RiskParametrisation(Parametrisation):
    """The names of the one regime's coefficients, and then the risk's own."""

    remedy = "Try a simpler hidden risk, or fewer terms"

    def __init__(self, model: SwitchingModel) -> None:
        self.structure = model._structure
        self.risk = RISKS[model.specification.frailty]
        self._terms = [name.term for name in self.risk.names]
        if taken := set(self._terms) & set(model.data.exog_names):
            raise InputError(
                f"The hidden risk has a parameter named {taken.pop()!r}. Give that covariate another name."
            )
        self.presumed = frozenset(name.term for name in self.risk.names if name.scale != "linear")
        super().__init__([*self.structure.names.values(), *self.risk.names])

    @lazy
    def free_labels(self) -> list[str]:
        return [*self.structure.free_labels, *map(str, self.risk.names)]

    @lazy
    def fixed_labels(self) -> list[str]:
        return self.structure.fixed_labels

    def _split(self, values: Floats) -> list[Floats]:
        return np.split(values, [-len(self._terms)], axis=-1)

    def reported(self, flat: Floats) -> Floats:
        coefficients, own = self._split(flat)
        return np.concatenate([self.structure.reported(coefficients), own], axis=-1)

    def from_free_values(self, values: Floats) -> Floats:
        coefficients, own = self._split(values)
        return np.concatenate([self.structure.from_free_values(coefficients), own], axis=-1)

    def parameters(self, row: Floats) -> Parameters:
        coefficients, own = self._split(row)
        plain = self.structure.parameters(self.structure.sizes.unflatten(coefficients))
        return replace(plain, risk=dict(zip(self._terms, own, strict=True)))

    def row(self, parameters: Parameters) -> Floats:
        """After checking that they suit this risk."""
        given = parameters.risk or {}
        if set(given) != set(self._terms):
            raise InputError(f"For {self.risk.title}, risk must be a dictionary of {listed(self._terms)}.")
        own = np.array([given[term] for term in self._terms])
        if not self.risk.is_defined(own):
            raise InputError(
                "The hidden risk needs correlations between -1 and 1, no negative standard deviation or chance, and "
                "chances that add up to at most 1."
            )
        return np.append(flatten(self.structure.coefficients(parameters)), own)


class RiskTarget(Target):
    """The normals are those of the regime's free coefficients, then the risk's."""

    def __init__(self, model: SwitchingModel) -> None:
        self.names = RiskParametrisation(model)
        self._plain = ModelTarget(model.with_options(frailty="none"))
        objective = self._plain.objective
        self._likelihood = RiskLikelihood(objective.structure, objective.observations, self.names.risk, FINE)
        self.size = len(self.names.free_labels)
        self.noise = objective.noise + FINE

    def _risk(self, normals: Floats) -> Floats:
        return self.names.risk.from_normals(normals[:, self._plain.size :], self._plain.prior.scales.log_rate_sd)

    def loglike(self, normals: Floats) -> Floats:
        coefficients = self._plain.objective.space.unpack(self._plain.thetas(normals))
        return self._likelihood.loglike(np.hstack([flatten(coefficients), self._risk(normals)]))

    def rows(self, normals: Floats) -> Floats:
        """In the user's units."""
        coefficients = self._plain.objective.coefficients(self._plain.thetas(normals))
        return np.hstack([flatten(coefficients), self._risk(normals)])


class HiddenRiskModel(SwitchingModel):
    """It has the predictor and the families of one regime. Its likelihood integrates the risk out."""

    _sample_type = RiskSample
    _search = Model._search
    _infer = Model._infer

    @property
    def _parametrisation(self) -> RiskParametrisation:
        return RiskParametrisation(self)

    def _posterior(self, search: Search) -> Posterior:
        key = self.data.fingerprint(), self.specification
        starts = _FEWEST_STARTS if len(self.data.counts) > LONGEST_EXPLORED else _STARTS
        return Posterior(RiskTarget(self), search, key, starts, self._why_local())

    def _as_fitted(self, estimator: Estimator) -> Self:
        """There is one likelihood, and feedback is left out if it has nothing to carry forward."""
        has_memory = bool(self.specification.lags or self.data.exog_names)
        return self.with_options(method="ehg", feedback=self.specification.feedback and has_memory)

    def _parameters(self, row: Floats) -> Parameters:
        return self._parametrisation.parameters(row)

    def _row(self, parameters: Parameters) -> Floats:
        self._checked(parameters)
        return self._parametrisation.row(parameters)

    def _loglikes(self, stack: Floats) -> Floats:
        risk = self._parametrisation.risk
        defined = risk.is_defined(stack[:, -len(risk.names) :])
        values = np.full(len(stack), -np.inf)
        values[defined] = RiskLikelihood(self._structure, self._observations(), risk).loglike(stack[defined])
        return values

    def _needs_closed_form(self, what: str) -> None:
        raise InputError(f"{what} needs a model without a hidden risk, whose likelihood is in closed form.")

    def _description(self) -> tuple[str, str]:
        kind = "autoregression" if self.specification.lags else "regression"
        return f"{capitalised(self._structure.family.title)} {kind}", self._parametrisation.risk.title

    def _benchmarks(self) -> Benchmarks:
        plain = Benchmarks.of(self.with_options(frailty="none"))
        name = "Hidden risk and contagion" if self.specification.lags else "Hidden risk"
        return plain._replace(models={name: self, **plain.models}, tested=name)
