"""Why the counts are high, and when: the economy, a hidden risk or earlier events."""

from functools import partial

import mspllar.ui.preload  # noqa: F401
from mspllar.sections.blocks import Block
from mspllar.sections.effects.average import average, effects_over_time
from mspllar.sections.effects.chosen_model import model_effects
from mspllar.ui import page
from mspllar.ui.views import weighing
from mspllar.ui.widgets import show

visitor = page.begin("effects", weighing.basis_control)
analysis = page.fitted(doubts=not visitor.settings.average)
if evidence := weighing.followed(analysis):
    with page.working("Averaging over the explanations"):
        section: list[Block] = analysis.views.get("average effects", partial(list, average(analysis, evidence)))
    show.blocks(section)
    if analysis.settings.exog_names and page.has_draws(analysis):
        show.warnings(page.doubts_of(analysis))
        show.blocks(effects_over_time(analysis))
else:
    places = show.blocks(model_effects(page.with_draws(analysis, doubts=visitor.settings.average)))
    page.doubt_regimes(analysis, places["doubts"])
    weighing.say_weight(analysis, places["weight"])
page.credit(analysis)
