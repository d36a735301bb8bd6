"""Simulated series."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mspllar.core import Coefficients, Flags, flatten
from mspllar.core.simulation import LARGEST_MEAN, SimulatedSeries, draw_paths, empty_paths
from mspllar.errors import InputError, whole_number
from mspllar.families import FAMILIES
from mspllar.limits import MAX_OBSERVATIONS
from mspllar.models.switching.filter_run import FilterRun
from mspllar.models.switching.model import SwitchingModel
from mspllar.models.switching.parameters import Parameters, stationary_distribution
from mspllar.models.switching.specification import Specification
from mspllar.models.switching.structure import Structure
from mspllar.samples.covariates import named_drivers, with_covariates_from
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import Data, on_periods
from mspllar.samples.reading import read_exposure

Seed = int | Sequence[int] | np.random.Generator | None


def in_one_lane(structure: Structure, coefficients: Coefficients) -> Coefficients:
    return structure.sizes.in_lanes(flatten(coefficients)[:, None].copy())


def draw_series(
    model: SwitchingModel, parameters: Parameters, generator: np.random.Generator, number: int = 1
) -> SimulatedSeries:
    """Paths over the model's periods, with its covariates and exposure, from its own start values."""
    model._needs_closed_form("A simulated sample")
    structure = model._structure
    coefficients = model._structure.sizes.unflatten(model._row(parameters))
    observations = model._observations()
    opening = model.with_data(model.data.rows(slice(observations.first_seen + 1)))._observations()
    start = FilterRun(
        structure, opening._replace(covariate_means=observations.covariate_means), coefficients, periods=0
    )
    paths = empty_paths(number, len(observations.seen), start.regressors_before(0))
    moves = np.array(structure.transitions.matrices(coefficients, observations.drivers), order="C")
    paths.regimes[:, 0] = np.searchsorted(stationary_distribution(moves[0]).cumsum()[:-1], generator.random(number))
    paths.etas[:, 0] = start.etas[0, 0]
    draw_paths(observations, structure.form(), in_one_lane(structure, coefficients), moves, paths, generator, True)
    return paths


def exploded(paths: SimulatedSeries) -> Flags:
    """Whether each path's mean went past what can be drawn."""
    return ~np.asarray((paths.means < LARGEST_MEAN).all(axis=-1))


def family_of(parameters: Parameters) -> str:
    """The name of the family whose own parameters these have."""
    fields = parameters.to_dict()
    fitting = [
        name for name, family in FAMILIES.items() if all(each.name in fields for each in family.shape_parameters)
    ]
    return max(fitting, key=lambda name: len(FAMILIES[name].shape_parameters))


def simulate(
    parameters: Parameters,
    nobs: int,
    exog: Data | None = None,
    *,
    seed: Seed = None,
    exposure: Data | None = None,
    family: str | None = None,
    link: str = "log",
    lags: Sequence[int] = (1,),
    exog_tvtp: Data | None = None,
) -> pd.DataFrame:
    """Simulate a series from known parameters.

    Parameters
    ----------
    parameters : Parameters
        The truth.
    nobs : int
        The number of periods.
    exog : array_like, optional
        As for `MSPLLAR`. Covariates in pandas lend their index to the result.
    exposure : array_like, optional
        As for `MSPLLAR`.
    link : str, default "log"
        As for `MSPLLAR`.
    lags : list of int, default (1,)
        As for `MSPLLAR`.
    exog_tvtp : array_like, optional
        As for `MSPLLAR`.
    seed : int or Generator, optional
        Anything that `numpy.random.default_rng` takes.
    family : str, optional
        By default the one that has just the phi and extra_zeros that `parameters` has.

    Returns
    -------
    DataFrame
        A row per period, with the columns count, regime (numbered from 1) and intensity.

    Examples
    --------
    >>> simulated = simulate(Parameters(d=[0.5], a=[0.3], b=[0.4]), 200, seed=1)
    >>> list(simulated), len(simulated)
    (['count', 'regime', 'intensity'], 200)
    """
    nobs = whole_number("nobs", nobs, 1, MAX_OBSERVATIONS)
    if not isinstance(parameters, Parameters):
        raise InputError("Call simulate(Parameters(...), nobs).")
    specification = Specification(parameters.k_regimes, family or family_of(parameters), link, tuple(lags))
    indexed = [each for each in (exog, exog_tvtp) if isinstance(each, pd.Series | pd.DataFrame) and len(each) == nobs]
    index = indexed[0].index if indexed else pd.RangeIndex(nobs)
    periods = on_periods(indexed[0]).index if indexed else index  # by which any other dated input is matched
    data = Dataset(np.zeros(nobs), periods, "count", np.empty((nobs, 0)), (), None)
    data = data.with_exposure(read_exposure(exposure, periods))
    data = with_covariates_from(data, exog, named_drivers(exog_tvtp), link)
    paths = draw_series(SwitchingModel(data, specification), parameters, np.random.default_rng(seed))
    if exploded(paths)[0]:
        raise InputError(
            f"These parameters are explosive: the simulated mean passes {LARGEST_MEAN:.0e}. Lower d, or keep "
            "a and a + b well inside (-1, 1)."
        )
    counts = paths.counts[0].astype(np.int64) * data.is_active
    means = paths.means[0] * data.is_active
    return pd.DataFrame({"count": counts, "regime": paths.regimes[0, 1:] + 1, "intensity": means}, index)
