"""Any models of the same counts, side by side on the sample that they share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Literal

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.inference.estimator import Estimator
from mspllar.inference.parametrisation import ParameterName
from mspllar.models.fit import Fit, model_of
from mspllar.models.model import Model
from mspllar.sources.periods import period_label
from mspllar.studies.latex import to_latex
from mspllar.studies.runner import Runner
from mspllar.text import listed

_STANDS_FOR_ZERO = 1e-9  # a chance on its bound


def _place(name: ParameterName, result: Fit) -> int:
    """Of a row in the table: a, b, d, the covariates, the family's terms, the transitions."""
    if len(name.regimes) == 2:
        return 5 if name.term == "gamma" else 6
    if name.scale != "linear":
        return 4
    return 3 if name.term in result.data.exog_names else "abd".find(name.term[0])


@dataclass(frozen=True, eq=False)
class SideBySide:
    """What `compare_models` returns. Each model numbers its own regimes, which need not match the others'.

    Attributes
    ----------
    results : dict
        Each model's fit to the common sample.
    titles : dict
        By model, other names for its covariates. Those with the same name share a row.
    """

    results: Mapping[str, Fit]
    titles: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        """By model: its main options, then nobs, parameters, llf, aic, bic, log_evidence and converged.

        A Bayesian fit has llf, aic and bic at its mode, and only it has a log_evidence.
        """
        rows = {
            name: {"estimator": each.estimator, "cov_type": each.cov_type, "regimes": each.k_regimes}
            | {option: getattr(each.specification, option, "") for option in ("family", "method", "init")}
            | {"nobs": each.nobs, "parameters": each.k_params, "llf": each.llf, "aic": each.aic, "bic": each.bic}
            | {"log_evidence": each.log_evidence, "converged": each.converged}
            for name, each in self.results.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    @property
    def terms(self) -> dict[str, ParameterName]:
        """For each row of `coefficients`, the term and the regimes that it stands for."""
        places = {
            name: _place(result.model.terms[label], result)
            for model, result in self.results.items()
            for label, name in self._rows(model).items()
        }
        order = list(dict.fromkeys(name.term for name in places))
        return {
            str(name): name
            for name in sorted(places, key=lambda name: (places[name], order.index(name.term), name.regimes))
        }

    @property
    def coefficients(self) -> pd.DataFrame:
        """The columns (model, one of estimate, std_error and note). A Bayesian estimate is the posterior median."""
        tables = {}
        labels = list(self.terms)
        for model, result in self.results.items():
            estimates = result.draws.median()
            estimates = estimates.mask(np.isclose(estimates, _STANDS_FOR_ZERO, 1e-3, 0), 0.0)
            notes = pd.Series(result.missing_errors, dtype=str)
            rows = self._rows(model)
            table = pd.DataFrame({"estimate": estimates, "std_error": result.bse, "note": notes}).loc[list(rows)]
            tables[model] = table.set_axis([*map(str, rows.values())]).reindex(labels)
        return pd.concat(tables, axis=1)

    @property
    def smoothed_probabilities(self) -> pd.DataFrame:
        """By period, with the columns (model, regime)."""
        return pd.concat(
            {name: each.smoothed_probabilities for name, each in self.results.items()}, axis=1, names=["model"]
        )

    def to_latex(self) -> str:
        """A table for a paper, with errors in brackets under the estimates. It needs no LaTeX package."""
        index = next(iter(self.results.values())).data.index
        return to_latex(
            self.coefficients, self.terms, self.table, f"{period_label(index[0])} to {period_label(index[-1])}"
        )

    def _rows(self, model: str) -> dict[str, ParameterName]:
        """The long-run shares follow from the rest, and are left out."""
        titles = dict(self.titles.get(model, {}))
        titles |= {f"tvtp.{name}": f"tvtp.{title}" for name, title in titles.items()}
        terms = self.results[model].model.terms
        return {
            label: name._replace(term=titles.get(name.term, name.term))
            for label, name in terms.items()
            if name.term != "delta"
        }

    def __repr__(self) -> str:
        return f"<SideBySide: {listed(map(repr, self.results))}; see .table and .coefficients>"


def _on_common_sample(models: Mapping[str, Model]) -> dict[str, Model]:
    indexes = [each.data.index for each in models.values()]
    same_kind = all(index.dtype == indexes[0].dtype and index.is_unique for index in indexes)
    if not same_kind:
        raise InputError("The models must all be undated, or all be dated at one frequency, to be compared.")
    if (common := reduce(pd.Index.intersection, indexes)).empty:
        raise InputError("The models have no period in common, so they cannot be compared.")
    cut = {}
    for name, model in models.items():
        first, last = model.data.index.get_indexer(common[[0, -1]])
        cut[name] = (
            model if len(common) == len(model.data.index) else model.with_data(model.data.rows(slice(first, last + 1)))
        )
        if not np.array_equal(cut[name].data.counts, next(iter(cut.values())).data.counts, equal_nan=True):
            raise InputError(
                f"“{name}” and “{next(iter(cut))}” are models of different counts, or lack different ones, so they "
                "cannot be compared."
            )
    return cut


def _fitted(job: tuple[str, Model, Estimator]) -> Fit:
    name, model, estimator = job
    try:
        return estimator.fit(model)
    except InputError as error:
        raise InputError(f"“{name}” cannot be fitted to the common sample. {error}") from None


def side_by_side(models: Mapping[str, Model], estimators: Mapping[str, Estimator], runner: Runner) -> SideBySide:
    jobs = [(name, model, estimators[name]) for name, model in _on_common_sample(models).items()]
    fits = [fit.sample(runner.map) for fit in runner.map(_fitted, jobs)]
    return SideBySide(dict(zip(models, fits, strict=True)))


def compare_models(
    models: Mapping[str, Model | Fit],
    *,
    estimator: Literal["ml", "bayes"] | None = None,
    seed: int = 0,
    runner: Runner | None = None,
) -> SideBySide:
    """Fit several models of the same counts to the periods that they all cover, where their criteria can be compared.

    Parameters
    ----------
    models : dict
        By name, each a model or a result of it. Every one is fitted anew.
    estimator : {"ml", "bayes"}, optional
        By default a result's own, and otherwise "ml".
    seed : int, default 0
        Seeds the fits.
    runner : Runner, optional
        Where to run, and how to follow or stop the study.

    Returns
    -------
    SideBySide
        Its `table` has a row for each model, and its `coefficients` their estimates.

    Examples
    --------
    >>> both = compare_models({"Poisson": MSPLLAR(defaults), "Later": MSPLLAR(defaults["1990":], family="negbin")})
    >>> both.table.nobs.tolist(), "tabular" in both.to_latex()
    ([333, 333], True)
    """
    if not (isinstance(models, Mapping) and models and all(isinstance(each, Model | Fit) for each in models.values())):
        raise InputError('Give the models or results in a dictionary by name, such as {"Poisson": model}.')
    runner = runner or Runner()
    estimators = {}
    for name, each in models.items():
        kind, cov_type = (each.estimator, each.cov_type) if isinstance(each, Fit) else ("ml", "hessian")
        estimators[str(name)] = replace(runner.estimator(seed, cov_type), kind=estimator or kind)
    return side_by_side({str(name): model_of(each) for name, each in models.items()}, estimators, runner)
