"""The panel as users build it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mspllar.errors import ConvergenceWarning, InputError, whole_number
from mspllar.inference.estimator import Estimate, Estimator, Search
from mspllar.inference.inference import Inference
from mspllar.inference.posterior import WidePosterior
from mspllar.models.model import Model
from mspllar.models.panel.likelihood import PanelLikelihood
from mspllar.models.panel.result import PanelResult
from mspllar.models.panel.structure import RISK_KINDS, ROUTES, SCALARS, PanelOptions, PanelStructure
from mspllar.samples.dataset import Dataset
from mspllar.samples.frames import Data
from mspllar.samples.reading import read_panel_data
from mspllar.sources.breakdown import UNNAMED, of_columns

_FEWEST_PERIODS = 8


class PanelModel(Model):
    """Several series of counts, such as defaults by sector, with hidden risks and contagion. See docs/sectors-model.md.

    Parameters
    ----------
    panel : DataFrame
        A row for each period and a column for each series. NaN is a missing count.
    exog : DataFrame, optional
        Covariates, the same for every series, as for `MSPLLAR`.
    exposure : DataFrame, optional
        A table like `panel`, of how many were at risk.
    family : str, default "poisson"
        Or "negbin".
    frailty : tuple of str, default ("shared", "own")
        The hidden risks: one that all share, and one for each series. Without its own risk, a series' waves will
        look like contagion.
    contagion : tuple of str, default ("within", "between")
        Whether earlier counts raise later ones in the same series, and in the others.
    feedback : bool, default True
        Whether contagion fades over several periods. Otherwise it lasts for one.
    seasons : int, default 0
        How many pairs of waves in a year. With 6, every month has a level of its own.
    responses : str, default "common"
        With "own", each series has its own response to the covariates and to the shared risk, and its own size of
        risk. Each is drawn toward the common one, which needs the Bayesian estimator.

    Examples
    --------
    >>> from mspllar.locations import DATA
    >>> sectors = read_panel(DATA / "us_defaults_by_sector_monthly.csv")["1985":]
    >>> result = PanelModel(sectors, contagion=()).fit(estimator="ml")
    >>> result.params[["shared_sd", "own_sd"]].round(1).tolist()
    [0.7, 0.7]
    """

    specification: PanelOptions

    def __init__(
        self,
        panel: Data,
        exog: Data | None = None,
        exposure: Data | None = None,
        family: str = "poisson",
        frailty: Iterable[str] = RISK_KINDS,
        contagion: Iterable[str] = ROUTES,
        *,
        feedback: bool = True,
        seasons: int = 0,
        responses: str = "common",
    ) -> None:
        options = PanelOptions(family, frailty, contagion, feedback, seasons, responses)  # type: ignore[arg-type]
        data = read_panel_data(panel, exog, exposure)
        if len(data.counts) < _FEWEST_PERIODS or not np.nansum(data.counts):
            raise InputError(f"A panel needs at least {_FEWEST_PERIODS} periods, and a count above zero.")
        super().__init__(data, options)
        self._likelihood = PanelLikelihood(data, PanelStructure(data, options))

    def with_data(self, data: Dataset, **options: Any) -> Self:
        """The same model of other `data`, such as `model.data.rows(slice(100))`, with any other `options`."""
        varied = super().with_data(data)
        varied.specification = replace(self.specification, **options)
        varied._likelihood = PanelLikelihood(data, PanelStructure(data, varied.specification))
        return varied

    def loglike(self, params: Mapping[str, float] | pd.Series) -> float:
        """The log-likelihood at these values, which are by label."""
        if {*params.keys()} != {*self.param_names}:
            raise InputError(f"Give a value for each of these, and no other: {', '.join(self.param_names)}.")
        row = pd.Series(params, dtype=float)[self.param_names]
        memories = row[row.index.isin(["shared_rho", "own_rho", "a"])]
        scalars = row[row.index.isin(SCALARS)]
        if not np.isfinite(row).all() or (scalars < 0).any() or (memories >= 1).any() or row.get("alpha") == 0:
            raise InputError(
                "The values must be finite. Those of the risks and of contagion cannot be negative, a memory must be "
                "under 1, and alpha must be above 0."
            )
        return float(self._likelihood.at(row.to_numpy()[None])[0])

    def fit(self, seed: int = 0, estimator: str = "bayes") -> PanelResult:
        """Estimate the parameters.

        Parameters
        ----------
        seed : int, default 0
            For the posterior draws.
        estimator : str, default "bayes"
            Or "ml" for maximum likelihood.
        """
        result: PanelResult = self._fit(Estimator(Search(whole_number("seed", seed, 0, np.inf)), kind=estimator))
        if result.estimate and not result.estimate.converged:
            warnings.warn(result.search_warnings[0], ConvergenceWarning, stacklevel=2)
        return result

    def pooled(self, most: int) -> PanelModel:
        """With at most so many series, of which the last adds up those with the fewest events."""
        data = self.data
        exposure = None if data.exposure is None else data.frame(data.exposure * data.is_active)
        parts = of_columns(UNNAMED, data.frame(data.counts), exposure, most)
        exog = pd.DataFrame(data.covariates, data.index, list(data.covariate_names))
        return self.with_data(read_panel_data(parts.counts, exog, parts.exposure))

    @property
    def _parametrisation(self) -> PanelStructure:
        return self._likelihood.structure

    def _posterior(self, search: Search) -> WidePosterior:
        """The dates count, since they give the seasons."""
        key = self.data.fingerprint(), self.data.index[0], self.specification
        return WidePosterior(self._likelihood, search, key)

    def _search(self, estimator: Estimator, start: Any = None) -> Estimate:
        if estimator.kind == "ml" and self.specification.responses == "own":
            raise InputError('It is the prior that draws each response toward the common one. Use estimator="bayes".')
        totals = np.nansum(self.data.counts, axis=0)
        if estimator.kind == "ml" and not totals.all():
            raise InputError(
                f"{self.data.series[totals.argmin()]!r} has no event, so its level has no maximum. Leave it out, or "
                'use estimator="bayes".'
            )
        return super()._search(estimator)

    def _result(self, parameters: pd.Series, inference: Inference) -> PanelResult:
        return PanelResult(self, parameters, inference)

    def _description(self) -> tuple[str, str]:
        options = f"frailty={self.specification.frailty}, contagion={self.specification.contagion}"
        return f"A panel of {len(self.data.series)} series", options

    def _in_brief(self) -> str:
        return f"{len(self.data.series)} series, {self._extent()}; {self._description()[1]}"
