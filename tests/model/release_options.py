"""Numbers of the options that came after the first record. `python -m tests.model.release_options` prints them.

release_options.json holds what commit 0065d07 printed. The covariates and the exposure are simulated.
"""

import json
from functools import partial

import numpy as np
import pandas as pd

from mspllar import MSPLLAR, diagnose, studies
from mspllar.sources.examples import EXAMPLES
from tests.model.release_numbers import ROWS, plain

COUNTS = EXAMPLES["defaults"].load()["1985-01":"2017-09"]
LATER = EXAMPLES["defaults"].load()["2017-10":"2018-09"]
TIME = np.arange(len(COUNTS) + len(LATER))
WAVES = pd.DataFrame(
    {"slow": 3 + np.sin(TIME / 20), "fast": 40 + 9 * np.cos(TIME / 7)}, COUNTS.index.union(LATER.index)
)
SLOW, FAST = WAVES[["slow"]], WAVES[["fast"]]
BANKS = EXAMPLES["bank_failures"].load()["1985-01":"2017-09"]

MODELS = {
    "covariate": partial(MSPLLAR, COUNTS, SLOW),
    "one regime, gaps, exposure": partial(
        MSPLLAR, COUNTS.mask(np.arange(len(COUNTS)) % 7 == 3), FAST, 1, "negbin", exposure=900 + 2.0 * np.arange(393)
    ),
    "drivers": partial(MSPLLAR, COUNTS, FAST, exog_tvtp=SLOW, feedback=False),
    "zero-inflated Poisson": partial(MSPLLAR, COUNTS, family="zip", shared=("extra_zeros",)),
    "zero-inflated negative binomial": partial(MSPLLAR, BANKS, k_regimes=1, family="zinb", lags=(1, 2)),
    "fixed": partial(MSPLLAR, COUNTS, SLOW, fixed={"b[1]": 0, "gamma[2,1]": 0.05}),
    "identity link": partial(MSPLLAR, COUNTS, SLOW, 1, link="identity"),
}


def of_fit(model, estimator):
    result = model.fit(estimator=estimator)
    names, ahead = list(result.data.covariate_names), WAVES.loc[LATER.index]
    exog = ahead[names] if names else None
    exposure = None if result.data.exposure is None else np.full(len(LATER), 1700.0)
    forecast = result.predictive(12, exog, paths=2000, seed=1, warn=False)
    plug_in = result.model.evaluate(result.parameters)
    longer = result.append(LATER, exog, exposure=exposure)
    found = {
        "measures": [result.llf, result.aic, result.bic, plug_in.mse, result.k_params, result.converged],
        "params": result.params,
        "bse": result.bse,
        "pvalues": result.pvalues,
        "intervals": result.conf_int(),
        "contagion": result.contagion_test().astype(float),
        "viterbi": result.viterbi(),
        "fitted": plug_in.fittedvalues.iloc[ROWS],
        "transitions": plug_in.transition_matrix,
        "zeros": diagnose(result).zeros[1:3],
        "parts": result.decompose().iloc[ROWS],
        "part sizes": result.part_sizes(),
        "echo": result.echo(24),
        "responses": result.impulse_response(3),
        "forecast": forecast.table(),
        "without contagion": forecast.without_contagion().total_quantiles([0.05, 0.5, 0.99]),
        "later": result.predict_later(LATER, exog, exposure=exposure).log_pmf(LATER.to_numpy(float)),
        "appended": [longer.llf, *longer.bse],
    }
    for name in result.data.exog_names:
        found |= {"effects": result.covariate_effects(6), "differences": result.effect_differences()}
        found["effect path"] = result.effect_path(name).iloc[ROWS]
        if result.k_regimes > 1:
            found["wald"] = result.wald_test(f"{name}[1] = {name}[2]")
            found["joint wald"] = result.wald_test(f"{name}[1] = 0, {name}[2] = 0")
    if result.data.drivers:
        found |= {"switching": result.switching_effects(), "chances": result.switching_chances().iloc[ROWS]}
        found["renumbered"] = result.renumbered((2, 1)).bse
    if estimator == "bayes":
        found |= {"medians": result.draws.median(), "evidence": [result.log_evidence, len(result.draws)]}
    return found


def of_verdict():
    evidence = studies.weigh_evidence(MSPLLAR(COUNTS["2000":], SLOW))
    table = evidence.table.sort_index().astype(float)
    return {"table": table, "sensitivity": evidence.sensitivity, "risk": evidence.hidden_risk.iloc[ROWS]}


def of_studies(estimator):
    model = MSPLLAR(COUNTS, SLOW)
    paths = {"High": SLOW.loc[LATER.index] + 0.2, "Low": SLOW.loc[LATER.index] - 0.2}
    fit = model.fit(estimator=estimator)
    stress = studies.stress_test(fit, paths, probabilities={"High": 0.3, "Low": 0.7}, amount=2.0, warn=False)
    backtest = studies.backtest(model, "2015-10", 24, estimator=estimator, horizon=12)
    both = studies.compare_models({"Two": fit, "One": MSPLLAR(COUNTS["1990":], k_regimes=1)}, estimator=estimator)
    return {
        "losses": stress.table("loss"),
        "capital": stress.capital().astype(float),
        "backtest": backtest.table,
        "totals": backtest.total_table,
        "criteria": both.table[["nobs", "parameters", "llf", "log_evidence"]],
        "coefficients": both.coefficients.drop(columns="note", level=1).astype(float),
        "rolling": studies.rolling_contagion(model, 120, 150, estimator=estimator).table.drop(columns="start"),
    }


CASES = {"verdict": of_verdict}
for estimator in ("ml", "bayes"):
    CASES[f"studies, {estimator}"] = partial(of_studies, estimator)
    CASES |= {f"{name}, {estimator}": lambda m=make, e=estimator: of_fit(m(), e) for name, make in MODELS.items()}

if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(plain(numbers()))}" for name, numbers in CASES.items())
    print("{\n" + ",\n".join(lines) + "\n}")
