"""The panel as users build it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from mspllar.checks import whole_number
from mspllar.errors import ConvergenceWarning, InputError
from mspllar.inference import Estimator, Search
from mspllar.models.panel.estimators import PanelMaximum, PanelPosterior
from mspllar.models.panel.likelihood import PanelLikelihood
from mspllar.models.panel.result import PanelResult
from mspllar.models.panel.structure import RISKS, ROUTES, SCALARS, PanelOptions, Structure
from mspllar.samples.frames import Data
from mspllar.samples.panel import read_panel_data
from mspllar.sources.breakdown import UNNAMED, of_columns

_FEWEST_PERIODS = 8


class PanelModel:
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

    def __init__(
        self,
        panel: Data,
        exog: Data | None = None,
        exposure: Data | None = None,
        family: str = "poisson",
        frailty: Iterable[str] = RISKS,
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
        self._likelihood = PanelLikelihood(data, Structure(data, options))

    @property
    def param_names(self) -> list[str]:
        """The labels of a result's `params`."""
        return list(self._likelihood.structure.labels)

    def loglike(self, params: Mapping[str, float] | pd.Series) -> float:
        """The log-likelihood at these values, which are by label."""
        if {*params.keys()} != {*self.param_names}:
            raise InputError(f"Give a value for each of these, and no other: {', '.join(self.param_names)}.")
        row = pd.Series(params, dtype=float)[self.param_names]
        memories, scalars = row[row.index.isin(["shared_rho", "own_rho", "a"])], row[row.index.isin(SCALARS)]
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
        chosen, likelihood = Estimator(Search(whole_number("seed", seed, 0, np.inf)), kind=estimator), self._likelihood
        if estimator == "ml" and likelihood.structure.options.responses == "own":
            raise InputError('It is the prior that draws each response toward the common one. Use estimator="bayes".')
        empty = [name for name, each in likelihood.data.series.items() if not each.observed.any()]
        if estimator == "ml" and empty:
            advice = 'Leave it out, or use estimator="bayes".'
            raise InputError(f"{empty[0]!r} has no event, so its level has no maximum. {advice}")
        inference = (PanelMaximum if estimator == "ml" else PanelPosterior)(chosen, likelihood, likelihood.peaks())
        if not (inference.estimate and inference.estimate.converged):
            warnings.warn(inference.search_warnings()[0], ConvergenceWarning, stacklevel=2)
        return PanelResult(likelihood, inference)

    def pooled(self, most: int) -> PanelModel:
        """With at most so many series, of which the last adds up those with the fewest events."""
        data, options = self._likelihood.data, self._likelihood.structure.options
        exposure = None if data.first.exposure is None else data.frame(data.exposure * data.is_active)
        parts = of_columns(UNNAMED, data.frame(data.counts), exposure, most)
        exog = pd.DataFrame(data.covariates, data.index, list(data.covariate_names)) if data.covariate_names else None
        given = {name: getattr(options, name) for name in ("family", "frailty", "contagion", "feedback", "seasons")}
        return PanelModel(parts.counts, exog, parts.exposure, **given, responses=options.responses)

    def __repr__(self) -> str:
        options = self._likelihood.structure.options
        parts = f"frailty={options.frailty}, contagion={options.contagion}"
        return f"<PanelModel: {self._likelihood.data.in_words()}; {parts}>"
