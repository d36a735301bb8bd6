"""How far regime probabilities and beta(t) can be believed, on SIMULATED series."""

from typing import NamedTuple

import numpy as np

from benchmarks.calibration.designs import DESIGNS, risk
from benchmarks.calibration.trials import fit
from mspllar import MSPLLAR, Parameters, simulate
from mspllar.analysis.labels import CLEAR
from mspllar.studies.replication import CASES

PERIODS = 300


def _staying(chance: float) -> list[list[float]]:
    return [[chance, 1 - chance], [1 - chance, chance]]


TWO_REGIMES = {
    "Far apart: the paper's Case 1": CASES[1],
    "Close: the paper's Case 2": CASES[2],
    "The same level, with other dynamics": Parameters([0.05, -0.05], [0.85, 0.5], [0.1, 0.42], _staying(0.98)),
    "Levels a little apart": Parameters([0.35, 0.63], [0.25, 0.25], [0.2, 0.2], _staying(0.96)),
}
NO_REGIMES = ("One regime", "Hidden risk")
_ONE_REGIME = Parameters([0.0], [0.55], [0.4])
_EFFECTS = np.array([0.0, 0.25])
_TWO_EFFECTS = Parameters([0.3, 0.8], [0.2, 0.2], [0.2, 0.3], _staying(0.97), beta=_EFFECTS)


class Tally(NamedTuple):
    """Shares of the periods."""

    clear: float
    wrong: float  # clear, and wrong


def two_regimes(design: str, seed: int) -> Tally:
    """The fit's regimes are matched to the true ones in the better order."""
    simulated = simulate(TWO_REGIMES[design], PERIODS, seed=(*design.encode(), seed))
    probabilities = fit(MSPLLAR(simulated["count"]), "bayes").smoothed_probabilities.to_numpy()
    of_truth = probabilities[np.arange(PERIODS), simulated.regime - 1]
    if of_truth.mean() < 0.5:
        of_truth = 1 - of_truth
    return Tally((probabilities.max(axis=1) > CLEAR).mean(), (1 - of_truth > CLEAR).mean())


def paints_two_regimes(design: str, seed: int) -> bool:
    generator = np.random.default_rng((*design.encode(), seed))
    if design == "Hidden risk":
        counts = DESIGNS["frailty"].draw(generator, PERIODS)
    else:
        counts = simulate(_ONE_REGIME, PERIODS, seed=generator)["count"].to_numpy()
    return bool((fit(MSPLLAR(counts), "bayes").smoothed_probabilities.max() > CLEAR).all())


def band_coverage(seed: int) -> float:
    """The share of the periods in which the band holds the effect of the regime that truly held."""
    generator = np.random.default_rng(seed)
    economy = risk(generator, PERIODS, 1.0, 0.9)
    simulated = simulate(_TWO_EFFECTS, PERIODS, economy, seed=generator)
    result = fit(MSPLLAR(simulated["count"], economy), "bayes")
    path = result.effect_path(result.data.exog_names[0])
    truth = _EFFECTS[simulated.regime - 1]
    return float(((path.lower <= truth) & (truth <= path.upper)).mean())
