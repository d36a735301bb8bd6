"""The current model against others."""

import mspllar.ui.preload  # noqa: F401
from mspllar.ui import page
from mspllar.ui.views import covariates, regimes, shelf
from mspllar.ui.views.validation import backtest_view, rolling_view
from mspllar.ui.widgets import show
from mspllar.ui.widgets.controls import choose

VIEWS = {
    "regimes": ("Number of regimes", regimes.view),
    "covariates": ("Covariates", covariates.view),
    "backtest": ("Backtest", backtest_view),
    "rolling": ("Rolling windows", rolling_view),
    "shelf": ("Shelf", shelf.view),
}

visitor = page.begin("compare")
hint = "Each fits all its models to one sample. The shelf holds any fits that you keep; the others vary one thing."
visitor.views.setdefault("compare view", "shelf" if visitor.work.plan.shelf else "regimes")
chosen = choose("Compare by", {name: title for name, (title, _) in VIEWS.items()}, "compare view", hint)
analysis = page.fitted(cautions=False)
with page.guarded():
    VIEWS[chosen][1](visitor, analysis)
if chosen == "regimes" and analysis.result.estimator != "ml":
    show.note("AIC, BIC and these tests belong to maximum likelihood, so the models on this page are fitted by it.")
page.credit(analysis)
