"""From simulated numbers of events to simulated losses, in a time that does not grow with those numbers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mspllar.core import Floats
from mspllar.errors import InputError, one_of

ONLY_SERIES = ""  # the name of a series that is not one of a panel
_LARGEST = 1e100
_MOST_SKEW = 1000  # the mean over the median; past it, the mean lies in draws too rare for any simulation


def check_amount(name: str, amount: object) -> None:
    if not (isinstance(amount, Real) and 0 < float(amount) < _LARGEST):
        raise InputError(f"{name} must be a positive number, not {amount!r}.")


def check_weight(weight: object) -> None:
    if not (isinstance(weight, Real) and 0 <= float(weight) < _LARGEST):
        raise InputError(f"A weight must be a number that is not negative, not {weight!r}.")


class Amounts(ABC):
    """Its methods take the chance of a larger amount, which keeps its digits far into the tail."""

    mean: float
    varies: bool

    @abstractmethod
    def exceeded(self, chance: Floats) -> Floats:
        """The amount that is exceeded with this chance."""

    @abstractmethod
    def moment_below(self, chance: Floats, power: int) -> Floats:
        """The mean of amount ** power, counting the largest `chance` of the amounts as zero."""


@dataclass(frozen=True)
class Lognormal:
    """Amounts with this mean and median, for `stress_test`. The further apart they are, the heavier is the tail.

    Examples
    --------
    >>> Lognormal(mean=50, median=10)
    Lognormal(mean=50, median=10)
    """

    mean: float
    median: float

    def __post_init__(self) -> None:
        check_amount("The mean amount", self.mean)
        check_amount("The median amount", self.median)
        if not self.median <= self.mean <= _MOST_SKEW * self.median:
            raise InputError(
                f"The mean amount ({self.mean:g}) must be at least the median ({self.median:g}), and at most "
                f"{_MOST_SKEW:,} times it."
            )


Amount: TypeAlias = ArrayLike | Lognormal


class _Continuous(Amounts):
    def __init__(self, given: Lognormal) -> None:
        self.mean = given.mean
        self._median = float(given.median)
        self.varies = given.mean > given.median
        self._spread = float(np.sqrt(2 * np.log(given.mean / given.median)))

    def exceeded(self, chance: Floats) -> Floats:
        return self._median * np.exp(-self._spread * ndtri(chance))

    def moment_below(self, chance: Floats, power: int) -> Floats:
        spread = power * self._spread
        return self._median**power * np.exp(spread**2 / 2) * ndtr(-ndtri(chance) - spread)


class _Listed(Amounts):
    """Each of the amounts is as likely as its weight."""

    def __init__(self, amounts: Floats, weights: Floats) -> None:
        order = np.argsort(amounts)
        self._rising = amounts[order]
        self._chances = weights[order] / weights.sum()
        self._below = np.append(0, self._chances.cumsum())
        self.mean = float(self._rising @ self._chances)
        self.varies = bool(np.ptp(amounts))

    def exceeded(self, chance: Floats) -> Floats:
        return self._rising.take(np.searchsorted(self._below, 1 - chance) - 1, mode="clip")

    def moment_below(self, chance: Floats, power: int) -> Floats:
        return np.interp(1 - chance, self._below, np.append(0, np.cumsum(self._chances * self._rising**power)))


class _Loans(_Listed):
    """The largest are followed one by one, so that none of them is lost twice."""

    def __init__(self, amounts: Floats, weights: Floats) -> None:
        super().__init__(amounts, weights)
        smaller = slice(max(len(amounts) - ONE_BY_ONE, 0))
        self.rest = _Listed(self._rising[smaller], self._chances[smaller]) if smaller.stop else None

    def largest(self, counts: Floats, generator: np.random.Generator) -> Floats:
        """Paths x loans: the amount of each that is among the path's defaults, and otherwise zero."""
        left = counts.copy()
        lost = []
        for k in range(len(self._rising))[::-1][:ONE_BY_ONE]:
            is_taken = generator.random(len(counts)) < left * self._chances[k] / self._below[k + 1]
            left -= is_taken
            lost.append(self._rising[k] * is_taken)
        return np.column_stack(lost)


def of_loans(amounts: Floats, weights: Floats, are_replaced: bool) -> Amounts:
    if not len(amounts):
        return _Listed(np.zeros(1), np.ones(1))
    return _Listed(amounts, weights) if are_replaced else _Loans(amounts, weights)


def as_amounts(amount: Amount | Amounts) -> Amounts:
    if isinstance(amount, Amounts):
        return amount
    if isinstance(amount, Lognormal):
        return _Continuous(amount)
    if isinstance(amount, str | Real):
        check_amount("The amount per default", amount)
    try:
        values = np.atleast_1d(np.asarray(amount, float))
    except (TypeError, ValueError):
        raise InputError("The amounts must be a number, a list of numbers or a Lognormal.") from None
    if values.ndim != 1:
        raise InputError("The amounts must be one column of numbers.")
    if len(faulty := values[~((values >= 0) & (values < _LARGEST))]):
        raise InputError(f"The amounts must be known, and not negative, but one is {faulty[0]:g}. Leave it out.")
    if not values.any():
        raise InputError("At least one of the amounts must be positive.")
    return _Listed(values, np.ones(len(values)))


def at_stake(
    series: Sequence[str], amount: Amount | Mapping[str, Amount | Amounts], weights: Mapping[str, float]
) -> dict[str, tuple[Amounts, float]]:
    """By series, its amounts and its weight."""
    by_series = amount if isinstance(amount, Mapping) else {}
    if (by_series or weights) and list(series) == [ONLY_SERIES]:
        raise InputError("Amounts and weights by series need the result of a PanelModel.")
    for name in (*by_series, *weights):
        one_of("Each series with an amount or a weight", name, series)
    for weight in weights.values():
        check_weight(weight)
    if not isinstance(amount, Mapping):
        amounts = dict.fromkeys(series, as_amounts(amount))
    elif lacking := [name for name in series if name not in amount]:
        raise InputError(f"{lacking[0]!r} has no amount. Give one for each series, or one for all.")
    else:
        amounts = {name: as_amounts(amount[name]) for name in series}
    return {name: (each, float(weights.get(name, 1.0))) for name, each in amounts.items()}


ONE_BY_ONE = 50  # the largest amounts of each path; the sum of the smaller ones is close to normal
_REST = 2**31  # moves a seed past every other
OWN_AMOUNTS = "own"  # each loan of a book loses its own
_STREAM = 1  # beside the seed, which the counts have used by itself


def check_loss_rate(rate: object, spread: object = 0.0) -> None:
    if not (isinstance(rate, Real) and 0 <= float(rate) <= 1):
        raise InputError(f"The loss rate must lie between 0 and 1, which is 100%, not {rate!r}.")
    if not (isinstance(spread, Real) and 0 <= float(spread) <= 0.5):
        raise InputError(f"The loss rate's standard deviation must lie between 0 and 0.5, not {spread!r}.")
    if spread and float(spread) >= (most := np.sqrt(float(rate) * (1 - float(rate)))):
        room = f"its standard deviation must be under {most:.1%}" if most else "it cannot vary"
        raise InputError(f"With a mean loss rate of {float(rate):.1%}, {room}.")


@dataclass(frozen=True)
class Severity:
    """The loss in one event: an amount times a loss rate, which is beta with this mean and standard deviation."""

    amounts: Amounts
    rate: float
    rate_sd: float = 0.0
    weight: float = 1.0

    @property
    def mean(self) -> float:
        return self.amounts.mean * self.rate * self.weight

    @property
    def varies(self) -> bool:
        return self.amounts.varies or self.rate_sd > 0

    def _rates(self, generator: np.random.Generator, shape: tuple[int, ...]) -> Floats | float:
        if not self.rate_sd:
            return self.rate
        strength = self.rate * (1 - self.rate) / self.rate_sd**2 - 1
        return generator.beta(strength * self.rate, strength * (1 - self.rate), shape)

    def summed(self, counts: Floats, seed: int) -> Floats:
        """Each path's loss. Paths of the same rank share their random numbers, so that forecasts compare closely."""
        if not self.varies:
            return self.mean * counts
        generator = np.random.default_rng((seed, _STREAM))
        if isinstance(self.amounts, _Loans):
            large = self.amounts.largest(counts, generator)
            lost: Floats = self.weight * (large * self._rates(generator, large.shape)).sum(axis=1)
            if self.amounts.rest:
                others = counts - np.count_nonzero(large, axis=1)
                lost += replace(self, amounts=self.amounts.rest).summed(others, seed + _REST)
            return lost
        order = np.argsort(counts, kind="stable")
        shape = len(counts), ONE_BY_ONE
        left = counts[order, None] - np.arange(ONE_BY_ONE)
        # The largest of n uniforms is one to the power 1/n, and the others are uniform below it.
        chances = -np.expm1(-np.cumsum(generator.standard_exponential(shape) / left.clip(1), axis=1))
        chances = chances.clip(1e-300, 1 - 1e-16)
        normals = generator.standard_normal(len(counts))
        largest = (self.amounts.exceeded(chances) * self._rates(generator, shape) * (left > 0)).sum(axis=1)
        rest = (left[:, -1] - 1).clip(0)
        last = chances[:, -1]
        mean = self.rate * self.amounts.moment_below(last, 1) / (1 - last)
        square = (self.rate**2 + self.rate_sd**2) * self.amounts.moment_below(last, 2) / (1 - last)
        losses = np.empty(len(counts))
        losses[order] = largest + rest * mean + normals * np.sqrt(rest * (square - mean**2).clip(0))
        return self.weight * losses.clip(0)
