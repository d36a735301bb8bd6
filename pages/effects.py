"""Why the counts are high, and when: the economy, a hidden risk or earlier events."""

import mspllar.ui.preload  # noqa: F401
from mspllar.ui import page
from mspllar.ui.views import weighing
from mspllar.ui.views.effects import average, chosen_model

visitor = page.begin("effects", weighing.basis_control)
analysis = page.fitted(doubts=not visitor.settings.average)
evidence = weighing.followed(analysis)
if evidence:
    average.view(analysis, evidence)
else:
    chosen_model.view(page.with_draws(analysis, doubts=visitor.settings.average))
page.credit(analysis)
