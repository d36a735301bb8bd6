"""Numbers of the public interface over a spread of options. `python -m tests.model.release_numbers` prints them.

release_numbers.json holds what commit f931830 printed. The covariates, exposure and huge counts are simulated.
"""

import json

import numpy as np
import pandas as pd

from mspllar import MSPLLAR, Parameters, diagnose, simulate, studies
from mspllar.sources.examples import EXAMPLES

ROWS = [0, 1, 7, 100, 200, -1]


def models():
    counts = EXAMPLES["defaults"].load()["1985-01":"2017-09"]
    banks = EXAMPLES["bank_failures"].load()["1985-01":"2017-09"]
    time = np.arange(len(counts))
    waves = pd.DataFrame({"slow": 3 + np.sin(time / 20), "fast": 40 + 9 * np.cos(time / 7)}, counts.index)
    gaps, exposure = counts.mask(time % 7 == 3), 900 + 2.0 * time
    huge = 10**5 * (1 + counts) + 37 * time
    return {
        "one regime": MSPLLAR(counts, k_regimes=1),
        "two regimes": MSPLLAR(counts),
        "three regimes": MSPLLAR(counts, k_regimes=3),
        "covariates": MSPLLAR(counts, waves),
        "negative binomial": MSPLLAR(banks, family="negbin"),
        "identity link": MSPLLAR(counts, waves["slow"], link="identity"),
        "identity link, negative binomial, gaps": MSPLLAR(gaps, None, 1, "negbin", "identity", exposure=exposure),
        "two lags": MSPLLAR(counts, lags=(1, 12)),
        "hidden Markov": MSPLLAR(counts, k_regimes=3, lags=(), feedback=False),
        "exposure": MSPLLAR(counts, waves["fast"], exposure=exposure, init="marginal"),
        "shared": MSPLLAR(counts, waves, shared=("a", "beta"), init="first"),
        "shared level": MSPLLAR(counts, waves["slow"], shared=("d",)),
        "gaps": MSPLLAR(gaps),
        "gaps, negative binomial, two lags": MSPLLAR(banks.mask(time % 11 == 5), None, 1, "negbin", lags=(1, 2)),
        "huge counts": MSPLLAR(huge, family="negbin", shared=("phi",)),
        "transposed": MSPLLAR(counts, method="transposed", init="marginal"),
        "exact": MSPLLAR(counts, method="exact"),
    }


def at_parameters(model, parameters):
    """What follows from the parameters with no search."""
    result = model.evaluate(parameters)
    forecast = result.forecast(6, paths=500, seed=1)
    by_period = {
        "predicted": result.predicted_probabilities,
        "filtered": result.filtered_probabilities,
        "smoothed": result.smoothed_probabilities,
        "llf_obs": result.llf_obs,
        "parts": result.decompose(),
        **{f"{kind} prediction": result.predict(kind) for kind in ("smoothed", "one_step", "path")},
        **{f"{kind} residual": result.residuals(kind) for kind in ("smoothed", "one_step", "path")},
    }
    return {name: values.iloc[ROWS] for name, values in by_period.items()} | {
        "measures": [result.llf, result.aic, result.bic, result.mse, result.k_params],
        "params": result.params,
        "checks": [check.statistic for check in diagnose(result).checks],
        "forecast": forecast,
        "regimes": result.regime_table(),
    }


def uncertainty(model, parameters):
    result = model.evaluate(parameters)
    return {
        "bse": result.bse,
        "sandwich": model.evaluate(parameters, cov_type="sandwich").bse,
        "widths": result.conf_int().diff(axis=1)["upper"],
    }


def simulations():
    truth = Parameters([0.5, 0.3], [-0.5, 0.4], [-0.35, 0.5], [[0.95, 0.05], [0.05, 0.95]])
    spread = Parameters([1, 6], [0.2, 0.3], [[0.1, 0.1], [0.3, 0.1]], truth.gamma, phi=[2, 10])
    result = MSPLLAR(EXAMPLES["defaults"].load()["1985-01":"2017-09"], k_regimes=1).fit()
    return {
        "poisson": simulate(truth, 300, seed=1).iloc[ROWS],
        "negative binomial": simulate(spread, 300, seed=2, link="identity", lags=(1, 4)).iloc[ROWS],
        "monte carlo": studies.monte_carlo(truth, 500, 30, seed=3).table(),
        "bootstrap": studies.bootstrap_intervals(result, 40, seed=4).table,
        "profile": studies.profile_intervals(result),
    }


def plain(groups):
    return {name: [float(f"{x:.12g}") for x in np.ravel(values)] for name, values in groups.items()}


if __name__ == "__main__":
    document = {"simulations": plain(simulations())}
    for name, model in models().items():
        fit = model.fit()
        document[name] = {
            "parameters": fit.parameters.to_dict(),
            "llf": fit.llf,
            "names": list(fit.params.index),
            "values": plain(at_parameters(model, fit.parameters)),
            "uncertainty": plain(uncertainty(model, fit.parameters)),
        }
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in document.items()) + "\n}")
