"""Work that any release can time. It reads the name of a workload a line, and prints seconds and a log-likelihood."""

import sys
import time
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module

import numba
import numpy as np
import pandas as pd

from mspllar import MSPLLAR, Parameters, simulate, studies
from mspllar.sources.alignment import prepare
from mspllar.sources.catalogue import load_covariates
from mspllar.sources.examples import EXAMPLES
from mspllar.studies.replication import CASES

MANY_SETS, SETS = "many sets", 2048
LOCAL_FITS, SERIES = "local fits", 40
VERDICT = "verdict"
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
}


@cache
def _many_sets() -> Callable[[], float]:
    model, generator = MSPLLAR(_COUNTS), np.random.default_rng(0)
    sets = generator.uniform([0.2, 0.2, 0, 0, 0, 0, 0.01, 0.01], [0.5, 0.5, 0.4, 0.4, 0.3, 0.3, 0.2, 0.2], (SETS, 8))
    if hasattr(model, "loglike"):
        return lambda: float(np.max(model.loglike(sets)))
    # A release without `loglike` gets a compiled loop over its kernel, so that Python costs it nothing.
    likelihood = import_module("mspllar.model.likelihood").Likelihood(model.data, model.specification)
    kernel, tape = import_module("mspllar.core.objective").loglike, likelihood.new_tape()
    given = (Parameters(row[4:6], row[:2], row[2:4], [[1 - row[6], row[6]], [row[7], 1 - row[7]]]) for row in sets)
    thetas = np.array([*map(likelihood.theta, given)])
    loop = numba.njit(lambda problem, tape, thetas: max([kernel(problem, tape, theta) for theta in thetas]))
    return partial(loop, likelihood.problem, tape, thetas)


@cache
def _local_fits() -> Callable[[], float]:
    series = [simulate(CASES[2], 500, seed=seed)["count"].to_numpy() for seed in range(SERIES)]
    return lambda: sum(MSPLLAR(counts).fit(start=CASES[2]).bse.count() for counts in series)


def _global_fit(model: MSPLLAR, seed: int) -> float:
    result = model.fit(seed)
    _ = result.bse
    return result.llf


def _verdict(seed: int) -> Callable[[], float]:
    """That of the first screen, with the other priors. In place of a log-likelihood it gives the probability."""
    spread = prepare(load_covariates(["CREDIT_SPREAD"])[0]["CREDIT_SPREAD"], _COUNTS.index, "level")
    return lambda: studies.weigh_evidence(MSPLLAR(_COUNTS, spread), seed).contagion


if __name__ == "__main__":
    for line in sys.stdin:
        name, seed = line.rstrip().split("\t")
        prepared = (
            partial(_verdict, int(seed))
            if name == VERDICT
            else {MANY_SETS: _many_sets, LOCAL_FITS: _local_fits}.get(name)
        )
        work = prepared() if prepared else partial(_global_fit, GLOBAL_FITS[name](), int(seed))
        began = time.perf_counter()
        llf = work()
        print(time.perf_counter() - began, llf, flush=True)
