"""The regime chain: constant transition probabilities gamma, started from their stationary distribution delta."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from mspllar.core.arrays import Flags, Floats
from mspllar.core.coefficients import Coefficients
from mspllar.core.observations import Observations
from mspllar.model.parameters import Parameters, stationary_distribution
from mspllar.model.parts.part import Blocks, Constraint, Free, ParameterName, Part

_SMALLEST_PROBABILITY = 1e-9  # stands for zero, while keeping the stationary distribution unique


class Transitions(Part):
    """The moves between regimes are free, and the chance of staying is what they leave."""

    def _place(self, origin: int, regime: int) -> int:
        return int(self.places.gamma[origin, regime])

    def names(self) -> dict[ParameterName, int | None]:
        regimes = range(self.regimes if self.regimes > 1 else 0)
        moves = {ParameterName("gamma", (i + 1, j + 1), "logit"): self._place(i, j) for i in regimes for j in regimes}
        return {**moves, **dict.fromkeys(ParameterName("delta", (j + 1,), "logit") for j in regimes)}

    def reported(self, flat: Floats) -> Floats:
        if self.regimes == 1:
            return flat[..., :0]
        gamma = flat.take(self.places.gamma.astype(int), axis=-1)
        return np.concatenate([gamma.reshape(*flat.shape[:-1], -1), stationary_distribution(gamma)], axis=-1)

    def free_parameters(self, shared: Collection[str]) -> Iterator[Free]:
        for i, j in np.ndindex(self.regimes, self.regimes):
            if i != j:
                weights = {self._place(i, j): 1.0, self._place(i, i): -1.0}
                yield Free(ParameterName("gamma", (i + 1, j + 1), "logit"), weights, 1 / self.regimes)

    def fixed(self) -> dict[int, float]:
        return {self._place(i, i): 1.0 for i in range(self.regimes)}

    def constraints(self, regime: int) -> Iterator[Constraint]:
        for k in range(self.regimes):
            move = f"staying in regime {k + 1}" if k == regime else f"moving from regime {regime + 1} to {k + 1}"
            yield Constraint([self._place(regime, k)], -1.0, -_SMALLEST_PROBABILITY, f"the chance of {move} is zero")

    def blocks(self, parameters: Parameters) -> Blocks:
        return {"gamma": parameters.gamma}

    def fields(self, coefficients: Coefficients) -> Blocks:
        return {"gamma": coefficients.gamma}

    def is_defined(self, coefficients: Coefficients) -> Flags:
        return np.asarray((coefficients.gamma >= 0).all(axis=(-2, -1)))

    def random_start(self, observations: Observations, number: int, generator: np.random.Generator) -> Blocks:
        staying = np.eye(self.regimes)
        leave = np.exp(generator.uniform(np.log(0.02), np.log(0.5), (number, self.regimes, 1)))
        moves = generator.exponential(size=(number, self.regimes, self.regimes)) * (1 - staying)
        moves *= leave / np.maximum(moves.sum(axis=-1, keepdims=True), 1e-300)
        return {"gamma": moves + staying * (1 - moves.sum(axis=-1, keepdims=True))}

    def matrices(self, coefficients: Coefficients, periods: int) -> Floats:
        """The transition matrix that leads into each of a run of periods."""
        return np.broadcast_to(coefficients.gamma, (periods, self.regimes, self.regimes))


def renumbered(coefficients: Coefficients, order: Sequence[int]) -> Coefficients:
    """Regime k of the result is regime order[k] of these."""
    rows = Coefficients._make(block[list(order)] for block in coefficients)
    return rows._replace(gamma=rows.gamma[:, list(order)])


def with_split_regime(coefficients: Coefficients, regime: int, share: float) -> Coefficients:
    """The same model with a last regime that copies `regime` and takes `share` of its visits."""
    larger = renumbered(coefficients, [*range(len(coefficients.d)), regime])
    larger.gamma[:, regime] *= 1 - share
    larger.gamma[:, -1] *= share
    return larger


def with_one_regime_from(kept: Coefficients, fresh: Coefficients, regimes: Sequence[int]) -> Coefficients:
    """For each of a stack, one regime's coefficients are fresh, and the transitions lie halfway between."""
    mixed, replaced = Coefficients._make(map(np.copy, kept)), (np.arange(len(regimes)), regimes)
    for block, new in zip(mixed, fresh, strict=True):
        block[replaced] = new[replaced]
    return mixed._replace(gamma=0.5 * (kept.gamma + fresh.gamma))
