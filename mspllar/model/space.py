"""The free parameters theta that a model's parts declare, and the constraints on them."""

from collections.abc import Collection, Sequence

import numpy as np

from mspllar.core.arrays import Floats, Integers
from mspllar.core.coefficients import Coefficients, Sizes, flatten
from mspllar.core.space import Expansion, linear_constraints
from mspllar.model.parts.part import Part


class Space:
    def __init__(
        self, sizes: Sizes, parts: Sequence[Part], shared: Collection[str], predictor_places: Integers
    ) -> None:
        free = [each for part in parts for each in part.free_parameters(shared)]
        offset, matrix = np.zeros(sizes.total), np.zeros((sizes.total, len(free)))
        for part in parts:
            offset[list(part.fixed())] = list(part.fixed().values())
        for k, each in enumerate(free):
            matrix[list(each.weights), k] = list(each.weights.values())
        self.sizes, self.names = sizes, [each.name for each in free]
        self.expansion = Expansion(offset, matrix, parts[0].places, predictor_places)
        self.own_places = np.array([next(iter(each.weights)) for each in free])
        self.interior = np.array([each.interior for each in free])

        distinct: dict[bytes, tuple[Floats, float, str]] = {}
        for regime in range(sizes.regimes):
            for places, sign, limit, words in (each for part in parts for each in part.constraints(regime)):
                normal = sign * matrix[places].sum(axis=0) + 0.0
                if normal.any():  # sharing makes some constraints repeat
                    distinct.setdefault(normal.tobytes(), (normal, limit - sign * offset[places].sum(), words))
        rows = np.array([normal for normal, _, _ in distinct.values()]).reshape(-1, len(free))
        self.constraints = linear_constraints(rows, np.array([limit for _, limit, _ in distinct.values()], float))
        self.bounds = tuple(words for _, _, words in distinct.values())
        # Turns a move from the interior into the fraction of the way to each constraint.
        self._reach = rows.T / self.slack(self.interior)

    @property
    def size(self) -> int:
        return len(self.names)

    def expand(self, theta: Floats) -> Floats:
        """The flat coefficients, for one theta or a stack of them."""
        return theta @ self.expansion.matrix.T + self.expansion.offset

    def unpack(self, theta: Floats) -> Coefficients:
        return self.sizes.unflatten(self.expand(theta))

    def pack(self, coefficients: Coefficients) -> Floats:
        """The free parameters, drawn toward the interior just far enough to be feasible."""
        away = flatten(coefficients).take(self.own_places, axis=-1) - self.interior
        return self.interior + away / (away @ self._reach).max(axis=-1, initial=1.0, keepdims=True)

    def slack(self, theta: Floats) -> Floats:
        return self.constraints.limits - theta @ self.constraints.rows.T
