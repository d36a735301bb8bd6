"""A fit with a hidden risk: a result with one regime, whose sample and forecasts also follow the risk."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mspllar.memo import lazy
from mspllar.models.frailty.forecaster import RiskForecaster
from mspllar.models.frailty.risks import RISKS
from mspllar.models.frailty.sample import RiskSample
from mspllar.models.switching.result import AnySwitching, BayesResult, Result
from mspllar.samples.dataset import Dataset
from mspllar.text import capitalised


class RiskResult(Result[AnySwitching]):
    """A `Result` of a model with `frailty`."""

    @lazy
    def _sample(self) -> RiskSample:
        return RiskSample(self.model, self._inference, self._affordable_draws())

    def _loglike(self) -> float:
        return float(self._sample.likelihood.loglike(self._inference.point[None])[0])

    def _hidden_risk(self) -> pd.DataFrame:
        modes, variances = self._sample.likelihood.smoothed(self._sample.rows)
        mean, margin = modes.mean(axis=0), ndtri(0.975) * np.sqrt(modes.var(axis=0) + variances.mean(axis=0))
        return pd.DataFrame({"risk": mean, "lower": mean - margin, "upper": mean + margin}, self.data.index)

    def _forecaster(self, longer: Dataset) -> RiskForecaster:  # type: ignore[override]
        return RiskForecaster(self.model, self._sample.likelihood, longer, self._sample.estimated)

    def _description(self) -> tuple[str, str]:
        kind = "autoregression" if self.specification.lags else "regression"
        return f"{capitalised(self.model._structure.family.title)} {kind}", RISKS[self.specification.frailty].title


class BayesRiskResult(RiskResult[AnySwitching], BayesResult[AnySwitching]):
    """A `BayesResult` of a model with `frailty`."""
