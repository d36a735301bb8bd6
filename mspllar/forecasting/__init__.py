"""Predictive distributions: exact ones a period ahead, and simulated paths further on. It knows no model."""

from mspllar.forecasting.forecast import Forecast, expected_shortfall
from mspllar.forecasting.forecaster import FAR_PAST, Forecaster, ForecastOrigin, SimulatedPaths, draw_labels
from mspllar.forecasting.mixture import Mixture
