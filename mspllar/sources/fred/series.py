"""What a FRED id looks like, and what asking for one gives."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd

from mspllar.errors import InputError

TOO_SLOW = "FRED did not answer in time."


@dataclass(frozen=True)
class Fetched:
    """One series. `problem` says why the download failed; `values` is then the cached copy or None."""

    id: str
    values: pd.Series | None
    origin: Literal["FRED", "cache", "none"]
    retrieved: datetime | None = None
    problem: str | None = None


def validate_id(text: str) -> str:
    """The id in upper case, safe to put in a URL or a file name."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_]{0,63}", text.strip()):
        raise InputError(
            "That is not a FRED id. An id has up to 64 letters, digits and underscores, like UNRATE or DGS10."
        )
    return text.strip().upper()


def observations(series_id: str, dates: object, values: object) -> pd.Series:
    """Dates and values as a series, or ValueError where they could not be FRED's."""
    index = pd.DatetimeIndex(pd.to_datetime(dates, format="%Y-%m-%d")).as_unit("us").rename(None)
    series = pd.Series(np.asarray(values, dtype=float), index=index, name=series_id)
    if not (index.is_monotonic_increasing and index.is_unique) or np.isinf(series).any():
        raise ValueError("dates out of order, or infinite values")
    return series
