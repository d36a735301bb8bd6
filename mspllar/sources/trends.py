"""Which covariates trend. Any two series that trend look related, so a trend must be allowed for beside them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TRENDING, _STRAIGHT = 0.5, 1 - 1e-6  # correlations with time
_FEWEST_PERIODS = 12  # fewer often line up by chance


def _correlations_with_time(columns: ArrayLike) -> NDArray[np.float64]:
    """Their sizes, by column; zero for one that is constant."""
    values = np.asarray(columns, float)
    if len(values) < _FEWEST_PERIODS:
        return np.zeros(values.shape[1])
    values = values / (abs(values).max(axis=0) + 1e-300)
    time = np.arange(len(values)) - (len(values) - 1) / 2
    products = time @ (values - values.mean(axis=0)) / len(values)
    return abs(products) / (time.std() * values.std(axis=0) + 1e-12)


def trending(columns: ArrayLike) -> NDArray[np.bool_]:
    """By column of a table whose rows are periods."""
    return _correlations_with_time(columns) > _TRENDING


def needs_trend(columns: ArrayLike) -> bool:
    """Whether a column trends, and none is time itself."""
    return bool(_TRENDING < _correlations_with_time(columns).max(initial=0.0) < _STRAIGHT)
