"""Which coefficients are free, and the constraints on them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mspllar.core.arrays import FEEDBACK, FIRST_LAG, LEVEL, Floats, Integers, Space
from mspllar.memo import lazy
from mspllar.model.specification import Specification

STABILITY_BOUND = 0.999
SMALLEST_PROBABILITY = 1e-9  # stands for zero, while keeping the stationary distribution unique
SMALLEST_LEVEL = 1e-8
ALPHA_RANGE = (1e-8, 1e4)


@dataclass(frozen=True, eq=False)
class Layout:
    space: Space
    regimes: int
    width: int
    places: Integers  # where each free parameter first appears in (coefficients, gamma), flattened
    bounds: tuple[str, ...]  # each constraint in words
    interior: Floats

    @property
    def size(self) -> int:
        return len(self.places)

    def unpack(self, theta: Floats) -> tuple[Floats, Floats]:
        """Coefficients and gamma, for one theta or a stack of them."""
        flat = theta @ self.space.expand.T + self.space.offset
        cut, stack = self.regimes * self.width, theta.shape[:-1]
        return (
            flat[..., :cut].reshape(*stack, self.regimes, self.width),
            flat[..., cut:].reshape(*stack, self.regimes, self.regimes),
        )

    def pack(self, coefficients: Floats, gamma: Floats) -> Floats:
        """The free parameters, drawn toward the interior just far enough to be feasible."""
        stack = gamma.shape[:-2]
        flat = np.concatenate([coefficients.reshape(*stack, -1), gamma.reshape(*stack, -1)], axis=-1)
        away = flat.take(self.places, axis=-1) - self.interior
        return self.interior + away / (away @ self._reach).max(axis=-1, initial=1.0, keepdims=True)

    @lazy
    def _reach(self) -> Floats:
        """Turns a move from the interior into the fraction of the way to each constraint."""
        return self.space.rows.T / self.slack(self.interior)

    def slack(self, theta: Floats) -> Floats:
        return self.space.limits - theta @ self.space.rows.T


def _constraints(specification: Specification, width: int) -> list[tuple[list[int], float, float, str]]:
    """Each as (places to sum, sign, limit, words), meaning sign * sum <= limit."""
    regimes, first_covariate = specification.k_regimes, specification.first_covariate
    found: list[tuple[list[int], float, float, str]] = []
    for j in range(regimes):
        start, where = j * width, f" in regime {j + 1}" if regimes > 1 else ""
        dynamics = list(range(start + FEEDBACK, start + first_covariate))
        signs = (1.0,) if specification.link == "identity" else (1.0, -1.0)
        for sign in signs:
            limit = f"{where} is at its limit of {sign * STABILITY_BOUND}"
            if specification.link == "log":
                found.append(([start + FEEDBACK], sign, STABILITY_BOUND, f"feedback (a){limit}"))
            found.append((dynamics, sign, STABILITY_BOUND, f"persistence (a + b){limit}"))
        if specification.link == "identity":
            found.append(([start + LEVEL], -1.0, -SMALLEST_LEVEL, f"the level (d){where} is at zero"))
            for column in range(FEEDBACK, width - 1):
                what = "feedback (a)" if column < FIRST_LAG else "contagion (b)"
                what = what if column < first_covariate else f"the effect of covariate {column - first_covariate + 1}"
                found.append(([start + column], -1.0, 0.0, f"{what}{where} is at zero"))
        dispersion = f"the dispersion (phi){where} is at"
        found.append(([start + width - 1], -1.0, -ALPHA_RANGE[0], f"{dispersion} the Poisson limit"))
        found.append(([start + width - 1], 1.0, ALPHA_RANGE[1], f"{dispersion} its limit of {1 / ALPHA_RANGE[1]}"))
        for k in range(regimes):
            move = f"staying in regime {j + 1}" if j == k else f"moving from regime {j + 1} to {k + 1}"
            place = regimes * width + j * regimes + k
            found.append(([place], -1.0, -SMALLEST_PROBABILITY, f"the chance of {move} is zero"))
    return found


@lru_cache(maxsize=64)
def layout_of(specification: Specification, covariates: tuple[str, ...]) -> Layout:
    regimes, width = specification.k_regimes, specification.first_covariate + len(covariates) + 1
    shared, unit = specification.shared_columns(covariates), np.eye(regimes * (width + regimes))
    free: list[tuple[int, Floats, float]] = []  # place, direction, a value well inside the constraints
    for column in specification.columns(covariates).values():
        places = [j * width + column for j in range(regimes)]
        for group in [places] if column in shared else [[place] for place in places]:
            free.append((group[0], unit[group].sum(axis=0), 0.5 / specification.first_covariate))
    offset = np.zeros(len(unit))
    for i in range(regimes):
        row = regimes * width + i * regimes
        offset[row + i] = 1.0
        free += [(row + j, unit[row + j] - unit[row + i], 1 / regimes) for j in range(regimes) if j != i]
    expand = np.ascontiguousarray(np.array([direction for _, direction, _ in free]).T)

    constraints: dict[bytes, tuple[Floats, float, str]] = {}
    for places, sign, limit, words in _constraints(specification, width):
        normal = sign * expand[places].sum(axis=0) + 0.0
        if normal.any():  # sharing makes some constraints repeat
            constraints.setdefault(normal.tobytes(), (normal, limit - sign * offset[places].sum(), words))
    rows = np.array([normal for normal, _, _ in constraints.values()]).reshape(-1, len(free))
    limits = np.array([limit for _, limit, _ in constraints.values()], dtype=float)
    return Layout(
        space=Space(offset, expand, rows, limits),
        regimes=regimes,
        width=width,
        places=np.array([place for place, _, _ in free]),
        bounds=tuple(words for _, _, words in constraints.values()),
        interior=np.array([value for _, _, value in free]),
    )
