"""One local fit, beside the paper's method in R and beside hmmlearn."""

import io
import shutil
import statistics
import subprocess
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.timing import Row, median_seconds
from mspllar import MSPLLAR, Parameters, Result, read_counts, simulate
from mspllar.inference.estimator import FINE
from mspllar.studies.replication import CASES

_SERIES, _ROUNDS = 40, 5


def _in_r(series: list[np.ndarray], start: Parameters) -> pd.DataFrame | None:
    if not shutil.which("Rscript"):
        return None
    logits = np.log(np.fliplr(start.gamma).diagonal() / start.gamma.diagonal())
    values = ",".join(map(str, np.concatenate([start.d, start.a, start.b, logits])))
    with TemporaryDirectory() as folder:
        pd.DataFrame(np.transpose(series)).to_csv(Path(folder, "series.csv"), index=False)
        script = Path(__file__).with_name("baseline") / "fit.R"
        run = subprocess.run(["Rscript", script, Path(folder, "series.csv"), values], capture_output=True, text=True)
    return None if run.returncode else pd.read_csv(io.StringIO(run.stdout))


def against_r() -> Iterator[Row]:
    truth = CASES[2]
    series = [simulate(truth, 500, seed=seed)["count"].to_numpy() for seed in range(_SERIES)]

    def fit(counts: np.ndarray) -> Result:
        result = MSPLLAR(counts).fit(start=truth)
        _ = result.bse
        return result

    llf, ours, theirs = np.array([fit(counts).llf for counts in series]), [], []
    for _ in range(_ROUNDS):  # in turns, so that both meet the same state of the machine
        ours.append(median_seconds(fit, series * 10))
        if (baseline := _in_r(series, truth)) is not None:
            theirs.append(baseline.seconds.median())
    measured = f"{1e3 * statistics.median(ours):.2f} ms"
    if baseline is None:
        measured += "; the baseline needs R with TMB"
    else:
        same, ratio = (abs(llf - baseline.loglik) < 1e-3).sum(), statistics.median(theirs) / statistics.median(ours)
        measured += (
            f" against {1e3 * statistics.median(theirs):.0f} ms in R: {ratio:.0f}×; same optimum on {same} of {_SERIES}"
        )
    yield "One fit with standard errors (simulated Case 2, T = 500)", measured


def against_hmmlearn(earthquakes: Path | None) -> Iterator[Row]:
    start = Parameters(np.log([10.0, 30.0]), gamma=[[0.9, 0.1], [0.1, 0.9]])
    similar = Parameters(np.log([15.5, 26.0]), gamma=[[0.93, 0.07], [0.13, 0.87]])
    counts = (read_counts(earthquakes) if earthquakes else simulate(similar, 107, seed=0)["count"]).to_numpy(int)
    work = f"Hidden Markov fit, one start ({'earthquakes' if earthquakes else 'simulated, T = 107'})"
    if not find_spec("hmmlearn"):
        yield work, "needs hmmlearn"
        return
    from hmmlearn.hmm import PoissonHMM

    def ours(_: int) -> Result:
        return MSPLLAR(counts, lags=(), feedback=False).fit(start=start)

    def theirs(_: int) -> PoissonHMM:
        model = PoissonHMM(2, n_iter=10_000, tol=FINE, init_params="")
        model.startprob_, model.transmat_, model.lambdas_ = start.delta, start.gamma.copy(), np.exp(start.d)[:, None]
        return model.fit(counts[:, None])

    means = [
        ", ".join(f"{mean:.1f}" for mean in fit) for fit in (np.exp(ours(0).parameters.d), theirs(0).lambdas_[:, 0])
    ]
    our_time, their_time = median_seconds(ours, range(200)), median_seconds(theirs, range(20))
    ratio = f"{1e3 * our_time:.2f} ms against {1e3 * their_time:.1f} ms in hmmlearn: {their_time / our_time:.0f}×"
    yield work, f"{ratio}; means {means[0]} against {means[1]}"
