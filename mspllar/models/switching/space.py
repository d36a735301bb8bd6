"""The free parameters theta that a model's parts declare, and the constraints on them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import compress

import numpy as np
import scipy

from mspllar.core import Coefficients, Flags, Floats, Integers, Sizes, flatten
from mspllar.core.observations import Expansion, linear_constraints
from mspllar.errors import InputError
from mspllar.memo import lazy
from mspllar.models.switching.parts.part import Part

Restatement = Callable[[Floats], Floats]  # of flat coefficients in the user's units; it is affine

_LEEWAY = 0.0011  # by which a fixed value may pass a constraint: far enough for a = 1, or a chance of exactly zero


def _eliminated(
    offset: Floats, matrix: Floats, fixed: Mapping[int, float], to_users: Restatement
) -> tuple[Floats, Floats, Flags]:
    """Solve for one free parameter for each fixed value. Returns the expansion in those that are left, and which.

    In the optimiser's units, fixing d ties it to the regime's other coefficients.
    """
    origin = to_users(offset)
    constant = np.eye(matrix.shape[1] + 1)[-1]
    plain = ours = np.column_stack([matrix, offset])
    users = np.column_stack([(to_users(offset + matrix.T) - origin).T, origin])
    kept = np.ones(matrix.shape[1], bool)
    for place, value in fixed.items():
        if not plain[place, :-1].any():
            if not np.isclose(plain[place, -1], value, 1e-9, 1e-12):
                raise InputError(
                    "The fixed values contradict each other: a shared coefficient has one value, and the chances from "
                    "a regime add up to 1."
                )
            continue
        k = np.flatnonzero(plain[place, :-1])[0]
        simple = plain[place] - value * constant
        equation = users[place] - value * constant
        kept[k] = False
        plain = plain - np.outer(plain[:, k], simple / simple[k])
        ours, users = (each - np.outer(each[:, k], equation / equation[k]) for each in (ours, users))
    return ours[:, -1].copy(), np.ascontiguousarray(ours[:, :-1][:, kept]), kept


class Space:
    """`fixed` holds values in the user's units, by place. The constraints are for the optimiser's, of `to_users`."""

    def __init__(
        self,
        sizes: Sizes,
        parts: Sequence[Part],
        shared: Collection[str],
        predictor_places: Integers,
        fixed: Mapping[int, float],
        to_users: Restatement | None = None,
    ) -> None:
        free = [each for part in parts for each in part.free_parameters(shared)]
        offset = np.zeros(sizes.total)
        matrix = np.zeros((sizes.total, len(free)))
        for part in parts:
            offset[list(part.offsets())] = list(part.offsets().values())
        for k, each in enumerate(free):
            matrix[list(each.weights), k] = list(each.weights.values())
        if fixed:
            offset, matrix, kept = _eliminated(offset, matrix, fixed, to_users or np.asarray)
            free = list(compress(free, kept))
            if not free:
                raise InputError("Every parameter is fixed, so there is nothing to estimate. Use evaluate.")
        self.sizes = sizes
        self.names = [each.name for each in free]
        self.expansion = Expansion(offset, matrix, parts[0].places, predictor_places)
        self.own_places = np.array([next(iter(each.weights)) for each in free])
        self.interior = np.array([each.interior for each in free])

        distinct: dict[bytes, tuple[Floats, float, str]] = {}
        for regime in range(sizes.regimes):
            for places, sign, limit, words in (each for part in parts for each in part.constraints(regime)):
                normal = sign * matrix[places].sum(axis=0) + 0.0
                room = limit - sign * offset[places].sum()
                if not normal.any():
                    if to_users and room < -_LEEWAY:
                        raise InputError(f"The fixed values lie beyond the point at which {words}.")
                elif room < distinct.get(normal.tobytes(), (normal, np.inf))[1]:  # sharing and fixing repeat some
                    distinct[normal.tobytes()] = (normal, room, words)
        rows = np.array([normal for normal, _, _ in distinct.values()]).reshape(-1, len(free))
        self.constraints = linear_constraints(rows, np.array([limit for _, limit, _ in distinct.values()], float))
        self.bounds = tuple(words for _, _, words in distinct.values())
        if to_users:
            self.interior = self._well_inside()

    def _well_inside(self) -> Floats:
        """Fixed values may crowd out the usual interior. Then the parameters concerned go where there is most room."""
        rows = self.constraints.rows
        limits = self.constraints.limits
        crowded = np.asarray(rows[self.slack(self.interior) < 0.01].any(axis=0))
        if not crowded.any():
            return self.interior
        ranges = [
            (None, None) if moves else (value, value) for value, moves in zip(self.interior, crowded, strict=True)
        ]
        inequalities = np.column_stack([rows, np.ones(len(rows))])
        best = scipy.optimize.linprog(-np.eye(self.size + 1)[-1], inequalities, limits, bounds=[*ranges, (1e-6, 0.1)])
        if not best.success:
            words = self.bounds[self.slack(self.interior).argmin()]
            raise InputError(f"The fixed values leave the other parameters no room before {words}.")
        return best.x[:-1]

    @lazy
    def _reach(self) -> Floats:
        """Turns a move from the interior into the fraction of the way to each constraint."""
        return self.constraints.rows.T / self.slack(self.interior)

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
