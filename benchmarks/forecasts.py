"""The figures of docs/backtest.md: how forecasts of US defaults held, and how often sentences about them are wrong."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

from benchmarks.calibration.designs import DESIGNS
from mspllar import MSPLLAR
from mspllar.analysis.fitted import analyse
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.outlook import look_ahead
from mspllar.analysis.plan import Plan
from mspllar.analysis.scenario_paths import ScenarioPaths
from mspllar.analysis.series import OWN, CountSeries, span_of
from mspllar.analysis.settings import first_settings
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.sections.forecast.counts import contagion_finding
from mspllar.sections.validation import calibration_finding
from mspllar.sources.catalogue import load_covariates
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner, backtest, rolling_contagion


def yearly_totals(keys: list[str]) -> pd.DataFrame:
    counts, rows = EXAMPLES["defaults"].load()["1985":], {}
    loaded, problems = load_covariates(keys)
    if problems:
        raise SystemExit(problems)
    runs = [("none", "ml", "known"), ("none", "bayes", "known"), ("none", "average", "known")]
    for key, estimator, rule in runs + [(key, "bayes", rule) for key in keys for rule in ("known", "actual")]:
        exog = loaded[key].values[counts.index[0] : counts.index[-1]] if key in loaded else None
        model = MSPLLAR(counts if exog is None else counts[exog.index], exog)
        study = backtest(model, "1996-01", 12, estimator=estimator, horizon=12, covariates=rule)  # type: ignore[arg-type]
        for name in (study.tested, "One regime", "Contagion switched off"):
            scores = study.totals.xs(name, axis=1, level=1)
            rows[key, estimator, rule, name] = {
                "years": len(scores),
                **scores[["coverage", "passed_95", "passed_99"]].sum(),
                "rps": scores.rps.mean(),
                "one month": study.table.log_score.get(name),
                "from 2005": study.periods["log_score"]["2005":].mean().get(name),
            }
    return pd.DataFrame(rows).T


def claims(design: str, seed: int) -> dict[str, bool]:
    """What a first visit's model says of one SIMULATED series. The seeds are not those of the calibration study."""
    data = DESIGNS[design].model(1000 + list(DESIGNS).index(design), seed).data
    series = CountSeries(OWN, "Simulated", "", pd.Series(data.counts, data.index), span_of(data.index))
    analysis, runner = analyse(Inputs(series, {}, first_settings(series))), Runner(workers=1)
    windows = rolling_contagion(analysis.switching, runner=runner)
    tested = backtest(
        analysis.result.model.with_options(k_regimes=1), None, 84, estimator="bayes", horizon=12, runner=runner
    )
    return {
        "capital is understated": "understates" in contagion_finding(look_ahead(ScenarioPaths(analysis, Plan()))),
        "a window is clear": windows.clear.any(),
        "b changes": windows.change_p_value < SIGNIFICANCE,
        "one regime's ranges are too narrow": "too narrow" in calibration_finding(tested, analysis.labels),
    }


def false_claims(series: int) -> pd.DataFrame:
    with ProcessPoolExecutor() as pool:
        designs = ("noise", "overdispersed", "regimes", "frailty", "steady")
        return pd.DataFrame(
            {name: pd.DataFrame(pool.map(partial(claims, name), range(series))).sum() for name in designs}
        ).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.forecasts", description=__doc__)
    parser.add_argument("part", choices=["defaults", "simulated"])
    parser.add_argument("--covariates", nargs="*", default=["CREDIT_SPREAD"], help="EBP and GZ_SPREAD are downloaded")
    parser.add_argument("--series", type=int, default=40, help="for each design")
    arguments = parser.parse_args()
    table = yearly_totals(arguments.covariates) if arguments.part == "defaults" else false_claims(arguments.series)
    print(table.round(3).to_string())
