"""The current model against others."""

import mspllar.ui.preload  # noqa: F401
from mspllar.ui import page
from mspllar.ui.views.comparisons import backtest, covariates, regimes, rolling, shelf
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import choose

VIEWS = {
    "regimes": regimes.view,
    "covariates": covariates.view,
    "backtest": backtest.view,
    "rolling": rolling.view,
    "shelf": shelf.view,
}

visitor = page.begin("compare")
chosen = choose(
    "Compare by",
    {
        "regimes": "Number of regimes",
        "covariates": "Covariates",
        "backtest": "Backtest",
        "rolling": "Rolling windows",
        "shelf": "Shelf",
    },
    "compare view",
    "Each comparison fits all its models to one sample. The shelf holds any fits that you keep; the others vary one "
    "thing.",
    default="shelf" if visitor.plan.shelved_for(visitor.settings.data) else None,
)
analysis = page.fitted(cautions=False)
with page.guarded():
    VIEWS[chosen](visitor, analysis)
if chosen in ("regimes", "covariates") and analysis.result.estimator != "ml":
    show.note("AIC, BIC and these tests belong to maximum likelihood, so the models on this page are fitted by it.")
page.credit(analysis)
