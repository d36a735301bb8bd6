"""Tables derived from a result's estimates and probabilities."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

from mspllar.model.inference import HELD

if TYPE_CHECKING:
    from mspllar.model.results import Result


def wald_intervals(estimates: pd.Series, margins: pd.Series) -> pd.DataFrame:
    values, sides = estimates.to_numpy()[:, None], margins.to_numpy()[:, None] * [-1, 1]
    codes, names = estimates.index.factorize()  # a simulation study repeats each name thousands of times
    kinds = np.array([name.rpartition("[")[0] for name in names])[codes]
    ends = values + sides
    chance, positive = np.isin(kinds, ["gamma", "delta"]) & margins.notna().to_numpy(), kinds == "phi"
    inner = values[chance].clip(1e-12, 1 - 1e-12)
    ends[chance] = expit(logit(inner) + sides[chance] / (inner * (1 - inner)))
    ends[positive] = values[positive] * np.exp((sides[positive] / values[positive]).clip(-100, 100))
    return pd.DataFrame(ends, estimates.index, ["lower", "upper"])


def _known_covariance(result: "Result", names: list[str]) -> np.ndarray:
    """The covariance of `names`, in which a parameter held on a bound counts as fixed."""
    covariance = result.cov_params().loc[names, names].to_numpy(copy=True)
    held = np.array([result.missing_errors.get(name) == HELD for name in names], dtype=bool)
    if not held.all():
        covariance[held] = covariance[:, held] = 0.0
    return covariance


def contagion_test(result: "Result", alpha: float) -> pd.DataFrame:
    rows = {}
    for regime in range(1, result.k_regimes + 1) if result.specification.lags else ():
        names = [f"{name}[{regime}]" for name in result.specification.lag_names]
        b, variance = result.params[names].sum(), _known_covariance(result, names).sum()
        error = np.sqrt(variance) if variance > 1e-18 else np.nan
        z = b / error
        rows[regime] = (b, error, z, ndtr(-z), 2 * ndtr(-abs(z)), bool(ndtr(-z) < alpha))
    columns = ["b", "std_error", "z", "p_value", "p_two_sided", "contagion"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="regime"), columns)


def effect_path(result: "Result", covariate: str, alpha: float) -> pd.DataFrame:
    names = [f"{covariate}[{regime}]" for regime in range(1, result.k_regimes + 1)]
    weights = result.smoothed_probabilities.to_numpy()
    effect = weights @ result.params[names].to_numpy()
    variance = np.einsum("ti,ij,tj->t", weights, _known_covariance(result, names), weights)
    margin = ndtri(1 - alpha / 2) * np.sqrt(np.maximum(variance, 0))
    columns = {"effect": effect, "lower": effect - margin, "upper": effect + margin}
    return pd.DataFrame(columns | {"regime": result.regimes.to_numpy()}, result.data.index)


def episodes(result: "Result") -> pd.DataFrame:
    regimes, index = result.regimes.to_numpy(), result.data.index
    first = np.flatnonzero(np.diff(regimes, prepend=0))
    length = np.diff(first, append=len(regimes))
    spell = np.repeat(np.arange(len(first)), length)
    return pd.DataFrame(
        {
            "regime": regimes[first],
            "start": index[first],
            "end": index[first + length - 1],
            "length": length,
            "mean_count": result.counts.groupby(spell).mean().to_numpy(),
            "probability": result.smoothed_probabilities.max(axis=1).groupby(spell).mean().to_numpy(),
        }
    )


def regime_table(result: "Result") -> pd.DataFrame:
    parameters, weights = result.parameters, result.smoothed_probabilities
    seen = weights[result.counts.notna().to_numpy()]
    leaving = 1 - parameters.gamma.diagonal()
    return pd.DataFrame(
        {
            "share": result.regimes.value_counts(normalize=True).reindex(weights.columns, fill_value=0.0),
            "long_run_share": parameters.delta,
            "duration": np.where(leaving > 1e-7, 1 / np.maximum(leaving, 1e-7), np.inf),
            "mean_count": result.data.observed @ seen / seen.sum(),
            "persistence": parameters.a + parameters.b.reshape(result.k_regimes, -1).sum(axis=1),
        },
        weights.columns,
    )
