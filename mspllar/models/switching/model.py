"""Data and a specification: a likelihood, and the variations that studies compare."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Self, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mspllar.core import Coefficients, Floats, Observations, flatten, objective
from mspllar.core.observations import INIT_GIVEN
from mspllar.errors import InputError
from mspllar.inference.parametrisation import Parametrisation
from mspllar.models.model import Model
from mspllar.models.switching.filter_run import exact_loglike, fitting_bins
from mspllar.models.switching.parameters import Parameters
from mspllar.models.switching.specification import Specification
from mspllar.models.switching.structure import Structure, narrowed, structure_of
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import to_floats
from mspllar.text import plural

LONGEST_EXPLORED = 2000  # periods; a longer series is sampled around its mode


class SwitchingModel(Model):
    """What `MSPLLAR` is before any estimation."""

    specification: Specification
    given_start: tuple[float, float] | None = None  # the predictor and the regressor before the first period
    _sample_type: Any  # how a result filters the sample
    own_terms: Callable[[Dataset], Dataset] | None = None

    def __init__(self, data: Dataset, specification: Specification) -> None:
        self._assign(data, specification)
        _ = self._structure.space  # refuses a name that the model lacks

    @property
    def k_regimes(self) -> int:
        """The number of regimes."""
        return self.specification.k_regimes

    @property
    def has_contagion(self) -> bool:
        """Whether past counts enter, with a coefficient that is not fixed at zero."""
        return bool((self._structure.fixed_coefficients.b != 0).any())

    @overload
    def loglike(self, parameters: Parameters | pd.Series) -> float: ...
    @overload
    def loglike(self, parameters: Sequence[Parameters] | pd.DataFrame) -> Floats: ...
    @overload
    def loglike(self, parameters: ArrayLike) -> float | Floats: ...
    def loglike(self, parameters: object) -> float | Floats:
        """The log-likelihood at one set of parameters, or at many, which is several times faster for each.

        Parameters
        ----------
        parameters : Parameters, Series, DataFrame or array_like
            A `Parameters`, a Series like `Result.params`, or values in the order of `param_names`. For many, a list of
            `Parameters`, or a DataFrame or array with a row for each. No constraint is imposed.

        Returns
        -------
        float or ndarray
            A float for one set and an array for many. It is minus infinity where the model is undefined.

        Examples
        --------
        >>> model = MSPLLAR([2, 0, 3, 1], k_regimes=1, lags=(), feedback=False)
        >>> round(model.loglike(Parameters(d=[0.0])), 3)
        -6.485
        >>> model.loglike([[0.0], [0.4], [0.8]]).round(2)
        array([-6.48, -6.05, -6.59])
        """
        flat = self._flat(parameters)
        structure = self._structure
        values = self._loglikes(stack := np.atleast_2d(flat))
        values[~structure.is_defined(structure.sizes.unflatten(stack))] = -np.inf
        return values if flat.ndim == 2 else float(values[0])

    def score(self, parameters: Parameters | pd.Series | ArrayLike) -> pd.Series:
        """The exact gradient of `loglike` in the free parameters.

        Parameters
        ----------
        parameters : Parameters or Series or array_like
            One set, in any form that `loglike` takes.

        Returns
        -------
        Series
            Indexed by `param_names`. Raising gamma[i,j] lowers gamma[i,i] by as much.

        Examples
        --------
        >>> MSPLLAR([2, 0, 3, 1], k_regimes=1, lags=(), feedback=False).score(Parameters(d=[0.0]))
        d[1]    2.0
        dtype: float64
        """
        self._needs_closed_form("An exact gradient")
        flat = self._flat(parameters)
        structure = self._structure
        if flat.ndim != 1:
            raise InputError("score takes one set of parameters.")
        points = self._evaluate(flat[None], objective.GRADIENT)
        space = structure.space
        if not (np.isfinite(points.values[0]) and structure.is_defined(structure.sizes.unflatten(flat))):
            raise InputError("The likelihood is zero or undefined at these parameters, so it has no gradient.")
        values = structure.reported(flat)[structure.labels.get_indexer(self.param_names)]
        step = 1e-100
        slopes = structure.from_free_values(values + 1j * step * np.eye(space.size)).imag / step
        return pd.Series(slopes @ points.gradients[0], self.param_names)

    def with_options(self, **options: object) -> Self:
        """A model of the same data.

        Parameters
        ----------
        **options
            New values for any of the model's arguments but its data. A shared or fixed coefficient that the new model
            lacks is dropped. So are all fixed values if the number of regimes changes.

        Examples
        --------
        >>> MSPLLAR(defaults).with_options(k_regimes=3, family="negbin")
        <MSPLLAR: defaults, 393 counts from 1985-01 to 2017-09; 3 regimes, family='negbin'>
        """
        if options.get("k_regimes", self.k_regimes) != self.k_regimes:
            options.setdefault("fixed", ())
        specification = replace(self.specification, **options)  # type: ignore[arg-type]
        varied = self._with(self.data, specification)
        if options.get("fixed") is not None and specification.fixed:
            varied.specification = replace(varied.specification, fixed=specification.fixed)
            _ = varied._structure.space  # refuses a name that the model lacks
        return varied

    def with_covariates(self, names: Sequence[str]) -> Self:
        """The same model with just the covariates `names` in its mean, in that order. Its transitions keep theirs.

        Examples
        --------
        >>> MSPLLAR(defaults, spread).with_covariates([])
        <MSPLLAR: defaults, 393 counts from 1985-01 to 2017-09; 2 regimes>
        """
        if unknown := [name for name in names if name not in self.data.covariate_names]:
            raise InputError(f"The model has no covariate {unknown[0]!r}.")
        return self._with(self.data.with_roles(names, self.data.drivers), self.specification)

    def with_data(self, data: Dataset) -> Self:
        """The same model of other `data`, such as `model.data.rows(slice(100))`."""
        return self._with(data, self.specification)

    def _with(self, data: Dataset, specification: Specification) -> Self:
        if specification.link == "identity" and (data.of_mean.covariates < 0).any():
            raise InputError("The identity link needs covariates that are never negative.")
        varied = copy(self)
        varied._assign(data, narrowed(specification, data.exog_names, data.drivers))
        return varied

    def _assign(self, data: Dataset, specification: Specification) -> None:
        self.data = data
        self.specification = specification

    @property
    def _structure(self) -> Structure:
        return structure_of(self.specification, self.data.exog_names, self.data.drivers)

    @property
    def _parametrisation(self) -> Parametrisation:
        return self._structure

    def _needs_closed_form(self, what: str) -> None:
        """Raises InputError if the likelihood has none."""

    def _loglikes(self, stack: Floats) -> Floats:
        if self.specification.method != "exact":
            return self._evaluate(stack, objective.VALUE).values
        observations = self._observations()
        sets = map(self._structure.sizes.unflatten, stack)
        return np.array([exact_loglike(self._structure, observations, each).llf for each in sets])

    def _row(self, parameters: Parameters) -> Floats:
        coefficients = self._checked(parameters)
        if parameters.risk is not None:
            raise InputError("These parameters have a hidden risk, and the model has none. Give it frailty.")
        return flatten(coefficients)

    def _observations(self, mutable: bool = False) -> Observations:
        data = self.data.of_mean
        structure = self._structure
        drivers = self.data.columns(structure.drivers)
        found = structure.observations(
            data.counts, data.covariates, data.covariate_means, drivers, data.exposure, mutable
        )
        return found._replace(init=INIT_GIVEN, given_start=self.given_start) if self.given_start else found

    def _why_local(self) -> str:
        """Why the draws start from the mode; empty if they start from the prior."""
        if len(self.data.counts) > LONGEST_EXPLORED:
            return f"With over {LONGEST_EXPLORED:,} periods"
        return "With shared seasons" if "seasons" in self.specification.shared else ""

    def _with_own_terms(self, data: Dataset) -> Dataset:
        return self.own_terms(data) if self.own_terms else data

    def _parameters(self, row: Floats) -> Parameters:
        return self._structure.parameters(self._structure.sizes.unflatten(row))

    def _description(self) -> tuple[str, str]:
        chosen = self.specification
        options = f"{plural(self.k_regimes, 'regime')}, {chosen.link} link, method {chosen.method}"
        return f"Markov-switching {self._structure.family.title} autoregression", options

    def _checked(self, parameters: Parameters) -> Coefficients:
        """Refuses parameters that are not of this model, or at which it is undefined."""
        structure = self._structure
        coefficients = structure.coefficients(parameters)
        structure.predictor.check_defined(coefficients)
        flat = flatten(coefficients)
        for term in structure.terms:
            if term.name in structure.shared and not np.allclose(flat[term.places], flat[term.places[0]], 1e-9, 1e-12):
                shared = ", ".join(self.specification.shared)
                raise InputError(f"Shared coefficients ({shared}) must be equal in every regime.")
        if not np.allclose(structure.with_fixed(flat), flat, 1e-9, 1e-12):
            raise InputError(
                f"The parameters must have this model's fixed values of {', '.join(dict(self.specification.fixed))}."
            )
        if not structure.drivers:
            _ = parameters.delta  # refuses a chain with no single stationary distribution
        return coefficients

    def _flat(self, parameters: object) -> Floats:
        if isinstance(parameters, Parameters):
            return self._row(parameters)
        if isinstance(parameters, Sequence) and len(parameters) and isinstance(parameters[0], Parameters):
            return np.array([*map(self._row, parameters)])
        names = self.param_names
        if isinstance(parameters, pd.Series | pd.DataFrame):
            if lacking := [name for name in names if name not in parameters]:
                raise InputError(f"The parameters lack {', '.join(lacking)}.")
            parameters = parameters[names]
        values = to_floats(parameters, "The parameters")
        if values.ndim not in (1, 2) or values.shape[-1] != len(names) or not np.isfinite(values).all():
            raise InputError(f"Give Parameters, or a finite value for each of {', '.join(names)}.")
        with np.errstate(divide="ignore"):
            return self._parametrisation.from_free_values(values)

    def _evaluate(self, flat: Floats, wanted: int) -> objective.Points:
        bins = fitting_bins(len(self.data.counts), self.specification)
        return self._structure.evaluate(self._observations(), flat, wanted, bins)
