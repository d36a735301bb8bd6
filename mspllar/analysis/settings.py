"""Every choice that shapes a fit."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import pandas as pd

from mspllar.analysis.series import CountSeries, span_of
from mspllar.checks import one_of, whole_number
from mspllar.errors import InputError
from mspllar.limits import MAX_COVARIATES, MAX_LAG
from mspllar.model import COV_TYPES, ESTIMATORS, Specification
from mspllar.sources.catalogue import FILE_PREFIX, entry_for
from mspllar.sources.examples import EXAMPLES
from mspllar.sources.frequency import period_label
from mspllar.sources.transforms import TRANSFORMS

MAX_HARMONICS = 4
OVERDISPERSED = 2.0  # the dispersion past which a series starts on the negative binomial
MAX_SEED = 2**31 - 1
# Offline, so that the first screen never waits for FRED.
_FIRST_COVARIATES, _PAPERS_COVARIATES = {"defaults": ["CREDIT_SPREAD"]}, {"defaults": ["BAA_OFFLINE"]}


@dataclass(frozen=True)
class Choice:
    """A covariate as it enters the model."""

    key: str
    transform: str
    lag: int = 0

    def __post_init__(self) -> None:
        if not self.key.startswith(FILE_PREFIX):
            self.__dict__["key"] = entry_for(self.key).key
        one_of("A transform", self.transform, TRANSFORMS)
        whole_number("A covariate's lag", self.lag, 0, MAX_LAG)


def usual_choice(key: str) -> Choice:
    return Choice(key, "level" if key.startswith(FILE_PREFIX) else entry_for(key).transform)


@dataclass(frozen=True)
class Settings:
    data: str
    window: tuple[str, str]
    covariates: tuple[Choice, ...] = ()
    exposure: str = ""  # the key of a file's column
    harmonics: int = 0
    trend: bool = False
    specification: Specification = field(default_factory=Specification)
    cov_type: str = "hessian"
    seed: int = 0
    estimator: str = "ml"  # as in files and links that do not name one

    def __post_init__(self) -> None:
        whole_number("The number of seasonal waves", self.harmonics, 0, MAX_HARMONICS)
        whole_number("The seed", self.seed, 0, MAX_SEED)
        one_of("The kind of standard errors", self.cov_type, COV_TYPES)
        one_of("The estimator", self.estimator, ESTIMATORS)
        if len(set(self.keys)) < len(self.keys) or len(self.keys) > MAX_COVARIATES:
            raise InputError(f"Choose at most {MAX_COVARIATES} covariates, each once.")

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(choice.key for choice in self.covariates)

    def choice(self, key: str) -> Choice:
        return next((choice for choice in self.covariates if choice.key == key), None) or usual_choice(key)

    def changed(self, **values: Any) -> "Settings":
        """A copy with new values for its own fields or its specification's."""
        model = {name: values.pop(name) for name in list(values) if name in vars(self.specification)}
        values.setdefault("specification", replace(self.specification, **model))
        return replace(self, **values)

    def with_keys(self, keys: list[str] | tuple[str, ...]) -> "Settings":
        """These covariates, with the transform and lag of those already chosen."""
        choices = {choice.key: choice for choice in (self.choice(usual_choice(key).key) for key in keys)}
        return self.changed(covariates=tuple(choices.values()))

    def keeping(self, available: Callable[[str], bool]) -> "Settings":
        """Without the covariates and exposure that are not available."""
        covariates = tuple(choice for choice in self.covariates if available(choice.key))
        return replace(self, covariates=covariates, exposure=self.exposure if available(self.exposure) else "")

    def with_choice(self, new: Choice) -> "Settings":
        return self.changed(covariates=tuple(new if old.key == new.key else old for old in self.covariates))

    def carried_over(self, before: CountSeries, after: CountSeries) -> "Settings":
        """For a later edition of the counts. A window that reached their end still does."""
        old, new, labels = (
            span_of(before.counts.index),
            span_of(after.counts.index),
            set(map(period_label, after.counts.index)),
        )
        first = self.window[0] if self.window[0] in labels else new[0]
        last = self.window[1] if self.window[1] in labels and self.window[1] != old[1] else new[1]
        return self.changed(data=after.key, window=(first, last))

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "Settings":
        first, last = values["window"]
        nested: dict[str, Any] = {
            "window": (str(first), str(last)),
            "covariates": tuple(Choice(**choice) for choice in values["covariates"]),
            "specification": Specification(**values["specification"]),
            "trend": bool(values["trend"]),
        }
        return cls(**values | nested)


def papers_settings(series: CountSeries) -> Settings:
    """Maximum likelihood and the Poisson: what a link without a version starts from."""
    window = EXAMPLES[series.key].window if series.is_example else series.window
    return Settings(series.key, window).with_keys(_PAPERS_COVARIATES.get(series.key, []))


def first_settings(series: CountSeries, exposure: pd.Series | None = None) -> Settings:
    family = "negbin" if series.dispersion(exposure) > OVERDISPERSED else "poisson"
    settings = Settings(series.key, series.window, estimator="bayes").changed(family=family)
    return settings.with_keys(_FIRST_COVARIATES.get(series.key, []))
