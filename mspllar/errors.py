"""The errors and warnings a caller may want to catch."""

from collections.abc import Mapping
from typing import Any


class InputError(ValueError):
    """The data or settings cannot be used. The message names the cause and is fit to show to a user."""


class AmbiguousFileError(InputError):
    """A file can be read in more than one way: set the reading `option` to one of `choices`.

    `choices` maps each value of the option to a description of what it would mean.
    """

    def __init__(self, message: str, option: str, choices: Mapping[Any, str]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices


class StoppedError(Exception):
    """A study was asked to stop before it had a result to give."""


class ConvergenceWarning(UserWarning):
    """The search ended somewhere other than a stationary point, or independent runs of the sampler disagree."""


class DataWarning(UserWarning):
    """Something was done to the data that the caller should know about."""


class ForecastWarning(UserWarning):
    """A forecast runs far past anything that its model was fitted on."""
