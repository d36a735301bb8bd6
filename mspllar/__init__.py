"""Markov-switching Poisson log-linear autoregressive models."""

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
    from mspllar.exports.loading import load_analysis
    from mspllar.model import MSPLLAR, BayesResult, PanelModel, Parameters, Result, diagnose, simulate
    from mspllar.sources.files import read_counts, read_panel

# Imported on first use, so that the dashboard's server is up before pandas and numba have loaded.
_HOMES = dict.fromkeys(
    ("MSPLLAR", "BayesResult", "PanelModel", "Parameters", "Result", "diagnose", "simulate"), "model"
)
_HOMES |= {"load_analysis": "exports.loading", "read_counts": "sources.files", "read_panel": "sources.files"}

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
    "read_counts",
    "read_panel",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'mspllar' has no attribute {name!r}")
    return globals().setdefault(name, getattr(import_module(f"mspllar.{_HOMES[name]}"), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
