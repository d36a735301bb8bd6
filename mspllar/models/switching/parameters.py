"""The values of a model's parameters, in the user's units."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from mspllar.core import Floats
from mspllar.errors import DataWarning, InputError
from mspllar.samples.frames import covariate_name

# The fields that only some families take.
SHAPE_FIELDS = {"phi": 'family="negbin" or "zinb"', "extra_zeros": 'family="zip" or "zinb"'}
INTERCEPT = "const"
_ROW_SUM_TOLERANCE = 1e-3  # admits probabilities rounded for print


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, with one entry or row per regime.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers.")
    array.flags.writeable = False
    return array


def _named_numbers(name: str, values: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(values, Mapping) or (numbers := _numbers(name, list(values.values()))).ndim != 1:
        raise InputError(f"{name} must be a dictionary with a number under each name.")
    return dict(zip(map(str, values), numbers.tolist(), strict=True))


def _per_regime(name: str, values: ArrayLike, regimes: int, dimensions: int) -> Floats:
    array = _numbers(name, values)
    if len(array) != regimes or array.ndim > dimensions:
        each = "entry" if dimensions == 1 else "entry or row"
        raise InputError(f"{name} needs one {each} for each of the {regimes} regimes; its shape is {array.shape}.")
    return array


def _transitions(values: ArrayLike, regimes: int) -> Floats:
    gamma = _numbers("gamma", values)
    if gamma.shape != (regimes, regimes):
        raise InputError(f"gamma must be {regimes} by {regimes}, like d; its shape is {gamma.shape}.")
    sums = gamma.sum(axis=1, keepdims=True)
    excess = abs(sums - 1).max()
    if gamma.min() < 0 or excess > _ROW_SUM_TOLERANCE:
        raise InputError("Each row of gamma must hold probabilities that sum to 1.")
    return _numbers("gamma", gamma / sums) if excess > 1e-14 else gamma


def _log_odds(values: ArrayLike | Mapping[str, Any], regimes: int) -> Floats:
    """Adding a number to a whole row changes no chance, so staying is set to zero."""
    if isinstance(values, Mapping):
        if INTERCEPT not in values:
            raise InputError(f"tvtp needs the intercepts, under {INTERCEPT!r}.")
        layers = [values[INTERCEPT], *(each for name, each in values.items() if name != INTERCEPT)]
        values = np.moveaxis(_numbers("tvtp", layers), 0, -1)
    odds = _numbers("tvtp", values)
    if odds.ndim != 3 or odds.shape[:2] != (regimes, regimes) or odds.shape[2] < 2:
        raise InputError(
            f"tvtp needs a {regimes} by {regimes} matrix of intercepts, and one of slopes for each covariate, along "
            f"its last axis; its shape is {odds.shape}."
        )
    return _numbers("tvtp", odds - odds.diagonal().T[:, None])


@dataclass(frozen=True, init=False, eq=False)
class Parameters:
    """Parameter values in the user's units, with one entry or row per regime. They cannot be changed.

    Parameters
    ----------
    d : array_like
        The level.
    a : array_like, optional
        The feedback; zero by default.
    b : array_like, optional
        The contagion, regimes x lags if there are several lags; zero by default.
    gamma : array_like, optional
        gamma[i][j] is the probability of moving from regime i to j. One regime needs none.
    beta : array_like or DataFrame or dict, optional
        The covariates' effects, regimes x covariates. A dictionary or DataFrame also names them.
    phi : array_like, optional
        The negative binomial's dispersion: variance = mean + mean**2 / phi.
    extra_zeros : array_like, optional
        Under zero inflation, the chance that a count is zero whatever its intensity.
    tvtp : array_like or dict, optional
        In place of gamma, for a model with `exog_tvtp`. The log odds of moving from regime i to j, against staying, are
        tvtp[i][j][0] + tvtp[i][j][1:] @ z. A dictionary has a matrix for "const" and for each covariate. gamma and
        delta are then those at z = 0.
    risk : dict, optional
        For a model with `frailty`, a dictionary of the hidden risk's parameters, such as risk_sd and risk_rho.
    covariates, drivers : list of str, optional
        The names of the covariates of beta and of tvtp, by which a model matches them to its own. A fit's parameters
        have them.

    Examples
    --------
    >>> truth = Parameters(d=[1.0, 0.3], a=[0.2, 0.4], b=[0.3, 0.5], gamma=[[0.9, 0.1], [0.3, 0.7]])
    >>> truth.delta.round(2)
    array([0.75, 0.25])
    """

    d: Floats
    a: Floats
    b: Floats
    gamma: Floats
    beta: Floats | None
    phi: Floats | None
    extra_zeros: Floats | None
    tvtp: Floats | None
    covariates: tuple[str, ...] | None
    drivers: tuple[str, ...] | None
    risk: Mapping[str, float] | None = None

    def __init__(
        self,
        d: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
        beta: ArrayLike | pd.DataFrame | Mapping[str, Any] | None = None,
        phi: ArrayLike | None = None,
        *,
        extra_zeros: ArrayLike | None = None,
        tvtp: ArrayLike | Mapping[str, Any] | None = None,
        covariates: Sequence[str] | None = None,
        drivers: Sequence[str] | None = None,
        risk: Mapping[str, float] | None = None,
    ) -> None:
        if isinstance(beta, Mapping | pd.DataFrame) and not isinstance(beta.keys(), pd.RangeIndex):
            covariates = list(beta)
            beta = np.atleast_2d(_numbers("beta", [beta[name] for name in beta]).T)
        regimes = len(_numbers("d", d))
        odds = None if tvtp is None else _log_odds(tvtp, regimes)
        if odds is not None:
            at_zero = softmax(odds[..., 0], axis=1)
            if gamma is not None and not np.allclose(_transitions(gamma, regimes), at_zero):
                raise InputError("Give gamma or tvtp, not both: the intercepts in tvtp take the place of gamma.")
            gamma = at_zero
        if isinstance(tvtp, Mapping):
            drivers = [name for name in tvtp if name != INTERCEPT]
        if regimes == 0 or (gamma is None and regimes > 1):
            raise InputError("Give one d per regime and, for several regimes, the transition matrix gamma.")
        a, b = (np.zeros(regimes) if x is None or _numbers("a and b", x).size == 0 else x for x in (a, b))
        effects = None if beta is None else _per_regime("beta", beta, regimes, 2)  # type: ignore[arg-type]
        driven = drivers and odds is not None and len(drivers) == odds.shape[2] - 1
        self.__dict__.update(
            d=_per_regime("d", d, regimes, 1),
            a=_per_regime("a", a, regimes, 1),
            b=_per_regime("b", b, regimes, 2),
            gamma=_transitions([[1.0]] if gamma is None else gamma, regimes),
            beta=None if effects is None or effects.size == 0 else effects.reshape(regimes, -1),
            phi=None if phi is None else _per_regime("phi", phi, regimes, 1),
            extra_zeros=None if extra_zeros is None else _per_regime("extra_zeros", extra_zeros, regimes, 1),
            tvtp=odds,
            risk=None if risk is None else _named_numbers("risk", risk),
            drivers=tuple(map(str, drivers or ())) if driven else None,
        )
        named = self.beta is not None and covariates is not None and len(covariates) == self.beta.shape[1]
        self.__dict__["covariates"] = tuple(map(str, covariates or ())) if named else None
        if self.phi is not None and self.phi.min() <= 0:
            raise InputError("phi must be positive.")
        if self.extra_zeros is not None and not 0 <= self.extra_zeros.min() <= self.extra_zeros.max() < 1:
            raise InputError("extra_zeros must be at least 0 and less than 1.")

    @property
    def k_regimes(self) -> int:
        """The number of regimes."""
        return len(self.d)

    @property
    def delta(self) -> Floats:
        """The long-run share of time in each regime."""
        if np.linalg.cond(_balance(self.gamma)) > 1e14:
            raise InputError(
                "gamma has no single stationary distribution: some regimes never lead to each other. "
                "Give the moves between them a small positive probability."
            )
        return np.maximum(stationary_distribution(self.gamma), 0.0)

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, such that `Parameters(**p.to_dict())` equals `p`."""
        arrays = {name: value.tolist() for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return arrays | ({} if self.risk is None else {"risk": dict(self.risk)})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(tuple(self.d))

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.to_dict().items() if value is not None)
        return f"Parameters({', '.join(given)})"


def unchecked(covariates: tuple[str, ...], drivers: tuple[str, ...], **values: Floats | None) -> Parameters:
    """For the optimiser's own output, which has the right shapes and is not changed afterwards."""
    parameters = object.__new__(Parameters)
    for array in values.values():
        if array is not None:
            array.flags.writeable = False
    parameters.__dict__.update(values, covariates=covariates or None, drivers=drivers or None)
    return parameters


def _positions(own: tuple[str, ...] | None, names: tuple[str, ...]) -> list[int] | None:
    """Where each of a model's covariates is among the parameters' `own`; None if there is nothing to change."""
    if own is None or own == names or len(own) != len(names):
        return None
    own = tuple(map(covariate_name, own))
    if set(own) == set(names):
        return [own.index(name) for name in names]
    if not any(all(re.fullmatch(r"[xz]?\d+", name) for name in each) for each in (own, names)):
        both = f"The parameters are for the covariates {', '.join(own)}, and the model has {', '.join(names)}."
        if set(own) & set(names):
            raise InputError(f"{both} Give them the same names.")
        warnings.warn(f"{both} They were matched in that order.", DataWarning, stacklevel=4)
    return list(range(len(names)))


def in_order_of(covariates: tuple[str, ...], drivers: tuple[str, ...], parameters: Parameters) -> Parameters:
    """With beta and tvtp in the order of a model's covariates. Where either has no names, the order stays."""
    beta = getattr(parameters, "beta", None)
    tvtp = getattr(parameters, "tvtp", None)
    if beta is not None and (order := _positions(parameters.covariates, covariates)):
        parameters = replace(parameters, beta=beta[:, order], covariates=covariates)
    if tvtp is not None and (order := _positions(parameters.drivers, drivers)):
        parameters = replace(parameters, tvtp=tvtp[..., [0, *(k + 1 for k in order)]], drivers=drivers)
    return parameters


def _balance(gamma: Floats) -> Floats:
    """Built from the moves alone, since 1 - gamma[i, i] loses the digits of a small probability."""
    identity = np.eye(gamma.shape[-1])
    moves = gamma * (1 - identity)
    balance = moves - identity * moves.sum(axis=-1, keepdims=True)
    balance[..., -1] = 1
    return balance


def stationary_distribution(gamma: Floats) -> Floats:
    """Of one transition matrix, or a stack of them."""
    return np.linalg.inv(_balance(gamma))[..., -1, :]  # type: ignore[return-value]
