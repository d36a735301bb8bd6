"""A year's monthly forecasts of real counts, beside ETS and Theta. docs/benchmarks.md has the method."""

import json
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row
from mspllar import MSPLLAR
from mspllar.sources.examples import EXAMPLES
from mspllar.studies import Runner, weigh_evidence

_COLUMNS = {
    "england_wales_insolvencies_monthly.csv": [
        "total",
        "compulsory_liquidations",
        "administrations",
        "voluntary_arrangements",
    ],
    "us_business_bankruptcies_monthly.csv": ["business_filings", "business_chapter_11"],
    "flanders_bankruptcies_by_sector.csv": ["Flanders", "C", "F", "H", "I", "K"],
}
_PEERS = Path(__file__).parent / "baseline" / "ets_and_theta.py"
_DECEMBERS = (2007, 2009, 2012, 2015, 2018, 2020, 2021, 2022, 2023, 2024)
_LAST_TO_CHOOSE_ON = 2018
_FEWEST_BEFORE = 60
_FEWEST_AFTER = 11
DECILES = np.arange(1, 10) / 10

Case = tuple[str, pd.Series, pd.Series]  # a series' name, its past, and the year that followed


def real_cases(folder: Path) -> list[Case]:
    series = {key: example.load() for key, example in EXAMPLES.items()}
    for file_name, columns in _COLUMNS.items():
        table = pd.read_csv(folder / file_name, index_col="month")
        table = table.set_axis(pd.PeriodIndex(table.index, freq="M")).assign(Flanders=table.sum(axis=1).to_numpy())
        series |= {name: table[name].astype(float) for name in columns}
    cases = [
        (name, counts["1985" : str(year)], counts[str(year + 1) : str(year + 1)])
        for name, counts in series.items()
        for year in _DECEMBERS
    ]
    return [case for case in cases if len(case[1]) >= _FEWEST_BEFORE and len(case[2]) >= _FEWEST_AFTER]


def _ours(case: Case) -> np.ndarray:
    _, past, later = case
    evidence = weigh_evidence(MSPLLAR(past), other_priors=False, runner=Runner(workers=1))
    return evidence.predictive(len(later), warn=False).quantiles(list(DECILES)).to_numpy()


def _peers(cases: list[Case]) -> list[dict[str, list[list[float]]]]:
    """statsforecast needs an older pandas, so uv gives it an environment of its own."""
    command = [sys.executable, "-m", "uv", "run", "--quiet", "--script", str(_PEERS)]
    given = json.dumps([(past.tolist(), len(later)) for _, past, later in cases])
    return list(json.loads(subprocess.run(command, input=given, text=True, stdout=subprocess.PIPE, check=True).stdout))


def scores(deciles: np.ndarray, later: pd.Series) -> dict[str, float]:
    """The pinball loss, and the share of the months within the 80% range."""
    misses = later.to_numpy()[:, None] - deciles
    held = (misses[:, 0] >= 0) & (misses[:, -1] <= 0)
    return {"loss": np.maximum(DECILES * misses, (DECILES - 1) * misses).mean(), "held": held.mean()}


def _scored(cases: list[Case]) -> Iterator[dict[str, object]]:
    with ProcessPoolExecutor() as pool:
        ours = list(pool.map(_ours, cases))
    for (name, past, later), own, others in zip(cases, ours, _peers(cases), strict=True):
        for method, deciles in {"mspllar": own, **others}.items():
            yield {"series": name, "year": past.index[-1].year, "method": method, **scores(np.array(deciles), later)}


def summary(table: pd.DataFrame) -> str:
    losses = table.pivot_table("loss", "series", "method", "sum")
    ratios = np.exp(np.log(losses.div(losses["ETS"], axis=0)).mean())
    held = table.groupby("method").held.mean()
    return "; ".join(f"{method} {ratio:.3f} of ETS's loss, held {held[method]:.1%}" for method, ratio in ratios.items())


def against_general_forecasters(folder: Path) -> Iterator[Row]:
    if not folder.is_dir():
        yield "Forecasts of real counts", f"skipped: there is no folder {folder}"
        return
    table = pd.DataFrame(_scored(real_cases(folder)))
    is_early = table.year <= _LAST_TO_CHOOSE_ON
    parts = {"All": table, "Made before 2019": table[is_early], "Made later": table[~is_early]}
    for name, part in (parts | dict(list(table.groupby("series")))).items():
        yield f"{name}, {part.method.eq('ETS').sum()} cases", summary(part)
