"""Work that any release can time. It reads the name of a workload a line, and prints seconds and its outcome."""

import sys
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from mspllar import MSPLLAR, PanelModel, simulate, studies
from mspllar.sources.alignment import prepare
from mspllar.sources.catalogue import CATALOGUE, load_covariates
from mspllar.sources.examples import EXAMPLES
from mspllar.studies.replication import CASES

SETS, SERIES = 2048, 40
_COUNTS = EXAMPLES["defaults"].load()["1985-01":"2017-09"]


def _baa() -> pd.Series:
    return prepare(load_covariates(["BAA_OFFLINE"])[0]["BAA_OFFLINE"], _COUNTS.index, "yearly_difference")


GLOBAL_FITS: dict[str, Callable[[], MSPLLAR]] = {
    "2 regimes": lambda: MSPLLAR(_COUNTS),
    "3 regimes": lambda: MSPLLAR(_COUNTS, k_regimes=3),
    "5 regimes": lambda: MSPLLAR(_COUNTS, k_regimes=5),
    "a covariate": lambda: MSPLLAR(_COUNTS, _baa()),
    "negative binomial": lambda: MSPLLAR(_COUNTS, family="negbin"),
    "two lags": lambda: MSPLLAR(_COUNTS, lags=(1, 2)),
    "every seventh count missing": lambda: MSPLLAR(_COUNTS.mask(np.arange(len(_COUNTS)) % 7 == 3)),
    "a hidden risk": lambda: MSPLLAR(_COUNTS, _baa(), 1, frailty="ar1"),
}


@cache
def _many_sets() -> Callable[[int], float]:
    model, generator = MSPLLAR(_COUNTS), np.random.default_rng(0)
    sets = generator.uniform([0.2, 0.2, 0, 0, 0, 0, 0.01, 0.01], [0.5, 0.5, 0.4, 0.4, 0.3, 0.3, 0.2, 0.2], (SETS, 8))
    return lambda _: float(np.max(model.loglike(sets)))


@cache
def _local_fits() -> Callable[[int], float]:
    series = [simulate(CASES[2], 500, seed=seed)["count"].to_numpy() for seed in range(SERIES)]
    return lambda _: sum(MSPLLAR(counts).fit(start=CASES[2]).bse.count() for counts in series)


def _with_errors(model: MSPLLAR | PanelModel, estimator: Any, seed: int) -> float:
    result = model.fit(seed, estimator=estimator)
    _ = result.bse
    return result.llf


def _verdict(model: Any, seed: int) -> float:
    return float(studies.weigh_evidence(model, seed).contagion)


def _spread() -> pd.Series:
    return prepare(load_covariates(["CREDIT_SPREAD"])[0]["CREDIT_SPREAD"], _COUNTS.index, "level")


def _five_covariates() -> pd.DataFrame:
    loaded, _ = load_covariates(["CREDIT_SPREAD", "BAA_OFFLINE", "CORE_CPI", "MARKET_RETURN", "TBILL"])
    columns = {key: prepare(each, _COUNTS.index, CATALOGUE[key].transform) for key, each in loaded.items()}
    return pd.DataFrame(columns).loc[_COUNTS.index]


def _backtest(seed: int) -> float:
    study = studies.backtest(MSPLLAR(_COUNTS), "2000-01", 12, estimator="average", horizon=12, seed=seed)
    return float(study.table.log_score.iloc[0])


def _panel(**options: Any) -> PanelModel:
    return PanelModel(EXAMPLES["defaults"].breakdown().counts["1985":], **options)


# Each makes the work for a seed, which gives a log-likelihood, a score or a probability of contagion.
WORK: dict[str, Callable[[], Callable[[int], float]]] = {
    f"Likelihood of {SETS:,} parameter sets": _many_sets,
    f"{SERIES} fits from one start": _local_fits,
    **{f"Fit, {name}": lambda make=make: partial(_with_errors, make(), "ml") for name, make in GLOBAL_FITS.items()},
    "Bayesian fit with its draws": lambda: partial(_with_errors, MSPLLAR(_COUNTS, _spread()), "bayes"),
    "Bayesian fit, hidden risk": lambda: partial(_with_errors, MSPLLAR(_COUNTS, _spread(), 1, frailty="ar1"), "bayes"),
    "Verdict of the first screen": lambda: partial(_verdict, MSPLLAR(_COUNTS, _spread())),
    "Verdict with five covariates": lambda: partial(_verdict, MSPLLAR(_COUNTS, _five_covariates())),
    "Five regimes with draws": lambda: partial(_with_errors, MSPLLAR(_COUNTS, k_regimes=5), "bayes"),
    "Averaged backtest of 18 years": lambda: _backtest,
    "Fit of seven sectors": lambda: partial(_with_errors, _panel(contagion=()), "ml"),
    "Bayesian fit of seven sectors": lambda: partial(_with_errors, _panel(), "bayes"),
    "Verdict of seven sectors": lambda: partial(_verdict, _panel()),
}

if __name__ == "__main__":
    for line in sys.stdin:
        name, seed = line.rstrip().split("\t")
        work = WORK[name]()
        began = time.perf_counter()
        outcome = work(int(seed))
        print(time.perf_counter() - began, outcome, flush=True)
