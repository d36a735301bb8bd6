"""The names of a model with a hidden risk: those of its one regime, then the risk's own."""

from dataclasses import replace

import numpy as np

from mspllar.core import Floats, flatten
from mspllar.errors import InputError
from mspllar.inference import Parametrisation
from mspllar.memo import lazy
from mspllar.models.frailty.risks import RISKS
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters
from mspllar.text import listed


class RiskParametrisation(Parametrisation):
    def __init__(self, model: SwitchingModel) -> None:
        self.structure, self.risk = model._structure, RISKS[model.specification.frailty]
        self._terms = [name.term for name in self.risk.names]
        if taken := set(self._terms) & set(model.data.exog_names):
            raise InputError(
                f"The hidden risk has a parameter named {taken.pop()!r}. Give that covariate another name."
            )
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
