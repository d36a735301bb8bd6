"""What is at stake in one event: a distribution of amounts to draw from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from mspllar.core import Floats
from mspllar.errors import InputError

_LARGEST = 1e100
_MOST_SKEW = 1000  # the mean over the median; past it, the mean lies in draws too rare for any simulation


def check_amount(name: str, amount: object) -> None:
    if not (isinstance(amount, Real) and 0 < float(amount) < _LARGEST):
        raise InputError(f"{name} must be a positive number, not {amount!r}.")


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


class _Continuous(Amounts):
    def __init__(self, given: Lognormal) -> None:
        self.mean, self._median, self.varies = given.mean, float(given.median), given.mean > given.median
        self._spread = float(np.sqrt(2 * np.log(given.mean / given.median)))

    def exceeded(self, chance: Floats) -> Floats:
        return self._median * np.exp(-self._spread * ndtri(chance))

    def moment_below(self, chance: Floats, power: int) -> Floats:
        spread = power * self._spread
        return self._median**power * np.exp(spread**2 / 2) * ndtr(-ndtri(chance) - spread)


class _Listed(Amounts):
    """Each of the amounts is as likely as any other."""

    def __init__(self, amounts: Floats) -> None:
        self._rising, self.mean, self.varies = np.sort(amounts), float(amounts.mean()), bool(np.ptp(amounts))

    def exceeded(self, chance: Floats) -> Floats:
        return self._rising[::-1].take((chance * len(self._rising)).astype(int), mode="clip")

    def moment_below(self, chance: Floats, power: int) -> Floats:
        sums = np.append(0, np.cumsum(self._rising**power)) / len(self._rising)
        return np.interp(1 - chance, np.linspace(0, 1, len(sums)), sums)


def as_amounts(amount: ArrayLike | Lognormal) -> Amounts:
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
    return _Listed(values)
