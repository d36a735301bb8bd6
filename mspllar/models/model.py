"""What every model offers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from mspllar.core import Floats
from mspllar.inference.bayesian import Bayesian
from mspllar.inference.estimator import Estimate, Estimator, Search
from mspllar.inference.inference import Inference
from mspllar.inference.maximum_likelihood import FAR_OUT, MaximumOnNormals, normals_of
from mspllar.inference.parametrisation import ParameterName, Parametrisation
from mspllar.inference.posterior import Posterior
from mspllar.inference.search import TRACE_OF_PRIOR, search_from
from mspllar.options import check_options, options_of
from mspllar.samples.dataset import Dataset
from mspllar.sources.periods import period_label
from mspllar.text import listed, plural

NAIVE = "Naive"


class Options:
    """The base of a model's frozen dataclass of options. Studies read what it has."""

    link: str = "log"
    lags: tuple[int, ...] = ()  # the earlier counts that enter; without any there is no contagion

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def has_hidden_risk(self) -> bool:
        return False


class Benchmarks(NamedTuple):
    """The `models` that meet in a backtest, beside a naive forecast."""

    models: Mapping[str, Model]
    tested: str  # the name of the one that was given
    baseline: str = NAIVE  # the name of the one that the others' scores are set against
    description: str = ""

    @staticmethod
    def of(model: Model) -> Benchmarks:
        return model._benchmarks()


class Model:
    """Data and options.

    Attributes
    ----------
    data : Dataset
        The counts, covariates and exposure, checked and aligned.
    specification : Options
        The other options.
    chosen_through : period or None
        If a study compared covariates to arrive at this model, the last period that it saw.
    """

    chosen_through: Hashable = None

    def __init__(self, data: Dataset, specification: Options) -> None:
        self.data = data
        self.specification = specification

    @property
    def k_regimes(self) -> int:
        """The number of regimes."""
        return 1

    @property
    def has_contagion(self) -> bool:
        """Whether past counts enter, with a coefficient that is not fixed at zero."""
        return bool(self.specification.lags)

    @property
    def k_params(self) -> int:
        """The number of free parameters."""
        return len(self.param_names)

    @property
    def param_names(self) -> list[str]:
        """The free parameters, in the order that `loglike` and `score` take them.

        A shared coefficient appears once, under regime 1. The chances of staying in a regime and the long-run shares
        follow from the chances of moving, and are left out, as are fixed parameters.
        """
        return list(self._parametrisation.free_labels)

    @property
    def terms(self) -> dict[str, ParameterName]:
        """For each label of `Result.params`, the term and the regimes that it stands for."""
        return dict(self._parametrisation.names)

    def with_data(self, data: Dataset) -> Self:
        """The same model of other `data`, such as `model.data.rows(slice(100))`."""
        varied = copy(self)
        varied.data = data
        return varied

    # What a model must say.

    @property
    def _parametrisation(self) -> Parametrisation:
        raise NotImplementedError

    def _posterior(self, search: Search) -> Posterior:
        raise NotImplementedError

    def _result(self, parameters: Any, inference: Inference) -> Any:
        """Its kind of `Fit`."""
        raise NotImplementedError

    def _description(self) -> tuple[str, str]:
        """The kind of model, and its main options."""
        raise NotImplementedError

    # What it may say differently.

    def _parameters(self, row: Floats) -> Any:
        """A row of coefficients, in the form that users get."""
        return pd.Series(row, self._parametrisation.labels)

    def _saved_parameters(self, saved: dict[str, Any]) -> Any:
        """From what their `to_dict` gave."""
        return pd.Series(saved, self._parametrisation.labels, dtype=float)

    def _row(self, parameters: Any) -> Floats:
        return np.asarray(parameters, float)

    def _with_own_terms(self, data: Dataset) -> Dataset:
        """Data as a user gives them, with any columns that the model adds."""
        return data

    def _search(self, estimator: Estimator, start: Any = None) -> Estimate:
        """Raises InputError, with the reason, if the data cannot determine the parameters."""
        posterior = self._posterior(estimator.search)
        names = self._parametrisation
        target = posterior.target
        if start is None:
            found = posterior.found(1.0 if estimator.kind == "bayes" else TRACE_OF_PRIOR)
        else:
            normals = normals_of(target, names, self._row(start)).clip(-FAR_OUT, FAR_OUT)
            found = search_from(target, normals, prior_weight=TRACE_OF_PRIOR)
        peak = found.peaks[0]
        parameters = self._parameters(target.point(peak.normals))
        llf = float(target.loglike(peak.normals[None])[0])
        return Estimate(parameters, llf, peak.converged, found.starts, found.starts_at_best, peak=peak)

    def _infer(self, estimator: Estimator, parameters: Any, estimate: Estimate | None) -> Inference:
        posterior = self._posterior(estimator.search)
        names = self._parametrisation
        point = self._row(parameters)
        if estimate and estimator.kind == "bayes":
            return Bayesian(estimator, names, point, estimate, posterior)
        return MaximumOnNormals(estimator, names, point, estimate, posterior.target)

    def _fit(self, estimator: Estimator) -> Any:
        return self._fit_at(estimator, self._search(estimator))

    def _fit_at(self, estimator: Estimator, estimate: Estimate) -> Any:
        return self._result(estimate.parameters, self._infer(estimator, estimate.parameters, estimate))

    def _benchmarks(self) -> Benchmarks:
        return Benchmarks({"The model": self}, "The model")

    def _extent(self) -> str:
        first, last = map(period_label, self.data.index[[0, -1]])
        return f"{len(self.data.observed):,} counts from {first} to {last}"

    def _in_brief(self) -> str:
        """The data, and the options that differ from their defaults."""
        kind: type = type(self.specification)
        data = self.data
        declared = options_of(kind)
        changed = [
            f"{name}={value!r}"
            for name, value in vars(self.specification).items()
            if name in declared and name != "k_regimes" and value != declared[name].default
        ]
        parts = [
            f"{data.name}, {self._extent()}",
            ", ".join([plural(self.k_regimes, "regime"), *changed]),
            f"with {listed(data.covariate_names)}" if data.covariate_names else "",
            "" if data.exposure is None else "per unit of exposure",
        ]
        return "; ".join(part for part in parts if part)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._in_brief()}>"
