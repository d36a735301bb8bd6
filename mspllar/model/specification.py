"""The form of a model, apart from its data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from mspllar.core.arrays import FEEDBACK, FIRST_LAG, LEVEL, Floats, Variant
from mspllar.errors import InputError
from mspllar.limits import MAX_LAG, MAX_REGIMES
from mspllar.model.parameters import Parameters, unchecked

CHOICES = {
    "family": ("poisson", "negbin"),
    "link": ("log", "identity"),
    "method": ("ehg", "exact", "transposed"),
    "init": ("paper", "marginal", "first"),  # in the order of the kernels' INIT_ codes
}
MAX_LAGS = 12


def whole_number(name: str, value: Any, low: int, high: float) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"from {low:,} to {high:,}" if np.isfinite(high) else f"of at least {low:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def probability(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}.")


def _as_tuple(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


@dataclass(frozen=True)
class Specification:
    k_regimes: int = 2
    family: str = "poisson"
    link: str = "log"
    lags: tuple[int, ...] = (1,)
    feedback: bool = True
    shared: tuple[str, ...] = ()
    method: str = "ehg"
    init: str = "paper"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            one_of(name, getattr(self, name), choices)
        lags = tuple(whole_number("Each lag", lag, 1, MAX_LAG) for lag in _as_tuple(self.lags))
        if list(lags) != sorted(set(lags)) or len(lags) > MAX_LAGS:
            raise InputError(f"Give at most {MAX_LAGS} lags, each once and in ascending order, not {lags}.")
        self.__dict__.update(
            k_regimes=whole_number("The number of regimes", self.k_regimes, 1, MAX_REGIMES),
            lags=lags,
            feedback=bool(self.feedback),
            shared=tuple(map(str, _as_tuple(self.shared))),
        )

    @property
    def lag_names(self) -> list[str]:
        return ["b" if lag == 1 else f"b{lag}" for lag in self.lags]

    @property
    def first_covariate(self) -> int:
        """The column of the first beta in a row of coefficients."""
        return FIRST_LAG + len(self.lags)

    @property
    def path_dependent(self) -> bool:
        """Whether the predictor depends on past regimes; if not, every method is exact."""
        return self.feedback and self.k_regimes > 1

    def variant(self, bins: int = 1) -> Variant:
        transposed = self.method == "transposed" and bins == 1
        init = CHOICES["init"].index(self.init)
        return Variant(self.family == "negbin", self.link == "identity", transposed, init, bins)

    def columns(self, covariates: tuple[str, ...]) -> dict[str, int]:
        """The coefficients in the model, each with its place in a regime's row."""
        columns = {"a": FEEDBACK} if self.feedback else {}
        columns |= {name: FIRST_LAG + k for k, name in enumerate(self.lag_names)}
        columns["d"] = LEVEL
        columns |= {name: self.first_covariate + k for k, name in enumerate(covariates)}
        if self.family == "negbin":
            columns["phi"] = self.first_covariate + len(covariates)
        return columns

    def _groups(self, covariates: tuple[str, ...]) -> dict[str, list[str]]:
        """What each name in `shared` stands for: "b" is every lag and "beta" every covariate."""
        groups = {name: [name] for name in self.columns(covariates)}
        return {
            name: members
            for name, members in (groups | {"b": self.lag_names, "beta": [*covariates]}).items()
            if members
        }

    def sharing_only(self, covariates: tuple[str, ...]) -> "Specification":
        """This specification without the shared names that a model of `covariates` lacks."""
        return replace(self, shared=tuple(name for name in self.shared if name in self._groups(covariates)))

    def shared_columns(self, covariates: tuple[str, ...]) -> frozenset[int]:
        if not self.shared:
            return frozenset()
        columns, groups = self.columns(covariates), self._groups(covariates)
        for name in self.shared:
            if name not in groups:
                raise InputError(f"Cannot share {name!r}: this model's coefficients are {', '.join(columns)}.")
        return frozenset(columns[member] for name in self.shared for member in groups[name])

    def coefficients(self, parameters: Parameters, covariates: int) -> Floats:
        """The kernels' rows of coefficients, after checking that `parameters` suit this model."""
        if not isinstance(parameters, Parameters):
            raise InputError("Give the parameter values as mspllar.Parameters(d=..., a=..., b=..., gamma=...).")
        regimes, b = self.k_regimes, parameters.b.reshape(parameters.k_regimes, -1)
        effects = 0 if parameters.beta is None else parameters.beta.shape[1]
        if parameters.k_regimes != regimes:
            raise InputError(f"The parameters have {parameters.k_regimes} regimes; the model has {regimes}.")
        if effects != covariates:
            raise InputError(f"beta needs one column per covariate: {covariates}, not {effects}.")
        if b.shape[1] != len(self.lags) and b.any():
            raise InputError(f"b needs one column for each of the lags {self.lags}, not {b.shape[1]}.")
        if not self.feedback and parameters.a.any():
            raise InputError("a must be zero in a model with feedback=False.")
        if (parameters.phi is None) == (self.family == "negbin"):
            raise InputError('phi must be given for family="negbin", and only for it.')
        rows = np.zeros((regimes, self.first_covariate + covariates + 1))
        rows[:, LEVEL], rows[:, FEEDBACK] = parameters.d, parameters.a
        if b.shape[1] == len(self.lags):
            rows[:, FIRST_LAG : self.first_covariate] = b
        if parameters.beta is not None:
            rows[:, self.first_covariate : -1] = parameters.beta
        if parameters.phi is not None:
            rows[:, -1] = 1 / parameters.phi
        return rows

    def check_defined(self, rows: Floats) -> None:
        """Refuse coefficients for which the model has no start value or no positive mean."""
        persistence = rows[:, FEEDBACK : self.first_covariate].sum(axis=1)
        if self.init != "first" and (abs(persistence - 1) < 1e-12).any():
            raise InputError('With a + b = 1 the start value d / (1 - a - b) is undefined. Use init="first".')
        if self.link == "identity" and (rows.min() < 0 or rows[:, LEVEL].min() <= 0 or persistence.max() >= 1):
            raise InputError("The identity link needs d > 0, no negative a, b or beta, and a + b < 1.")

    def parameters(self, rows: Floats, gamma: Floats) -> Parameters:
        b, beta = rows[:, FIRST_LAG : self.first_covariate], rows[:, self.first_covariate : -1]
        return unchecked(
            d=rows[:, LEVEL],
            a=rows[:, FEEDBACK],
            b=b if len(self.lags) > 1 else b.sum(axis=1),
            gamma=gamma,
            beta=beta if beta.size else None,
            phi=1 / rows[:, -1] if self.family == "negbin" else None,
        )
