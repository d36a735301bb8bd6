"""A downloaded series on periods. FRED dates a week or fortnight by its last day, and anything longer by its first."""

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.periods import complete, infer_periods

_DAYS_A_YEAR = 365.25


def unusual_spacing(values: pd.Series) -> str:
    """Such as "fortnightly", for a series on none of our frequencies; otherwise empty."""
    gaps = np.diff(values.index.to_period("D").asi8)
    if not len(gaps):
        return ""
    usual = np.median(gaps)
    if usual == 14 and gaps.min() > 7:
        return "fortnightly"
    if 180 <= usual <= 185 and gaps.min() > 100:
        return "half-yearly"
    return f"{usual / _DAYS_A_YEAR:.0f}-yearly" if gaps.min() > 1.5 * _DAYS_A_YEAR else ""


def _repeated(values: pd.Series, spacing: str) -> pd.Series:
    """On the next finer frequency."""
    if spacing == "fortnightly":
        weeks = (values.index - pd.Timedelta(3, "D")).to_period(f"W-{values.index[-1].day_name()[:3].upper()}")
        return complete(pd.concat([values.set_axis(weeks - 1), values.set_axis(weeks)]).groupby(level=0).last())
    periods = values.index.to_period("Q" if spacing == "half-yearly" else "Y")
    length = int(np.median(np.diff(periods.asi8)))
    span = pd.period_range(periods[0], periods[-1] + (1 if spacing == "half-yearly" else 0))
    return values.set_axis(periods).reindex(span, method="ffill", limit=length - 1)


def _own_periods(dates: pd.DatetimeIndex) -> pd.PeriodIndex:
    try:
        return infer_periods(dates, week_ends=True)
    except InputError:
        raise InputError("Its dates are too few, or fit no calendar. Choose another series.") from None


def by_period(values: pd.Series) -> pd.Series:
    """From its first value to its last."""
    spacing = unusual_spacing(values)
    values = _repeated(values, spacing) if spacing else values.set_axis(_own_periods(values.index))
    return values.loc[values.first_valid_index() : values.last_valid_index()]
