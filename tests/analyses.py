"""Analyses for tests of the layers above the model."""

import numpy as np
import pandas as pd

from benchmarks.calibration.designs import risk
from mspllar import Parameters, simulate
from mspllar.analysis.fitted import analyse
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.series import current_series, file_covariates, file_series
from mspllar.analysis.settings import Choice, first_settings
from mspllar.analysis.url import from_query
from mspllar.memo import Memo
from mspllar.sources.catalogue import load_covariates
from mspllar.sources.files import ReadOptions, read_table

AWKWARD = ("=1+1", "<script>alert(1)</script>", "a", "**x** [y](http://z) :smile: $q$ 'r\" -> <= <-> -- ~= s")
_SEARCHES = Memo()  # many tests fit the same model, or weigh the same counts


def from_url(**query):
    settings, notes = from_query(query)
    assert not notes
    return analyse(Inputs(current_series(settings.data), load_covariates(settings.keys)[0], settings), _SEARCHES)


def weekly_file(columns=AWKWARD, count="<b>cases</b>"):
    """SIMULATED weekly counts with a gap, an exposure and the named covariates, as the bytes of a CSV."""
    generator, weeks = np.random.default_rng(5), pd.date_range("2012-01-02", periods=260, freq="W-MON", name="week")
    table = pd.DataFrame(generator.normal(size=(260, len(columns))).round(3), weeks, list(columns))
    table["exposure"] = generator.uniform(900, 1100, 260).round(1)
    truth = Parameters([0.3, 1.0], [0.2, 0.2], [0.1, 0.5], [[0.95, 0.05], [0.05, 0.95]])
    table[count] = simulate(truth, 260, seed=3)["count"].to_numpy()
    return table.drop(weeks[100]).to_csv().encode()


def business_day_file():
    """SIMULATED counts and a covariate on weekdays, with one holiday."""
    days, generator = pd.bdate_range("2021-01-04", periods=90, name="date"), np.random.default_rng(1)
    table = pd.DataFrame({"simulated x": generator.normal(size=90).round(3)}, days)
    table["simulated cases"] = generator.poisson(np.exp(1 + 0.3 * table["simulated x"]))
    return table.drop(days[64]).to_csv().encode()


def driven_file():
    """SIMULATED months with extra zeros, in which "<z>" drives the regimes and "x_1" the mean."""
    months = pd.period_range("1990-01", periods=300, freq="M", name="month")
    table = pd.DataFrame(np.random.default_rng(2).normal(size=(300, 2)).round(3), months, ["x_1", "<z>"])
    moves = {"const": [[0, -2], [-1.5, 0]], "<z>": [[0, 2], [0, 0]]}
    truth = Parameters([0.5, 1.8], [0.1, 0.1], [0.05, 0.25], beta=[0.3, 0.3], extra_zeros=[0.1, 0.1], tvtp=moves)
    table["simulated cases"] = simulate(truth, 300, table[["x_1"]], exog_tvtp=table[["<z>"]], seed=0)["count"]
    return table.to_csv().encode()


def with_every_option(**changes):
    choices = (
        Choice("file:x_1", "level"),
        Choice("file:x_1", "level", 2),
        Choice("file:<z>", "level", 0, "transitions"),
    )
    options = {"covariates": choices, "family": "zip", "fixed": {"a[1]": 0.1}}
    return from_file(driven_file(), "simulated.csv", **options | changes)


def from_file(content, name="@ledger<i>.csv", **changes):
    table = read_table(content, ReadOptions())
    series, covariates = file_series(table, name), file_covariates(table, name)
    settings = first_settings(series).with_keys([f"file:{column}" for column in table.covariates])
    exposure = "" if table.exposure is None else f"file:{table.exposure.name}"
    changes = {"exposure": exposure, "family": "poisson", "estimator": "ml"} | changes
    return analyse(Inputs(series, covariates, settings.changed(**changes)), _SEARCHES)


def weekday_file():
    """SIMULATED days with a hidden risk, and a weekend that is quieter than the rest."""
    days, generator = pd.date_range("2022-01-03", periods=210, name="date"), np.random.default_rng(3)
    means = 12 * np.exp(risk(generator, 210, 0.4, 0.9)) * np.resize([1.3, 1, 1, 1, 1.2, 0.3, 0.1], 210)
    return pd.Series(generator.poisson(means), days, name="simulated cases").to_csv().encode()


def event_file():
    """SIMULATED defaults from 2005 to 2024, more frequent around 2009, each with a sector and an amount owed."""
    generator, months = np.random.default_rng(4), pd.period_range("2005-01", "2024-12", freq="M")
    slump = np.exp(-(((np.arange(len(months)) - 65) / 25) ** 2))
    days = months.repeat(generator.poisson(3 + 5 * slump)).to_timestamp()
    table = pd.DataFrame({"simulated firm": [f"Firm {k}" for k in range(len(days))]})
    table["default date"] = days + pd.to_timedelta(generator.integers(0, 28, len(days)), "D")
    table["sector"] = generator.choice(["Retail", "Energy"], len(days))
    table["amount owed"] = generator.lognormal(3, 1.5, len(days)).round(1)
    return table.to_csv(index=False).encode()
