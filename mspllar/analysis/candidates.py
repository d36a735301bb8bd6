"""Covariates to be compared, on the one sample that they all cover."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mspllar.analysis.inputs import Inputs
from mspllar.analysis.series import span_of
from mspllar.analysis.settings import Settings
from mspllar.errors import InputError
from mspllar.sources.catalogue import Covariate
from mspllar.studies import Runner, weigh_covariates


@dataclass(frozen=True, eq=False)
class Candidates:
    inputs: Inputs  # with all of them as covariates
    refused: dict[str, str]

    @property
    def options(self) -> dict[str, Any]:
        """For the studies. Seasons and trend stay in every model."""
        settings = self.inputs.settings
        keep = [name for name in self.inputs.sample.exog if name not in settings.keys]
        return {"keep": keep, "seed": settings.seed, "cov_type": settings.cov_type}

    def weighed(self, runner: Runner | None = None) -> pd.DataFrame:
        seed = self.inputs.settings.seed
        return weigh_covariates(self.inputs.model, keep=self.options["keep"], seed=seed, runner=runner)

    def adopted(self, settings: Settings, keys: Sequence[str]) -> Settings:
        """Settings that make one of the compared models the current one, on the same sample."""
        chosen = tuple(each for key in keys for each in self.inputs.settings.covariates if each.key == key)
        return settings.changed(covariates=chosen, window=span_of(self.inputs.sample.counts.index))


def candidates(inputs: Inputs, at_hand: Mapping[str, Covariate], keys: Sequence[str]) -> Candidates:
    """Each enters the mean, at its shortest lag. One that cannot join the counts is refused, and spares the rest."""

    def with_keys(keys: Sequence[str]) -> Inputs:
        covariates = {key: at_hand[key] for key in (*keys, inputs.settings.exposure) if key}
        choices = tuple(replace(inputs.settings.choices(key)[0], role="mean") for key in keys)
        # A trend that one candidate calls for must not enter the others' models. Each verdict adds its own.
        settings = inputs.settings.changed(covariates=choices, trend=bool(inputs.settings.trend))
        return replace(inputs, covariates=covariates, settings=settings)

    refused = {}
    for key in keys:
        alone = with_keys([key])
        try:
            _ = alone.model
        except InputError as error:
            refused[key] = alone.labels.in_words(str(error))
    return Candidates(with_keys([key for key in keys if key not in refused]), refused)
