"""Simulated series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mspllar.core.arrays import Floats, Observations, Tape, Variant, new_tape
from mspllar.core.filter import run_filter
from mspllar.core.simulation import LARGEST_MEAN, Paths, draw_paths
from mspllar.errors import InputError
from mspllar.limits import MAX_OBSERVATIONS
from mspllar.model.dataset import observations, read_covariates, read_exposure
from mspllar.model.parameters import Parameters
from mspllar.model.posterior import conditional_mean
from mspllar.model.specification import Specification, whole_number

Seed = int | Sequence[int] | np.random.Generator | None


def empty_paths(number: int, periods: int, history: Floats) -> Paths:
    regressors = np.empty((number, len(history) + periods))
    regressors[:, : len(history)] = history
    return Paths(
        np.empty((number, periods + 1), np.int64),
        np.empty((number, periods + 1)),
        regressors,
        np.empty((number, periods)),
    )


def _start(frame: Observations, variant: Variant, rows: Floats, gamma: Floats) -> Tape:
    """A tape holding only the filter's start values."""
    tape = new_tape(frame._replace(covariates=frame.covariates[:0]), variant, len(gamma))
    tape.coefficients[:], tape.gamma[:] = rows, gamma
    run_filter(frame._replace(counts=frame.counts[:0]), variant, tape, 0, 0)
    return tape


def draw_series(
    frame: Observations,
    specification: Specification,
    parameters: Parameters,
    generator: np.random.Generator,
    number: int = 1,
) -> tuple[Floats, Paths]:
    """Paths over the periods of `frame`, from the model's own start values, and their means."""
    variant, delta = specification.variant(), parameters.delta
    rows = specification.coefficients(parameters, frame.covariates.shape[1])
    specification.check_defined(rows)
    tape = _start(frame, variant, rows, parameters.gamma)
    paths = empty_paths(number, len(frame.counts), tape.regressor)
    paths.regimes[:, 0] = np.searchsorted(delta.cumsum()[:-1], generator.random(number))
    paths.etas[:, 0] = tape.components["eta"][0, 0]
    draw_paths(frame, variant, rows, tape.gamma, paths, generator)
    return conditional_mean(paths.etas[:, 1:], frame.exposure, variant), paths


def exploded(means: Floats) -> Any:
    """Whether each path's mean went past what can be drawn."""
    return ~(means < LARGEST_MEAN).all(axis=-1)


def simulate(
    parameters: Parameters,
    nobs: int,
    exog: Any = None,
    *,
    seed: Seed = None,
    exposure: Any = None,
    family: str | None = None,
    link: str = "log",
    lags: Sequence[int] = (1,),
) -> pd.DataFrame:
    """Simulate `nobs` periods: columns count, regime (numbered from 1) and intensity.

    The family is the negative binomial if `parameters` has a phi, and otherwise the Poisson.
    """
    nobs = whole_number("nobs", nobs, 1, MAX_OBSERVATIONS)
    if not isinstance(parameters, Parameters):
        raise InputError("Call simulate(Parameters(...), nobs).")
    family = family or ("poisson" if parameters.phi is None else "negbin")
    specification = Specification(parameters.k_regimes, family, link, tuple(lags))
    labelled = isinstance(exog, pd.Series | pd.DataFrame) and len(exog) == nobs
    index = exog.index if labelled else pd.RangeIndex(nobs)
    covariates = read_covariates(exog, index, link)[0]
    frame = observations(specification, np.zeros(nobs), covariates, read_exposure(exposure, index))
    means, paths = draw_series(frame, specification, parameters, np.random.default_rng(seed))
    if exploded(means[0]):
        raise InputError(
            f"These parameters are explosive: the simulated mean passes {LARGEST_MEAN:.0e}. Lower d, or keep "
            "a and a + b well inside (-1, 1)."
        )
    columns = {
        "count": paths.counts[0].astype(np.int64),
        "regime": paths.regimes[0, 1:] + 1,
        "intensity": means[0],
    }
    return pd.DataFrame(columns, index)
