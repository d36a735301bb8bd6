"""From simulated numbers of events to simulated losses, in a time that does not grow with those numbers."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from mspllar.core import Floats
from mspllar.errors import InputError
from mspllar.forecasting.amounts import Amounts

ONE_BY_ONE = 50  # the largest amounts of each path; the sum of the smaller ones is close to normal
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

    def _rates(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats | float:
        if not self.rate_sd:
            return self.rate
        strength = self.rate * (1 - self.rate) / self.rate_sd**2 - 1
        return generator.beta(strength * self.rate, strength * (1 - self.rate), shape)

    def summed(self, counts: Floats, seed: int) -> Floats:
        """Each path's loss. Paths of the same rank share their random numbers, so that forecasts compare closely."""
        if not self.varies:
            return self.mean * counts
        generator = np.random.default_rng((seed, _STREAM))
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
