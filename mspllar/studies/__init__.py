"""Analyses that take many fits."""

from mspllar.forecasting.latest import calendar_years
from mspllar.forecasting.losses import Lognormal
from mspllar.studies.backtest import backtest
from mspllar.studies.bootstrap import bootstrap_intervals
from mspllar.studies.comparison import compare_regimes, forward_selection, screen_covariates, weigh_covariates
from mspllar.studies.evidence import weigh_evidence
from mspllar.studies.likelihood_ratios import profile_intervals, regime_test, restriction_test
from mspllar.studies.monte_carlo import monte_carlo
from mspllar.studies.rolling import rolling_contagion
from mspllar.studies.runner import Runner
from mspllar.studies.scenarios import held, replayed, returned_to_mean
from mspllar.studies.side_by_side import compare_models
from mspllar.studies.stress import stress_test

__all__ = [
    "Lognormal",
    "Runner",
    "backtest",
    "bootstrap_intervals",
    "calendar_years",
    "compare_models",
    "compare_regimes",
    "forward_selection",
    "held",
    "monte_carlo",
    "profile_intervals",
    "regime_test",
    "replayed",
    "restriction_test",
    "returned_to_mean",
    "rolling_contagion",
    "screen_covariates",
    "stress_test",
    "weigh_covariates",
    "weigh_evidence",
]
