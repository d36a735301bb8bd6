"""The public names of the model and of what it returns, under the path that programs know them by."""

from mspllar.forecasting import Forecast, Mixture
from mspllar.inference import WaldTest
from mspllar.models import Check, Diagnostics, diagnose
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.panel import PanelForecast, PanelModel, PanelResult
from mspllar.models.switching import BayesResult, Parameters, Result, simulate
