"""Markov-switching Poisson log-linear autoregressive models.

`read_counts` reads a file, `MSPLLAR` fits a model to it, and `studies.weigh_evidence` says whether there is contagion.

Examples
--------
All the examples in this package use these monthly US defaults, and some use the credit spread.

>>> from mspllar import MSPLLAR
>>> from mspllar.sources.alignment import prepare
>>> from mspllar.sources.catalogue import load_covariates
>>> from mspllar.sources.counts import load_counts
>>> defaults = load_counts("defaults").values["1985-01":"2017-09"]
>>> loaded, problems = load_covariates(["CREDIT_SPREAD"])
>>> spread = prepare(loaded["CREDIT_SPREAD"], defaults.index, "level")[defaults.index].to_frame("spread")
>>> MSPLLAR(defaults).fit()
<Result: defaults, 393 counts from 1985-01 to 2017-09; 2 regimes; log-likelihood -716.46>
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mspllar.errors import (
    AmbiguousFileError,
    ConvergenceWarning,
    DataWarning,
    ForecastWarning,
    InputError,
    StoppedError,
)

if TYPE_CHECKING:
    from mspllar import sources as sources
    from mspllar import studies as studies
    from mspllar.exports.loading import load_analysis
    from mspllar.model import MSPLLAR, BayesResult, PanelModel, Parameters, Result, diagnose, simulate
    from mspllar.sources.files import read_book, read_counts, read_panel

__version__ = "0.2.1"

# Imported on first use, so that the dashboard's server is up before pandas and numba have loaded.
_HOMES = dict.fromkeys(
    ("MSPLLAR", "BayesResult", "PanelModel", "Parameters", "Result", "diagnose", "simulate"), "model"
)
_HOMES |= dict.fromkeys(("read_book", "read_counts", "read_panel"), "sources.files")
_HOMES["load_analysis"] = "exports.loading"
_PACKAGES = ("sources", "studies")

__all__ = [
    "MSPLLAR",
    "AmbiguousFileError",
    "BayesResult",
    "ConvergenceWarning",
    "DataWarning",
    "ForecastWarning",
    "InputError",
    "PanelModel",
    "Parameters",
    "Result",
    "StoppedError",
    "diagnose",
    "load_analysis",
    "read_book",
    "read_counts",
    "read_panel",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"mspllar.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'mspllar' has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f"mspllar.{_HOMES[name]}"), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_PACKAGES})
