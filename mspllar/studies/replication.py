"""The paper's printed tables beside the same tables recomputed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mspllar.errors import InputError, StoppedError
from mspllar.inference.parametrisation import ParameterName
from mspllar.locations import DATA
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Parameters, Result, simulate
from mspllar.sources.alignment import align, prepare
from mspllar.sources.catalogue import Covariate, entry_for
from mspllar.sources.examples import EXAMPLES
from mspllar.studies.comparison import NO_COVARIATE, compare_regimes, screen_covariates
from mspllar.studies.monte_carlo import MonteCarlo, monte_carlo
from mspllar.studies.runner import Runner

CASES = {
    1: Parameters(d=[0.5, 0.3], a=[-0.5, 0.4], b=[-0.35, 0.5], gamma=[[0.95, 0.05], [0.05, 0.95]]),
    2: Parameters(d=[1.0, 0.3], a=[0.2, 0.4], b=[0.3, 0.5], gamma=[[0.9, 0.1], [0.1, 0.9]]),
}
SAMPLE_SIZES = (200, 500, 1000)
PRINTED = "Paper"
TRANSPOSED = "Transposed"
DEFAULT = "Default"
_LONG_RUN = 250_000


def printed(table: str) -> pd.DataFrame:
    """One of the paper's tables: "comparison", "estimates", "covariates" or "simulation"."""
    keys = {"estimates": [0, 1], "simulation": [0, 1, 2]}.get(table, [0])
    return pd.read_csv(DATA / "paper" / f"{table}.csv", index_col=keys)


def printed_parameters(regimes: int) -> Parameters:
    values = printed("estimates").loc[regimes, "estimate"]
    numbers = range(1, regimes + 1)
    d, a, b = ([values[f"{name}[{j}]"] for j in numbers] for name in "dab")
    return Parameters(d, a, b, [[values.get(f"gamma[{i},{j}]", 1.0) for j in numbers] for i in numbers])


def _counts() -> pd.Series:
    example = EXAMPLES["defaults"]
    return example.load().loc[slice(*example.window)]


def _transposed(regimes: int) -> MSPLLAR:
    return MSPLLAR(_counts(), k_regimes=regimes, method="transposed", init="marginal")


def paper_terms(regimes: int) -> dict[str, ParameterName]:
    return _transposed(regimes).terms


def refits(runner: Runner | None = None) -> dict[str, Mapping[int, Result]]:
    """For 1 to 3 regimes: a local search of the transposed filter from the printed estimates, and our default fit."""
    return {
        TRANSPOSED: {k: _transposed(k).fit(start=printed_parameters(k)) for k in (1, 2, 3)},
        DEFAULT: compare_regimes(MSPLLAR(_counts()), 3, runner=runner).results,
    }


def comparison_table(fits: Mapping[str, Mapping[int, Result]]) -> pd.DataFrame:
    """The transposed rows count parameters as the paper does, leaving out transitions that it found to be zero."""
    rows = {}
    for regimes, paper in printed("comparison").iterrows():
        rows[regimes, PRINTED] = paper.tolist()
        for source, results in fits.items():
            result = results[regimes]
            size = paper.parameters if source == TRANSPOSED else result.k_params
            df = result.nobs - size
            deviance = -2 * result.llf
            mse = result.mse * result.df_resid / df
            rows[regimes, source] = [size, df, mse, deviance + 2 * size, deviance + np.log(result.nobs) * size]
    index = pd.MultiIndex.from_tuples(rows, names=["regimes", "source"])
    return pd.DataFrame(list(rows.values()), index, paper.index).astype({"parameters": int, "df": int})


def estimates_table(fits: Mapping[str, Mapping[int, Result]], regimes: int) -> pd.DataFrame:
    """Columns are (source, estimate or std_error)."""
    ours = {
        source: pd.DataFrame({"estimate": results[regimes].params, "std_error": results[regimes].bse})
        for source, results in fits.items()
    }
    return pd.concat({PRINTED: printed("estimates").loc[regimes]} | ours, axis=1).loc[ours[DEFAULT].index]


def likelihood_table() -> pd.DataFrame:
    """The log-likelihood at the printed estimates: as the printed AIC implies, and by each method."""
    rows = {}
    for regimes, paper in printed("comparison").iterrows():
        parameters = printed_parameters(regimes)
        equations = MSPLLAR(_counts(), k_regimes=regimes).evaluate(parameters)
        transposed = _transposed(regimes).evaluate(parameters)
        rows[regimes] = [paper.parameters - paper.aic / 2, transposed.llf, equations.llf, equations.exact.llf]
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="regimes"), ["paper", "transposed", "ehg", "exact"]
    )


def figures_table() -> pd.DataFrame:
    """Figures from the paper's text that come out differently."""

    def long_run_mean(case: int, j: int) -> float:
        regime = Parameters(CASES[case].d[j], CASES[case].a[j], CASES[case].b[j])
        return float(simulate(regime, _LONG_RUN, seed=0)["count"].mean())

    counts = _counts()
    since_1980 = EXAMPLES["defaults"].load().loc[: counts.index[-1]]
    rows = {
        "Mean count, 1985 to 2017": (2.42, counts.mean()),
        "Variance of the counts, 1985 to 2017": (6.50, counts.var()),
        "Mean count, from 1980 instead": (2.42, since_1980.mean()),
        "Variance, from 1980 instead": (6.50, since_1980.var()),
        "Simulated long-run mean, Case 1, regime 1": (1.30, long_run_mean(1, 0)),
        "Simulated long-run mean, Case 2, regime 1": (8.24, long_run_mean(2, 0)),
        "Simulated long-run mean, regime 2 of both cases": (15.64, long_run_mean(1, 1)),
    }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="figure"), ["paper", "recomputed"])


def covariate_table(covariates: Mapping[str, Covariate], runner: Runner | None = None) -> pd.DataFrame:
    """Columns are (source, measure). Ours are blank for a covariate that was not given."""
    counts = _counts()
    paper = printed("covariates")
    columns = {key: prepare(each, counts.index, entry_for(key).transform) for key, each in covariates.items()}
    ours = pd.DataFrame(columns=paper.columns)
    if columns:
        sample = align(counts, columns)
        if sample.notes:
            raise InputError(f"The covariates do not cover the paper's window. {' '.join(sample.notes)}")
        table = screen_covariates(MSPLLAR(sample.counts, sample.exog), runner=runner).table.drop(NO_COVARIATE)
        p_values = {f"significant_{j}": table[f"effect_p_{j}"] for j in (1, 2)}
        ours = table.assign(**{name: (p < SIGNIFICANCE).where(p.notna()) for name, p in p_values.items()})
    return pd.concat({PRINTED: paper, DEFAULT: ours[paper.columns].reindex(paper.index)}, axis=1)


def simulation_table(replications: int = 1000, seed: int = 0, runner: Runner | None = None) -> tuple[pd.DataFrame, int]:
    """Rows are (case, nobs, parameter) and columns (source, measure). Also the number of failed fits."""
    runner = runner or Runner()
    studies: dict[tuple[int, int], MonteCarlo] = {}
    designs = [(case, nobs) for case in CASES for nobs in SAMPLE_SIZES]

    for case, nobs in designs:
        overall = runner.counting(1, len(designs) * replications, len(studies) * replications)
        study = monte_carlo(CASES[case], nobs, replications, seed=seed, runner=overall)
        if study.replications < replications:
            raise StoppedError
        studies[case, nobs] = study
    paper = printed("simulation")
    ours = pd.concat({design: study.table() for design, study in studies.items()}, names=paper.index.names)
    table = pd.concat({PRINTED: paper.loc[ours.index], DEFAULT: ours}, axis=1)
    return table, sum(study.failed for study in studies.values())
