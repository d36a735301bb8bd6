"""Contagion in one window after another, which shows change without assuming regimes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mspllar.errors import InputError, whole_number
from mspllar.inference.estimator import Estimator, Search
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.models.fit import model_of
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.switching import Result
from mspllar.sources.periods import frequency_of
from mspllar.studies.runner import Runner
from mspllar.text import plural

SHORTEST_WINDOW = 24
_USUAL_YEARS = 10
_MOST_WINDOWS = 30
_TAILS = np.array([SIGNIFICANCE / 2, 1 - SIGNIFICANCE / 2])


@dataclass(frozen=True, eq=False)
class RollingContagion:
    """What `rolling_contagion` returns.

    Attributes
    ----------
    table : DataFrame
        By each window's last period: its start, b (summed over the lags), std_error, a 95% interval from lower to
        upper, and the p_value of b <= 0. The numbers are NaN for a window that could not be fitted.
    width : int
        Periods in a window.
    """

    table: pd.DataFrame
    width: int

    @property
    def clear(self) -> pd.Series:
        """Whether b is above zero in each window, with the 5% chance of a false alarm shared among all of them."""
        return self.table.p_value < SIGNIFICANCE / len(self.table)

    @property
    def change_p_value(self) -> float:
        """Of a b that is the same in all windows that do not overlap, by Bonferroni; NaN without two such."""
        rows = combinations(self.table.dropna().itertuples(), 2)
        sizes = [
            abs(late.b - early.b) / np.hypot(late.std_error, early.std_error)
            for early, late in rows
            if late.start > early.Index
        ]
        return min(2 * len(sizes) * float(ndtr(-max(sizes))), 1.0) if sizes else np.nan

    def __repr__(self) -> str:
        return f"<RollingContagion: {plural(len(self.table), 'window')} of {self.width} periods; see .table>"


def usual_width(index: pd.Index) -> int:
    """Ten years, or a third of the sample if that is less."""
    return max(min(_USUAL_YEARS * frequency_of(index).per_year or len(index), len(index) // 3), SHORTEST_WINDOW)


def _in_window(model: MSPLLAR, estimator: Estimator, rows: slice) -> dict[str, float]:
    try:
        result = estimator.fit(model.with_data(model.data.rows(rows)))
    except InputError:
        return {}
    if not result.converged:
        return {}
    row = result.contagion_test().iloc[0][["b", "std_error", "p_value"]].to_dict()
    ends = row["b"] + row["std_error"] * ndtri(_TAILS)
    if len(result.draws) > 1:
        names = [str(ParameterName(name, (1,))) for name in model.specification.lag_names]
        ends = result.draws[names].sum(axis=1).quantile(_TAILS).to_numpy()
    return row | {"lower": ends[0], "upper": ends[1]}


def rolling_contagion(
    model: MSPLLAR | Result,
    width: int | None = None,
    step: int | None = None,
    *,
    estimator: Literal["ml", "bayes"] = "bayes",
    seed: int = 0,
    runner: Runner | None = None,
) -> RollingContagion:
    """Fit the model with one regime to a moving window, and follow its contagion coefficient b.

    A b above zero means that past counts predict later ones. A hidden risk does that too, so this is no verdict.

    Parameters
    ----------
    model : MSPLLAR or Result
        A model, or a result of it.
    width : int, optional
        Periods in a window; by default ten years, or a third of the sample if that is less.
    step : int, optional
        Periods between windows; by default a year, and at most 30 windows. The last ends with the sample.
    estimator : {"ml", "bayes"}, default "bayes"
        As for `MSPLLAR.fit`. In short windows maximum likelihood's intervals are unreliable. "bayes" always takes the
        log link, since under the identity link b could never be zero.
    seed : int, default 0
        Seeds the fits.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    RollingContagion
        Its `table` has a row for each window.

    Examples
    --------
    >>> list(rolling_contagion(MSPLLAR(defaults), step=120).table.index.astype(str))
    ['1997-09', '2007-09', '2017-09']
    """
    index = model.data.index
    if not model.specification.lags:
        raise InputError("This model has no contagion term (b) to follow. Give it a lag of the count.")
    if len(index) <= SHORTEST_WINDOW:
        raise InputError(f"Rolling windows need more than {SHORTEST_WINDOW} periods.")
    width = whole_number("The width", usual_width(index) if width is None else width, SHORTEST_WINDOW, len(index))
    if step is None:
        step = max(min(frequency_of(index).per_year, width // 4), (len(index) - width) // _MOST_WINDOWS + 1)
    ends = np.arange(len(index), width - 1, -whole_number("The step", step, 1, np.inf))[::-1]
    link = "log" if estimator == "bayes" else model.specification.link
    plain = model_of(model).with_options(k_regimes=1, fixed=(), link=link)
    task = partial(_in_window, plain, Estimator(Search(seed, workers=1), kind=estimator))
    rows = (runner or Runner()).map(task, [slice(end - width, end) for end in ends])
    if not any(rows):
        raise InputError("No window could be fitted. Make the windows longer, or use fewer covariates.")
    table = pd.DataFrame(rows, index[ends - 1], ["b", "std_error", "lower", "upper", "p_value"])
    table.insert(0, "start", index[ends - width])
    return RollingContagion(table.rename_axis("end"), width)
