"""How often a covariate is credited beside counts that trend. All the data here are SIMULATED."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.calibration.designs import risk
from benchmarks.calibration.trials import first_visit
from mspllar import MSPLLAR, PanelModel
from mspllar.core import Floats
from mspllar.memo import Memo
from mspllar.models.diagnostics import SIGNIFICANCE
from mspllar.sections.effects.average import has_clear_covariate
from mspllar.studies import Runner, weigh_covariates
from mspllar.studies.panel_verdict import PanelWeighing

_MONTHS = pd.period_range("2013-01", periods=144, freq="M")
_SECTORS = 4
KINDS = {
    "drift": "Idle: a price index that drifts upward",
    "walk": "Idle: a random walk",
    "cycle": "Real: a cycle that moves the counts by 15%",
}


def _covariate(kind: str, generator: Generator) -> Floats:
    if kind == "cycle":
        return risk(generator, len(_MONTHS), 1.0, 0.9)
    drift = 0.002 if kind == "drift" else 0.0
    return 100 * np.exp(generator.normal(drift, 0.002, len(_MONTHS)).cumsum())


def _trending_counts(generator: Generator, added: Floats | float = 0.0) -> pd.Series:
    """They double over the sample, around a mild hidden risk."""
    log_mean = np.linspace(np.log(15), np.log(30), len(_MONTHS)) + risk(generator, len(_MONTHS), 0.08, 0.8)
    return pd.Series(generator.poisson(np.exp(log_mean + added)), _MONTHS, float)


def is_credited(kind: str, seed: int) -> bool:
    """By Effects, on a first visit."""
    generator = np.random.default_rng((*kind.encode(), seed))
    covariate = _covariate(kind, generator)
    counts = _trending_counts(generator, 0.14 * covariate if kind == "cycle" else 0.0)
    analysis = first_visit(counts, pd.Series(covariate, _MONTHS))
    return has_clear_covariate(analysis, analysis.found[-1])


def is_credited_in_a_panel(kind: str, seed: int) -> bool:
    """Its common effect, among hidden risks alone."""
    generator = np.random.default_rng((*kind.encode(), seed, 1))
    covariate = _covariate(kind, generator)
    added = 0.14 * covariate if kind == "cycle" else 0.0
    panel = pd.DataFrame({f"simulated {k}": _trending_counts(generator, added) for k in range(_SECTORS)})
    fit = PanelWeighing(PanelModel(panel, pd.Series(covariate, _MONTHS, name="x")), 0, Memo()).first_look
    lower, upper = fit.conf_int(SIGNIFICANCE).loc["x"]
    return bool(lower > 0 or upper < 0)


def screen_names_one(seed: int) -> bool:
    """Of three candidates, none of which does anything."""
    generator = np.random.default_rng(seed)
    idle = pd.DataFrame({kind: _covariate(kind, generator) for kind in KINDS}, _MONTHS)
    return bool(weigh_covariates(MSPLLAR(_trending_counts(generator), idle), runner=Runner(workers=1)).clear.any())
