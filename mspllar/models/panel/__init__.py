"""Several series, with a hidden risk that they share, one for each, and contagion within and between them."""

from mspllar.models.panel.forecast import PanelForecast
from mspllar.models.panel.likelihood import Drawn
from mspllar.models.panel.model import PanelModel
from mspllar.models.panel.predicting import PanelPredicting
from mspllar.models.panel.result import PanelResult
from mspllar.models.panel.rivals import EXPLANATIONS, Rivals
from mspllar.models.panel.structure import ROUTES
