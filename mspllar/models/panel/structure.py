"""A panel's options, the names of its parameters, and their prior. See docs/sectors-model.md."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from mspllar.core import Floats
from mspllar.errors import InputError, one_of, whole_number
from mspllar.inference.parametrisation import ParameterName, Parametrisation, Scale
from mspllar.models.model import Options
from mspllar.samples.dataset import Dataset
from mspllar.sources.calendar_terms import MOST_HARMONICS, calendar_terms, is_season

RISK_KINDS = ("shared", "own")
ROUTES = ("within", "between")
# One that a model lacks is zero. The last four are in the order that the kernel takes them.
SCALARS: dict[str, Scale] = {
    "shared_sd": "log",
    "shared_rho": "logit",
    "own_sd": "log",
    "own_rho": "logit",
    "quick_rho": "logit",
    "shared_quick": "linear",
    "own_quick": "linear",
    "a": "logit",
    "within": "log",
    "between": "log",
    "alpha": "log",
}
MOST_MEMORY = 0.999
MOST_FEEDBACK = 0.9
MOST_OFFSPRING = 0.95
MOST_PARAMETERS = 300  # the time and memory of a curvature grow with their square and cube
_RISK_SD = 0.6  # the median, as a share of how far the log rates move
_OWN_SD = 0.5  # of how a series departs from a common value, beside that value's own prior


def _chosen(name: str, given: str | Iterable[str] | None, known: tuple[str, ...]) -> tuple[str, ...]:
    words = [given] if isinstance(given, str) else list(given or ())
    for word in words:
        one_of(f"Each part of {name}", word, known)
    return tuple(each for each in known if each in words)


@dataclass(frozen=True)
class PanelOptions(Options):
    family: str
    frailty: tuple[str, ...]
    contagion: tuple[str, ...]
    feedback: bool
    seasons: int
    responses: str
    # A shock to a risk then lasts as rho^k (1 + quick * quick_rho^k): it builds up if `quick` is negative, and
    # otherwise part of it soon fades. Only one of the verdict's explanations has this.
    two_speeds: bool = False
    trend: bool = False  # the verdict's explanations have one beside a covariate that trends
    weekdays: int = 0  # and any that are clear in the total

    def __post_init__(self) -> None:
        one_of("family", self.family, ("poisson", "negbin"))
        one_of("responses", self.responses, ("common", "own"))
        whole_number("seasons", self.seasons, 0, MOST_HARMONICS)
        object.__setattr__(self, "frailty", _chosen("frailty", self.frailty, RISK_KINDS))
        object.__setattr__(self, "contagion", _chosen("contagion", self.contagion, ROUTES))

    @property
    def lags(self) -> tuple[int, ...]:  # type: ignore[override]
        return (1,) if self.contagion else ()

    @property
    def scalars(self) -> list[str]:
        names = [f"{risk}_{part}" for risk in self.frailty for part in ("sd", "rho")]
        if self.two_speeds:
            names += ["quick_rho", "shared_quick", "own_quick"]
        if self.feedback and self.contagion:
            names.append("a")
        return [*names, *self.contagion, *(["alpha"] if self.family == "negbin" else [])]

    def design(self, data: Dataset) -> pd.DataFrame:
        """The covariates, and then the seasons and any trend."""
        index = data.index
        given = pd.DataFrame(data.covariates, columns=list(data.covariate_names))
        terms = calendar_terms(index, self.seasons, self.trend, weekdays=self.weekdays)
        return pd.concat([given, terms.reset_index(drop=True)], axis=1)


class Blocks(NamedTuple):
    """Each leads with an axis for the sets of parameters."""

    level: Floats
    loading: Floats
    slopes: Floats  # series x covariates
    swing: Floats  # by series, the multiple of own_sd that is its own
    scalars: Floats  # all of SCALARS

    def scalar(self, name: str) -> Floats:
        return self.scalars[:, list(SCALARS).index(name)]

    @property
    def offspring(self) -> Floats:
        """Sets x ROUTES: the events that one brings directly, which is also the share of all events so caused."""
        return np.column_stack([*map(self.scalar, ROUTES)]) / (1 - self.scalar("a"))[:, None]


def usual_counts(data: Dataset) -> Floats:
    """By series, the mean. Half an event keeps it above zero, and later periods do not change it."""
    counts = data.counts[: data.start_periods]
    return (np.nansum(counts, axis=0) + 0.5) / (~np.isnan(counts)).sum(axis=0)


def _scale_of(data: Dataset) -> float:
    """How far the log rates move, beyond chance. The priors follow it, so that they suit counts of 0.2 and of 2,000."""
    expected = usual_counts(data) * data.sizes / data.sizes.mean(axis=0)
    excess = np.nansum((data.counts - expected) ** 2 - data.counts, axis=0) / (expected**2).sum(axis=0)
    return float(
        np.clip(np.average(np.sqrt(np.log1p(excess.clip(0))), weights=np.minimum(usual_counts(data), 5)), 0.05, 1.0)
    )


class PanelStructure(Parametrisation):
    """A row has the levels, the common slopes, the scalars, and then any loadings, swings and slopes by series."""

    remedy = "Try fewer series or covariates"
    presumed = frozenset(SCALARS)

    def __init__(self, data: Dataset, options: PanelOptions) -> None:
        self.options = options
        self.series = list(data.series)
        design = options.design(data)
        if len(flat := design.columns[design.std() < 1e-12 * (1 + design.abs().max())]):
            raise InputError(f"The covariate {flat[0]!r} never changes, so it cannot be told from the levels.")
        self.covariates = list(design)
        self._centres = design.mean().to_numpy()
        self._spreads = design.std().to_numpy()
        is_own = options.responses == "own"
        self._loadings = len(self.series) * (is_own and "shared" in options.frailty)
        self._swings = len(self.series) * (is_own and "own" in options.frailty)
        self._varying = [k for k, name in enumerate(design) if is_own and not is_season(name)]
        labels = [f"level[{name}]" for name in self.series] + self.covariates + options.scalars
        labels += [f"loading[{name}]" for name in self.series[: self._loadings]]
        labels += [f"swing[{name}]" for name in self.series[: self._swings]]
        labels += [f"{self.covariates[k]}[{name}]" for name in self.series for k in self._varying]
        self.labels = pd.Index(labels)
        if taken := [*self.labels[self.labels.duplicated()], *filter(SCALARS.__contains__, self.covariates)]:
            raise InputError(f"{taken[0]!r} names a covariate and a parameter. Rename the covariate.")
        if len(labels) > MOST_PARAMETERS:
            raise InputError(
                f"With so many series and covariates the model has {len(labels)} parameters, and the limit is "
                f"{MOST_PARAMETERS}. Use fewer covariates."
            )
        self.names = {label: ParameterName(label, scale=SCALARS.get(label, "linear")) for label in labels}
        sizes = len(self.series), len(self.covariates), len(options.scalars), self._loadings, self._swings
        self._ends = np.cumsum(sizes)
        self._log_rates = np.log(usual_counts(data) / data.sizes.mean(axis=0))
        self._scale = _scale_of(data)

    def blocks(self, rows: Floats) -> Blocks:
        level, common, given, loading, swing, own = np.split(rows, self._ends, axis=1)
        scalars = np.zeros((len(rows), len(SCALARS)))
        scalars[:, [*map(list(SCALARS).index, self.options.scalars)]] = given
        slopes = np.repeat(common[:, None], len(self.series), axis=1)
        slopes[..., self._varying] = own.reshape(len(rows), len(self.series), len(self._varying))
        loading, swing = (each if each.shape[1] else np.ones_like(level) for each in (loading, swing))
        return Blocks(level, loading, slopes, swing, scalars)

    def _scalars_from(self, normals: dict[str, Floats]) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for risk in self.options.frailty:
            found[f"{risk}_sd"] = _RISK_SD * self._scale * np.exp(normals[f"{risk}_sd"])
            found[f"{risk}_rho"] = MOST_MEMORY * expit(2.0 + 1.75 * normals[f"{risk}_rho"])
            found |= {f"{risk}_quick": np.expm1(1.2 * normals[f"{risk}_quick"])} if "quick_rho" in normals else {}
        found |= {"quick_rho": MOST_FEEDBACK * ndtr(normals["quick_rho"])} if "quick_rho" in normals else {}
        found |= {"a": MOST_FEEDBACK * ndtr(normals["a"])} if "a" in normals else {}
        room = MOST_OFFSPRING
        for route in self.options.contagion:  # small shares are likelier, and together they stay under 1
            offspring = room * (1 - np.sqrt(ndtr(-normals[route])))
            found[route] = offspring * (1 - found.get("a", 0.0))
            room = room - offspring
        return found | ({"alpha": 0.05 * self._scale**2 * np.exp(1.5 * normals["alpha"])} if "alpha" in normals else {})

    def from_normals(self, normals: Floats) -> Floats:
        """The prior. A level's normal moves the series' whole mean, whatever the other parameters add to it."""
        level, common, given, loading, swing, own = np.split(normals, self._ends, axis=1)
        found = self._scalars_from(dict(zip(self.options.scalars, given.T, strict=True)))
        sets = len(normals)
        scalars = np.reshape([found[name] for name in self.options.scalars], (-1, sets)).T
        unit = 0.5 * self._scale / self._spreads
        own = common[:, None, self._varying] + _OWN_SD * own.reshape(sets, len(self.series), len(self._varying))
        own = (own * unit[self._varying]).reshape(sets, -1)
        # It is a loading times shared_sd that the counts show, so that product is what is normal.
        loading = 1 + _OWN_SD * _RISK_SD * self._scale * loading / np.reshape(found.get("shared_sd", 1.0), (-1, 1))
        blocks = self.blocks(rows := np.hstack([level, common * unit, scalars, loading, np.exp(_OWN_SD * swing), own]))
        variance = (blocks.loading * blocks.scalar("shared_sd")[:, None]) ** 2
        variance += (blocks.swing * blocks.scalar("own_sd")[:, None]) ** 2
        within, between = blocks.offspring.T[..., None]
        added = blocks.slopes @ self._centres + 2 * np.tanh(variance / 4) - np.log1p(-within - between)
        # What comes from other series dilutes a level. Otherwise that route would gain by leaving the levels vague.
        reach = 1.5 * (1 - within) / (1 - within - between)
        rows[:, : len(self.series)] = self._log_rates + reach * level - added
        return rows
