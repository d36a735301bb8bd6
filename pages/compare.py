"""The current model against others."""

from mspllar.ui import page
from mspllar.ui.comparisons import backtest, covariates, regimes
from mspllar.ui.controls import choose

VIEWS = {"regimes": regimes.view, "covariates": covariates.view, "backtest": backtest.view}

visitor = page.begin("compare")
chosen = choose(
    "Compare by",
    {"regimes": "Number of regimes", "covariates": "Covariates", "backtest": "Backtest"},
    "compare view",
    "Each comparison keeps the sidebar's other settings, and fits all its models to one sample.",
)
analysis = page.fitted(cautions=False)
with page.guarded():
    VIEWS[chosen](visitor, analysis)
page.credit(analysis)
