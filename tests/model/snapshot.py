"""Numbers of the public interface over a spread of options. The covariates, exposure and huge counts are simulated.

If a change is meant to move them, record them again: python -m tests.model.snapshot > tests/model/snapshot.json
"""

import json
from functools import partial

import numpy as np
import pandas as pd

from mspllar import MSPLLAR, PanelModel, Parameters, diagnose, simulate, studies
from mspllar.sources.examples import EXAMPLES

ROWS = [0, 1, 7, 100, 200, -1]
SIMULATED = "simulated "  # begins the name of a figure that another stream of random numbers would move
COUNTS = EXAMPLES["defaults"].load()["1985-01":"2017-09"]

LATER = EXAMPLES["defaults"].load()["2017-10":"2018-09"]

TIME = np.arange(len(COUNTS) + len(LATER))

WAVES = pd.DataFrame(
    {"slow": 3 + np.sin(TIME / 20), "fast": 40 + 9 * np.cos(TIME / 7)}, COUNTS.index.union(LATER.index)
)

SLOW, FAST = WAVES[["slow"]], WAVES[["fast"]]

BANKS = EXAMPLES["bank_failures"].load()["1985-01":"2017-09"]

SECTORS = EXAMPLES["defaults"].breakdown().counts["1995":"2010"].iloc[:, :4]


def models():
    counts, banks = COUNTS, BANKS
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
        "drivers": MSPLLAR(counts, FAST, exog_tvtp=SLOW, feedback=False),
        "extra zeros": MSPLLAR(banks, k_regimes=1, family="zinb", lags=(1, 2)),
        "fixed": MSPLLAR(counts, SLOW, fixed={"b[1]": 0, "gamma[2,1]": 0.05}),
        "hidden risk": MSPLLAR(counts, SLOW, 1, frailty="ar1"),
        "jumps": MSPLLAR(banks, None, 1, lags=(), frailty="jumps"),
    }


def of_result(result):
    forecast = result.predictive(6, warn=False)
    by_period = {
        "filtered": result.filtered_probabilities,
        "smoothed": result.smoothed_probabilities,
        "llf_obs": result.llf_obs,
        "parts": result.decompose(),
        **{f"{kind} prediction": result.predict(kind) for kind in ("smoothed", "one_step", "path")},
    }
    return {name: values.iloc[ROWS] for name, values in by_period.items()} | {
        "measures": [result.llf, result.aic, result.bic, result.mse, result.k_params],
        "errors": result.bse,
        "checks": [check.statistic for check in diagnose(result).checks],
        "regimes": result.regime_table(),
        "plug-in": forecast.plug_in,
        SIMULATED + "totals": forecast.total_quantiles([0.5, 0.8]),
    }


def of_bayesian_fit(name):
    result = models()[name].fit(estimator="bayes")
    found = {
        "mode": result.params,
        "medians": result.draws.median(),
        "intervals": result.conf_int(),
        "evidence": result.log_evidence,
        "smoothed": result.smoothed_probabilities.iloc[ROWS],
        "echo": result.echo(24),
        "effects": result.covariate_effects(6),
        SIMULATED + "mean": result.predictive(12, warn=False).mean.sum(),
    }
    return found | ({"switching": result.switching_effects()} if result.data.drivers else {})


def of_verdict():
    evidence = studies.weigh_evidence(MSPLLAR(COUNTS["2000":], SLOW))
    return {
        "table": evidence.table.sort_index().astype(float),
        "sensitivity": evidence.sensitivity,
        "risk": evidence.hidden_risk.iloc[ROWS],
        "shares": evidence.shares(),
        SIMULATED + "totals": evidence.predictive(12).total_quantiles([0.5, 0.9]),
    }


def of_panel():
    model = PanelModel(SECTORS, contagion=())
    maximum, evidence = model.fit(estimator="ml"), studies.weigh_evidence(model)
    return {
        "maximum": maximum.params,
        "errors": maximum.bse,
        "mode": model.fit().params,
        SIMULATED + "evidence": evidence.table.log_evidence.sort_index(),
        SIMULATED + "totals": evidence.predictive(12).total_quantiles([0.5, 0.9]),
    }


def of_studies():
    model = MSPLLAR(COUNTS, SLOW)
    paths = {"High": SLOW.loc[LATER.index] + 0.2, "Low": SLOW.loc[LATER.index] - 0.2}
    stress = studies.stress_test(model.fit(), paths, probabilities={"High": 0.3, "Low": 0.7}, amount=2.0, warn=False)
    both = studies.compare_models({"Two": model, "One": MSPLLAR(COUNTS["1990":], k_regimes=1)})
    return {
        SIMULATED + "losses": stress.table("loss")[["mean", "95%"]],
        "backtest": studies.backtest(model, "2015-10", 24).table,
        "criteria": both.table[["nobs", "parameters", "llf"]],
        "rolling": studies.rolling_contagion(model, 120, 150).table.drop(columns="start"),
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


CASES = {"verdict": of_verdict, "panel": of_panel, "studies": of_studies, "simulations": simulations}
CASES |= {f"Bayesian, {name}": partial(of_bayesian_fit, name) for name in ("covariates", "drivers", "hidden risk")}


def plain(groups):
    return {name: [float(f"{x:.12g}") for x in np.ravel(values)] for name, values in groups.items()}


if __name__ == "__main__":
    document = {name: plain(numbers()) for name, numbers in CASES.items()}
    for name, model in models().items():
        fit = model.fit()
        values = plain(of_result(model.evaluate(fit.parameters)))
        document[name] = {"parameters": fit.parameters.to_dict(), "llf": fit.llf, "values": values}
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in document.items()) + "\n}")
