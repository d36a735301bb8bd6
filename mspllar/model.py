"""The public names of the model and of what it returns, under the path that programs know them by."""

from mspllar.forecasting.forecast import Forecast
from mspllar.forecasting.mixture import Mixture
from mspllar.inference.parametrisation import WaldTest
from mspllar.models.diagnostics import Check, Diagnostics, diagnose
from mspllar.models.mspllar import MSPLLAR
from mspllar.models.panel.model import PanelModel
from mspllar.models.panel.result import PanelResult
from mspllar.models.switching import BayesResult, Parameters, Result, simulate

PanelForecast = Forecast
