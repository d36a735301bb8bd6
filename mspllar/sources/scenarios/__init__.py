"""Files of future paths for the covariates, and joining them to the covariates' histories."""

from mspllar.sources.scenarios.collection import Scenarios
from mspllar.sources.scenarios.joining import HOLD, JOINS, Paths, future_paths, matching_column
from mspllar.sources.scenarios.reading import read_scenarios

__all__ = ["HOLD", "JOINS", "Paths", "Scenarios", "future_paths", "matching_column", "read_scenarios"]
