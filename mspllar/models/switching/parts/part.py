"""What every part of a model tells the estimator about its own coefficients."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from mspllar.core import Coefficients, Flags, Floats, Integers, Observations
from mspllar.inference.parametrisation import ParameterName, Scale
from mspllar.models.switching.parameters import Parameters

Blocks = dict[str, Floats]  # fields of Coefficients
_BANDS = 24


def column_spreads(columns: Floats) -> Floats:
    """Standard deviations that do not overflow. A constant column has its own size."""
    sizes = np.maximum(abs(columns).max(axis=0), 1e-300)
    spreads = (columns / sizes).std(axis=0)
    return sizes * np.where(spreads > 0, spreads, 1.0)


class Free(NamedTuple):
    """One free parameter."""

    name: ParameterName
    weights: Mapping[int, float]  # by place in the flat vector; the first place holds the parameter itself
    interior: float  # a value well inside the constraints


class Constraint(NamedTuple):
    """sign * (the sum of the coefficients in these places) <= limit"""

    places: list[int]
    sign: float
    limit: float
    words: str  # what it means for it to bind


class Spectra(NamedTuple):
    """How the variance of some series is spread over bands of frequency."""

    frequencies: Floats  # in radians a period
    variances: Floats  # bands x series

    @classmethod
    def of(cls, columns: Floats) -> "Spectra":
        periods = len(columns)
        power = abs(np.fft.rfft(columns, axis=0)[1:]) ** 2
        firsts = np.unique(np.geomspace(1, len(power), _BANDS, endpoint=False).astype(int))
        centres = np.sqrt(firsts * (np.append(firsts[1:] - 1, len(power))))
        centres[0] = 0.0  # a trend builds up in full; otherwise a near unit root could bend it into any curve
        shares = np.add.reduceat(power, firsts - 1, axis=0) / power.sum(axis=0)
        return cls(2 * np.pi * centres / periods, shares * columns.var(axis=0))

    def spreads_after(self, memory: Floats) -> Floats:
        """The standard deviation of each series once it has passed through y(t) = x(t) + memory * y(t-1)."""
        memory = memory[..., None]
        return np.sqrt((1 / (1 + memory * (memory - 2 * np.cos(self.frequencies)))) @ self.variances)


class Scales(NamedTuple):
    """What the priors take from the data, in the optimiser's units, so that they depend on no unit or origin."""

    mean_count: float
    mean_exposure: float
    log_rate_sd: float  # how far the counts move, on the log scale
    covariate_means: Floats
    covariates: Spectra

    def memory(self, a: Floats, b: Floats) -> Floats:
        """How much of a change in the log mean is left a period later. Rare events pass little of it on through b."""
        return a + b * self.mean_count / (1 + self.mean_count)


class Part(ABC):
    """`places` holds each coefficient's position in the flat vector. Coefficients may come in stacks."""

    def __init__(self, places: Coefficients) -> None:
        self.places = places
        self.regimes = len(places.d)

    @abstractmethod
    def names(self) -> dict[ParameterName, int | None]:
        """What it reports, each with its place unless it is derived from others."""

    @abstractmethod
    def reported(self, flat: Floats) -> Floats:
        """The values of `names`. It must be analytic, since the delta method passes complex numbers."""

    @abstractmethod
    def free_parameters(self, shared: Collection[str]) -> Iterator[Free]: ...

    @abstractmethod
    def constraints(self, regime: int) -> Iterator[Constraint]: ...

    @abstractmethod
    def blocks(self, parameters: Parameters) -> Blocks:
        """Its coefficients, after checking that `parameters` suit it."""

    @abstractmethod
    def fields(self, coefficients: Coefficients) -> Mapping[str, Floats | None]:
        """The reverse of `blocks`: its fields of `Parameters`."""

    @abstractmethod
    def is_defined(self, coefficients: Coefficients) -> Flags:
        """Whether the model exists at these values, within the constraints or not."""

    @abstractmethod
    def random_start(self, observations: Observations, number: int, generator: np.random.Generator) -> Blocks:
        """A stack of start values, for observations in the optimiser's units."""

    def offsets(self) -> Mapping[int, float]:
        """By place, the coefficients that are not zero when every free parameter is."""
        return {}

    def from_reported(self, flat: Floats) -> None:
        """Turn reported values that stand in its places into coefficients."""
        return

    def in_regime(self, regime: int) -> str:
        return f" in regime {regime + 1}" if self.regimes > 1 else ""


class Term(NamedTuple):
    """A coefficient with a value in each regime."""

    name: str
    group: str  # `shared` takes this or the name
    places: Integers
    interior: float
    scale: Scale = "linear"


class TermPart(Part):
    """A part made of terms, each of which switches with the regime or is shared."""

    terms: tuple[Term, ...]

    def names(self) -> dict[ParameterName, int | None]:
        return {
            ParameterName(term.name, (regime + 1,), term.scale): int(place)
            for term in self.terms
            for regime, place in enumerate(term.places)
        }

    def reported(self, flat: Floats) -> Floats:
        return flat[..., [place for term in self.terms for place in term.places]]

    def free_parameters(self, shared: Collection[str]) -> Iterator[Free]:
        for term in self.terms:
            groups = [term.places] if term.name in shared else np.reshape(term.places, (-1, 1))
            for regime, places in enumerate(groups, 1):
                yield Free(ParameterName(term.name, (regime,), term.scale), dict.fromkeys(places, 1.0), term.interior)
