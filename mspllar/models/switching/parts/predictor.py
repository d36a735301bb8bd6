"""The predictor: eta = d + a * (last eta) + b @ (lagged counts) + beta @ covariates, and its link to the mean."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from mspllar.core import Coefficients, Flags, Floats, Integers, Observations
from mspllar.core import predictor as kernels
from mspllar.core.observations import INIT_FIRST, INIT_MARGINAL, INIT_PAPER
from mspllar.errors import InputError
from mspllar.models.switching.parameters import Parameters
from mspllar.models.switching.parts.part import Blocks, Constraint, Term, TermPart, column_spreads
from mspllar.samples.dataset import Dataset

INITS = {"paper": INIT_PAPER, "marginal": INIT_MARGINAL, "first": INIT_FIRST}
STABILITY_BOUND = 0.999
_SMALLEST_LEVEL = 1e-8
_LARGEST_LOG_MEAN = 150.0  # keeps fourth powers finite


def lag_name(lag: int) -> str:
    return "b" if lag == 1 else f"b{lag}"


def persistence(coefficients: Coefficients) -> Floats:
    """a + b, by regime."""
    return coefficients.a + coefficients.b.sum(axis=-1)


class Units(NamedTuple):
    """The optimiser's, in which rates and covariates are near 1 in size.

    The change is exact: it moves d and beta, and neither the likelihood nor any other coefficient.
    """

    identity: bool
    rate: float
    centres: Floats
    scales: Floats

    def covariates(self, values: Floats) -> Floats:
        return (values - self.centres) / self.scales

    def _shift(self, coefficients: Coefficients, beta: Floats) -> Floats:
        return (1 - persistence(coefficients)) * np.log(self.rate) - beta @ self.centres

    def to_users(self, coefficients: Coefficients) -> Coefficients:
        beta = coefficients.beta / self.scales
        if self.identity:
            return coefficients._replace(d=coefficients.d * self.rate, beta=beta * self.rate)
        return coefficients._replace(d=coefficients.d + self._shift(coefficients, beta), beta=beta)

    def from_users(self, coefficients: Coefficients) -> Coefficients:
        beta = coefficients.beta * self.scales
        if self.identity:
            return coefficients._replace(d=coefficients.d / self.rate, beta=beta / self.rate)
        return coefficients._replace(d=coefficients.d - self._shift(coefficients, coefficients.beta), beta=beta)


class Predictor(TermPart):
    def __init__(
        self,
        places: Coefficients,
        link: str,
        lags: tuple[int, ...],
        feedback: bool,
        init: str,
        covariates: tuple[str, ...],
    ) -> None:
        super().__init__(places)
        self.identity = link == "identity"
        self.lags = lags
        self.feedback = feedback
        self.init = INITS[init]
        self.covariates = covariates
        interior = 0.5 / (2 + len(lags))
        self.terms = (
            *([Term("a", "a", places.a.astype(int), interior)] if feedback else []),
            *(Term(lag_name(lag), "b", places.b[:, k].astype(int), interior) for k, lag in enumerate(lags)),
            Term("d", "d", places.d.astype(int), interior),
            *(Term(name, "beta", places.beta[:, k].astype(int), interior) for k, name in enumerate(covariates)),
        )

    @property
    def places_by_regime(self) -> Integers:
        places = self.places
        return np.ascontiguousarray(np.column_stack([places.d, places.a, places.b, places.beta]), np.int64)

    def lag_transform(self, counts: Floats, exposure: Floats | float) -> Floats:
        return np.asarray(kernels.lag_transform(self.identity, counts, exposure, np.log(exposure)))

    def mean(self, eta: Floats, exposure: Floats) -> Floats:
        capped = eta if self.identity else np.minimum(eta, _LARGEST_LOG_MEAN)
        with np.errstate(invalid="ignore", divide="ignore"):  # in the log of the mean, which is not wanted
            return np.asarray(kernels.mean_of(self.identity, capped, exposure, np.log(exposure))[0])

    def constraints(self, regime: int) -> Iterator[Constraint]:
        d, a, b, beta = (
            block[regime].tolist() for block in (self.places.d, self.places.a, self.places.b, self.places.beta)
        )
        where = self.in_regime(regime)
        for sign in (1.0,) if self.identity else (1.0, -1.0):
            limit = f"{where} is at its limit of {sign * STABILITY_BOUND}"
            if not self.identity:
                yield Constraint([a], sign, STABILITY_BOUND, f"feedback (a){limit}")
            yield Constraint([a, *b], sign, STABILITY_BOUND, f"persistence (a + b){limit}")
        if self.identity:
            yield Constraint([d], -1.0, -_SMALLEST_LEVEL, f"the level (d){where} is at zero")
            words = {a: "feedback (a)"} | dict.fromkeys(b, "contagion (b)")
            words |= {place: f"the effect of covariate {k + 1}" for k, place in enumerate(beta)}
            yield from (Constraint([place], -1.0, 0.0, f"{what}{where} is at zero") for place, what in words.items())

    def blocks(self, parameters: Parameters) -> Blocks:
        b = parameters.b.reshape(self.regimes, -1)
        beta = np.zeros((self.regimes, 0)) if parameters.beta is None else parameters.beta
        if beta.shape[1] != len(self.covariates):
            raise InputError(f"beta needs one column per covariate: {len(self.covariates)}, not {beta.shape[1]}.")
        if b.shape[1] != len(self.lags):
            if b.any():
                raise InputError(f"b needs one column for each of the lags {self.lags}, not {b.shape[1]}.")
            b = np.zeros((self.regimes, len(self.lags)))
        if not self.feedback and parameters.a.any():
            raise InputError("a must be zero in a model with feedback=False.")
        return {"d": parameters.d, "a": parameters.a, "b": b, "beta": beta}

    def fields(self, coefficients: Coefficients) -> dict[str, Floats | None]:
        b = coefficients.b if len(self.lags) > 1 else coefficients.b.sum(axis=1)
        beta = coefficients.beta if self.covariates else None
        return {"d": coefficients.d, "a": coefficients.a, "b": b, "beta": beta}

    def _has_start(self, coefficients: Coefficients) -> Flags:
        return np.asarray((abs(persistence(coefficients) - 1) >= 1e-12).all(axis=-1) | (self.init == INIT_FIRST))

    def is_defined(self, coefficients: Coefficients) -> Flags:
        if not self.identity:
            return self._has_start(coefficients)
        slopes = np.concatenate([coefficients.a[..., None], coefficients.b, coefficients.beta], axis=-1)
        by_regime = (slopes >= 0).all(axis=-1) & (coefficients.d > 0) & (persistence(coefficients) < 1)
        return np.asarray(by_regime.all(axis=-1))

    def check_defined(self, coefficients: Coefficients) -> None:
        """Refuse coefficients for which the model has no start value or no positive mean."""
        if not self._has_start(coefficients):
            raise InputError('With a + b = 1 the start value d / (1 - a - b) is undefined. Use init="first".')
        if not self.is_defined(coefficients):
            raise InputError("The identity link needs d > 0, no negative a, b or beta, and a + b < 1.")

    def within_bounds(self, coefficients: Coefficients) -> Coefficients:
        """Rounding may leave an estimate a hair below zero."""
        if not self.identity:
            return coefficients
        return coefficients._replace(**{name: getattr(coefficients, name).clip(0) for name in ("a", "b", "beta")})

    def units(self, data: Dataset, shared: Collection[str]) -> Units:
        centres = scales = np.empty(0)
        if self.covariates:
            scales = column_spreads(data.covariates)
            # A shift moves into d, which it cannot do if d is bounded, or shared while the shift is not.
            movable = [not self.identity and ("d" not in shared or name in shared) for name in self.covariates]
            centres = data.covariates.mean(axis=0) * movable
        dynamics = (term.name for term in self.terms if term.group in ("a", "b"))
        rescalable = self.identity or "d" not in shared or all(name in shared for name in dynamics)
        exposure = 1.0 if data.exposure is None else data.exposure.mean()
        rate = float(max(data.observed.sum(), 1) / len(data.observed) / exposure) if rescalable else 1.0
        return Units(self.identity, rate, centres, scales)

    def random_start(self, observations: Observations, number: int, generator: np.random.Generator) -> Blocks:
        shape = (number, self.regimes)
        a = np.zeros(shape)
        b = np.zeros((*shape, len(self.lags)))
        # Half the regimes start near a unit root, where the best optima of persistent series lie.
        persistent = generator.random(shape) < 0.5
        total = np.where(persistent, generator.uniform(0.85, 0.995, shape), generator.uniform(0, 0.9, shape))
        if self.feedback:
            a = total * generator.uniform(0, 1, shape) ** 0.7
        if self.lags:
            b[..., 0] = total - a
        reversion = 1 - a - b.sum(axis=-1)

        rates = ((observations.counts[0] + 0.5) / observations.exposure)[observations.seen]
        levels = np.quantile(rates, generator.uniform(0.03, 1, shape))
        # Now and then a regime takes the largest count, so that an outlier can have one to itself.
        levels[generator.random(shape) < 0.03] = rates.max()
        effects = len(self.covariates)
        beta = generator.normal(0, 0.15, (*shape, effects)) * reversion[..., None] / max(effects, 1) ** 0.5
        if self.identity:
            return {"d": reversion * levels, "a": a, "b": b, "beta": abs(beta)}
        return {"d": reversion * np.log(levels) - beta @ observations.covariate_means, "a": a, "b": b, "beta": beta}

    def restated(self, smaller: Coefficients) -> Coefficients:
        """The coefficients of a model that lacks the last covariates, in this one."""
        lacking = len(self.covariates) - smaller.beta.shape[1]
        return smaller._replace(beta=np.pad(smaller.beta, ((0, 0), (0, lacking))))
