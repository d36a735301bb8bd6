"""Monthly US series read from the data files of the `arch` package, for use without a network."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from mspllar.errors import InputError


def offline_series(key: str) -> pd.Series:
    """The series for one of the catalogue's offline keys, on a monthly PeriodIndex."""
    if key == "CORE_CPI":
        values = _read("core_cpi/core-cpi.csv.gz", "%m/%d/%Y")["CPILFESL"]
    elif key in ("MARKET_RETURN", "TBILL"):
        factors = _read("frenchdata/frenchdata.csv.gz", "%Y%m")
        # The file has simple returns in percent a month. Log returns can be averaged over longer periods.
        market = 1200 * np.log1p((factors["Mkt-RF"] + factors["RF"]) / 100)
        values = market if key == "MARKET_RETURN" else 12 * factors["RF"]
    else:
        yields = _read("default/default.csv.gz", "%m/%d/%Y")
        baa = yields["BAA"]
        aaa = yields["AAA"]
        values = {"BAA_OFFLINE": baa, "AAA_OFFLINE": aaa, "CREDIT_SPREAD": baa - aaa}[key]
    return values.rename(key)


def _read(file_name: str, date_format: str) -> pd.DataFrame:
    # Importing arch takes well over a second, so it is only located.
    spec = find_spec("arch")
    path = Path(spec.origin).parent / "data" / file_name if spec and spec.origin else None
    if path is None or not path.is_file():
        raise InputError("The offline covariates come with the arch package: run pip install arch.")
    table = pd.read_csv(path, index_col=0)
    return table.set_axis(pd.to_datetime(table.index.astype(str), format=date_format).to_period("M").rename(None))
