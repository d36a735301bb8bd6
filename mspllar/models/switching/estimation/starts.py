"""Start values for the global search, in the optimiser's units."""

import numpy as np

from mspllar.core import Coefficients, Floats
from mspllar.models.switching.estimation.objective import Objective
from mspllar.models.switching.parts.transitions import with_one_regime_from


def _drawn(objective: Objective, number: int, generator: np.random.Generator) -> Coefficients:
    structure = objective.structure
    blocks: dict[str, Floats] = {}
    for part in (structure.transitions, structure.predictor, structure.shapes):
        blocks |= part.random_start(objective.observations, number, generator)
    return Coefficients(**blocks)


def random_starts(objective: Objective, number: int, generator: np.random.Generator) -> Floats:
    return objective.space.pack(_drawn(objective, number, generator))


def varied_starts(objective: Objective, good: Floats, number: int, generator: np.random.Generator) -> Floats:
    """Starts that keep a good fit's regimes but for one, which is drawn afresh."""
    kept = objective.space.unpack(good[generator.integers(len(good), size=number)])
    regimes = generator.integers(objective.structure.sizes.regimes, size=number).tolist()
    return objective.space.pack(with_one_regime_from(kept, _drawn(objective, number, generator), regimes))
