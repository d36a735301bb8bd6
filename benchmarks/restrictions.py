"""How often the tests of drivers, zeros and restrictions are wrong, on simulated series. See docs/calibration.md."""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.calibration.trials import fit
from mspllar import MSPLLAR, InputError, Parameters, diagnose, simulate, studies
from mspllar.analysis.fitted import regimes_in_doubt
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.sections.effects.switching import switching_effects

PERIODS = 400
STEADY = [[0.95, 0.05], [0.1, 0.9]]
DYNAMICS = {"d": [0.1, 1.0], "a": [0.2, 0.2], "b": [0.2, 0.35]}
Outcome = dict[str, float]


def _economy(generator: np.random.Generator) -> pd.DataFrame:
    """A persistent covariate with unit variance."""
    return pd.DataFrame({"x": lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], generator.normal(size=PERIODS + 50))[50:]})


def drivers(design: str, estimator: str, seed: int) -> Outcome:
    """Whether the dashboard would name a driver, and whether the interval of the move into regime 2 holds the truth."""
    generator = np.random.default_rng(seed)
    x, slope = _economy(generator), 1.5 * (design == "driven")
    truth = Parameters(**DYNAMICS, tvtp={"const": np.log(STEADY), "x": [[0, slope], [0, 0]]})  # type: ignore[arg-type]
    counts = simulate(truth, PERIODS, exog_tvtp=x, seed=generator)["count"]
    if design == "noise":
        counts = pd.Series(generator.poisson(3, PERIODS))
    result = fit(MSPLLAR(counts, exog_tvtp=x), estimator)
    effects = switching_effects(result)
    found: Outcome = {"rejects": (effects.p_value < SIGNIFICANCE / 2).any(), "claims": effects.clear.any()}
    if design != "noise":
        calm, busy = result.regime_table().mean_count.sort_values().index
        lower, upper = result.conf_int().loc[f"tvtp.x[{calm},{busy}]"]
        found["covers"] = lower <= slope <= upper
    return found


def equal_effects(design: str, estimator: str, seed: int) -> Outcome:
    """Whether the Wald test rejects that a covariate has one effect in both regimes, which it has."""
    generator = np.random.default_rng(seed)
    x, truth = _economy(generator), Parameters(**DYNAMICS, gamma=STEADY, beta=[0.1, 0.1])  # type: ignore[arg-type]
    counts = (
        generator.poisson(3, PERIODS) if design == "noise" else simulate(truth, PERIODS, x, seed=generator)["count"]
    )
    try:
        rejects = (result := fit(MSPLLAR(counts, x), estimator)).wald_test("x[1] = x[2]").pvalue < SIGNIFICANCE
    except InputError:
        rejects = False
    return {"rejects": rejects, "claims": rejects and not regimes_in_doubt(result)}


def zeros(design: str, estimator: str, seed: int) -> Outcome:
    """Whether a Poisson fit fails the check, and whether a zero-inflated fit's interval holds the truth."""
    chance = 0.15 * (design == "inflated")
    counts = simulate(Parameters([0.5], [0.3], [0.3], extra_zeros=[chance]), PERIODS, seed=seed)["count"]
    found: Outcome = {"claims": not diagnose(fit(MSPLLAR(counts, k_regimes=1), estimator)).zeros.passed}
    if chance:
        lower, upper = fit(MSPLLAR(counts, k_regimes=1, family="zip"), estimator).conf_int().loc["extra_zeros[1]"]
        found["covers"] = lower <= chance <= upper
    return found


def constant_regime(design: str, estimator: str, seed: int) -> Outcome:
    """Whether the bootstrap rejects the paper's claim where it is true. With 19 series its level is still 5%."""
    truth = Parameters(d=[0, 0.1], a=[0.999999, 0.45], b=[0, 0.45], gamma=STEADY)
    counts = simulate(truth, PERIODS, seed=seed)["count"]
    model, claim = MSPLLAR(counts, init="first"), {"a[1]": 1, "b[1]": 0, "d[1]": 0}
    return {"claims": studies.restriction_test(model, claim, 19, runner=studies.Runner(1)).p_value <= SIGNIFICANCE}


TRIALS: dict[Callable[[str, str, int], Outcome], tuple[str, ...]] = {
    drivers: ("noise", "idle", "driven"),
    equal_effects: ("noise", "regimes"),
    zeros: ("plain", "inflated"),
    constant_regime: ("true",),
}


def rates(trial: Callable[[str, str, int], Outcome], design: str, estimator: str, series: int) -> pd.Series:
    return pd.DataFrame(studies.Runner().map(partial(trial, design, estimator), range(series))).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=200)
    series = parser.parse_args().series
    for trial, designs in TRIALS.items():
        for design in designs:
            for estimator in ("ml",) if trial is constant_regime else ("ml", "bayes"):
                found = rates(trial, design, estimator, series)
                print(
                    trial.__name__,
                    design,
                    estimator,
                    *(f"{name} {rate:.1%}" for name, rate in found.items()),
                    flush=True,
                )


if __name__ == "__main__":
    main()
