"""The regime chain: constant transition probabilities gamma, started from their stationary distribution delta."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from mspllar.core import Coefficients, Flags, Floats, Integers, Observations
from mspllar.errors import InputError
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.switching.parameters import Parameters, stationary_distribution
from mspllar.models.switching.parts.part import Blocks, Constraint, Free, Part

SMALLEST_PROBABILITY = 1e-9  # stands for zero, while keeping the stationary distribution unique
LOG_ODDS_OF_LEAVING = (-3.0, 1.25)  # centre and spread: regimes last 3 to 230 periods, with probability 0.95


def _constant(gamma: Floats) -> Blocks:
    return {"gamma": gamma, "tvtp": np.zeros((*gamma.shape, 0))}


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

    def offsets(self) -> dict[int, float]:
        return {self._place(i, i): 1.0 for i in range(self.regimes)}

    def constraints(self, regime: int) -> Iterator[Constraint]:
        for k in range(self.regimes):
            move = f"staying in regime {k + 1}" if k == regime else f"moving from regime {regime + 1} to {k + 1}"
            yield Constraint([self._place(regime, k)], -1.0, -SMALLEST_PROBABILITY, f"the chance of {move} is zero")

    def blocks(self, parameters: Parameters) -> Blocks:
        if parameters.tvtp is not None:
            raise InputError(
                "tvtp is for a model with exog_tvtp and several regimes. Give exog_tvtp, or gamma in its place."
            )
        return _constant(parameters.gamma)

    def fields(self, coefficients: Coefficients) -> dict[str, Floats | None]:
        return {"gamma": coefficients.gamma, "tvtp": None}

    def is_defined(self, coefficients: Coefficients) -> Flags:
        return np.asarray((coefficients.gamma >= 0).all(axis=(-2, -1)))

    def random_start(self, observations: Observations, number: int, generator: np.random.Generator) -> Blocks:
        staying = np.eye(self.regimes)
        leave = np.exp(generator.uniform(np.log(0.02), np.log(0.5), (number, self.regimes, 1)))
        moves = generator.exponential(size=(number, self.regimes, self.regimes)) * (1 - staying)
        moves *= leave / np.maximum(moves.sum(axis=-1, keepdims=True), 1e-300)
        return _constant(moves + staying * (1 - moves.sum(axis=-1, keepdims=True)))

    def from_normals(self, normals: Coefficients, fixed: Coefficients) -> Blocks:
        """Its prior, as a map from standard normals. The free chances share what the `fixed` ones leave."""
        (centre, spread) = LOG_ODDS_OF_LEAVING
        staying = np.eye(self.regimes)
        odds = np.exp(centre + spread * normals.gamma) * (1 - staying) / max(self.regimes - 1, 1) + staying
        odds = odds * np.isnan(fixed.gamma)
        known = np.nan_to_num(fixed.gamma)
        left = 1 - known.sum(axis=-1, keepdims=True)
        return _constant(known + left * odds / np.maximum(odds.sum(axis=-1, keepdims=True), 1e-300))

    def matrices(self, coefficients: Coefficients, drivers: Floats) -> Floats:
        """The transition matrix that leads into each period of `drivers`, or just one if it serves for all."""
        return coefficients.gamma[None]

    def restated(self, smaller: Coefficients) -> Coefficients:
        """The coefficients of a model that lacks the last drivers, in this one."""
        return smaller


def renumbered(coefficients: Coefficients, order: Sequence[int]) -> Coefficients:
    """Regime k of the result is regime order[k] of these."""
    rows = Coefficients._make(block[list(order)] for block in coefficients)
    return rows._replace(gamma=rows.gamma[:, list(order)], tvtp=rows.tvtp[:, list(order)])


def without_moves(matrices: Floats, closed: Flags) -> Floats:
    """Staying takes the chance of entering a `closed` regime, and any that stands for zero.

    Such a chance must not multiply a mean of 1e60.
    """
    kept = matrices * ((matrices > 10 * SMALLEST_PROBABILITY) & ~closed)
    return kept + np.eye(len(closed)) * (matrices - kept).sum(axis=-1, keepdims=True)


def each_renumbered(stack: Coefficients, orders: Integers) -> Coefficients:
    """`renumbered` for a stack, with an order for each."""
    sets = np.arange(len(orders))[:, None]
    rows = Coefficients._make(block[sets, orders] for block in stack)
    columns = orders[:, None, :]
    return rows._replace(
        gamma=np.take_along_axis(rows.gamma, columns, axis=2),
        tvtp=np.take_along_axis(rows.tvtp, columns[..., None], axis=2),
    )


def with_split_regime(coefficients: Coefficients, regime: int, share: float) -> Coefficients:
    """The same model with a last regime that copies `regime` and takes `share` of its visits."""
    larger = renumbered(coefficients, [*range(len(coefficients.d)), regime])
    shares = np.ones(len(larger.d))
    shares[[regime, -1]] = 1 - share, share
    if not larger.tvtp.size:
        return larger._replace(gamma=larger.gamma * shares)
    return larger._replace(gamma=larger.gamma + np.log(shares / shares[:, None]))


def with_one_regime_from(kept: Coefficients, fresh: Coefficients, regimes: Sequence[int]) -> Coefficients:
    """For each of a stack, one regime's coefficients are fresh, and the transitions lie halfway between."""
    mixed = Coefficients._make(map(np.copy, kept))
    replaced = (np.arange(len(regimes)), regimes)
    for block, new in zip(mixed, fresh, strict=True):
        block[replaced] = new[replaced]
    return mixed._replace(gamma=0.5 * (kept.gamma + fresh.gamma))
