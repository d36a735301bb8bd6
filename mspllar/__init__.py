"""Markov-switching Poisson log-linear autoregressive models."""

from mspllar.errors import AmbiguousFileError, ConvergenceWarning, InputError
from mspllar.model.diagnostics import diagnose
from mspllar.model.model import MSPLLAR
from mspllar.model.parameters import Parameters
from mspllar.model.results import Result
from mspllar.model.simulation import simulate
from mspllar.sources.files import read_counts

__all__ = [
    "MSPLLAR",
    "AmbiguousFileError",
    "ConvergenceWarning",
    "InputError",
    "Parameters",
    "Result",
    "diagnose",
    "read_counts",
    "simulate",
]
