"""Global fits, studies and long series."""

import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.calibration.books import simulated_book
from benchmarks.timing import Row, median_seconds, seconds
from mspllar import MSPLLAR, BayesResult, simulate
from mspllar.sources.alignment import prepare
from mspllar.sources.catalogue import PAPER_KEYS, entry_for, load_covariates
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner, screen_covariates, stress_test, weigh_evidence
from mspllar.studies.replication import CASES, simulation_table

_LONGEST = 100_000
_LONG_FIT = f"""
import psutil, threading, time
from mspllar import MSPLLAR, simulate
from mspllar.studies.replication import CASES
peak, process = [0], psutil.Process()
def watch():
    while True:
        peak[0] = max(peak[0], process.memory_info().rss)
        time.sleep(0.01)
threading.Thread(target=watch, daemon=True).start()
counts, began = simulate(CASES[2], {_LONGEST}, seed=0)["count"], time.perf_counter()
MSPLLAR(counts).fit().summary()
print(f"{{time.perf_counter() - began:.1f}} s, peak memory {{peak[0] / 1e6:.0f}} MB")
"""


def _defaults() -> pd.Series:
    return EXAMPLES["defaults"].load().loc[slice(*EXAMPLES["defaults"].window)]


_LOANS = """
import resource, sys, time
import pandas as pd
from mspllar import MSPLLAR, read_book, studies
began = time.perf_counter()
book = read_book(sys.argv[1])
read = time.perf_counter()
evidence = studies.weigh_evidence(MSPLLAR(book.counts, exposure=book.at_risk), other_priors=False)
test = studies.stress_test(evidence, {"Ahead": pd.DataFrame(index=range(36))}, book=book, loss_rate=0.45)
test.table("loss"), test.default_rates(), test.beside_basel()
print(read - began, time.perf_counter() - read, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def exact_fit() -> Iterator[Row]:
    model = MSPLLAR(_defaults(), method="exact")
    yield (
        "Global fit of the defaults, 2 regimes, `exact`",
        f"{median_seconds(lambda seed: model.fit(seed).bse, range(5)):.2f} s",
    )


def bayesian() -> Iterator[Row]:
    counts = _defaults()
    yields = prepare(load_covariates(["BAA_OFFLINE"])[0]["BAA_OFFLINE"], counts.index, "yearly_difference")
    weigh_evidence(MSPLLAR(counts[:60]))  # compiles its kernels
    for name, model in (("no covariate", MSPLLAR(counts)), ("the first screen's covariate", MSPLLAR(counts, yields))):
        fits = {seed: model.fit(seed, estimator="bayes") for seed in range(5)}
        mode = median_seconds(partial(model.fit, estimator="bayes"), fits)
        draws = median_seconds(BayesResult.sample, fits.values())
        verdict = median_seconds(partial(weigh_evidence, model), fits)
        yield f"Posterior mode, draws and verdict, {name}", f"{mode:.2f} s, {draws:.2f} s and {verdict:.1f} s"
    long, fitted = MSPLLAR(simulate(CASES[2], _LONGEST, seed=0)["count"]), []
    mode = seconds(lambda: fitted.append(long.fit(estimator="bayes")))
    times = mode, seconds(fitted[0].sample), seconds(partial(weigh_evidence, long))
    yield f"The same for {_LONGEST:,} simulated counts", "{:.0f} s, {:.0f} s and {:.0f} s".format(*times)


def screening(recorded: bool) -> Iterator[Row]:
    counts, loaded = _defaults(), load_covariates(PAPER_KEYS)[0]
    exog = pd.DataFrame({key: prepare(each, counts.index, entry_for(key).transform) for key, each in loaded.items()})
    time = median_seconds(lambda seed: screen_covariates(MSPLLAR(counts, exog), seed=seed), range(3))
    simulated = "the two stock-market ones" if recorded else "all"
    yield f"{len(loaded)} covariates one by one ({simulated} simulated)", f"{time:.1f} s"


def simulation_study() -> Iterator[Row]:
    times = [[seconds(partial(simulation_table, runner=Runner(cores))) for cores in (1, 2)] for _ in range(5)]
    one, two = np.median(times, axis=0)
    yield "The paper's simulation study, 6,000 fits", f"{two:.1f} s on two cores, {one:.1f} s on one: {one / two:.2f}×"


def _evaluation_timer(nobs: int) -> Callable[[], float]:
    model = MSPLLAR(simulate(CASES[2], nobs, seed=0)["count"])
    sets = np.tile(model.evaluate(CASES[2]).params[model.param_names], (64, 1))
    return lambda: seconds(partial(model.loglike, sets))


def long_series() -> Iterator[Row]:
    timers = [_evaluation_timer(nobs) for nobs in (_LONGEST // 100, _LONGEST // 10, _LONGEST)]
    times = np.median([[timer() for timer in timers] for _ in range(31)], axis=0)  # in turns, as the machine drifts
    steps = " and ".join(f"{ratio:.1f}×" for ratio in times[1:] / times[:-1])
    yield (
        "Likelihood of 64 sets, T = 1,000, 10,000, 100,000",
        f"{', '.join(f'{1e3 * t:.1f}' for t in times)} ms: {steps}",
    )
    run = subprocess.run([sys.executable, "-c", _LONG_FIT], capture_output=True, text=True, check=True)
    yield f"Global fit of {_LONGEST:,} simulated counts", run.stdout.strip()


def losses() -> Iterator[Row]:
    sizes, year = EXAMPLES["defaults"].amounts(), {"Year": pd.DataFrame(index=range(12))}
    for events in (30, 100_000):
        counts = np.random.default_rng(0).poisson(events / 12, 120)  # simulated
        test = stress_test(MSPLLAR(counts, k_regimes=1).fit(), year, warn=False)
        taken = statistics.median(seconds(lambda: replace(test, amount=sizes).table("loss")) for _ in range(5))  # noqa: B023
        yield f"A year's losses with the US sizes, {events:,} simulated events", f"{taken:.2f} s"


def million_loans() -> Iterator[Row]:
    """In a process of its own, so that the memory is this work's alone."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        simulated_book("with early repayment", 0, 0.25, 1_000_000).table.to_csv(path, index=False)
        printed = subprocess.run([sys.executable, "-c", _LOANS, path], capture_output=True, check=True).stdout
    reading, forecasting, megabytes = map(float, printed.split())
    yield "Reading a million simulated loans", f"{reading:.1f} s"
    yield (
        "Their verdict, three years' losses, default rates and capital",
        f"{forecasting:.1f} s, in {megabytes:,.0f} MB",
    )
