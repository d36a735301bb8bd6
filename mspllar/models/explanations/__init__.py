"""The rival explanations of why counts cluster, and their average. See docs/verdict.md.

All of them allow for more than Poisson variance, a trend and seasons, so that none wins by being the only one that can
absorb those.
"""

from mspllar.models.explanations.average import DRAWS, Average, Weighted
from mspllar.models.explanations.calendar import Calendar, economy_of
from mspllar.models.explanations.catalogue import EXPLANATIONS, Explanation
from mspllar.models.explanations.effects import SOURCES
from mspllar.models.explanations.rival import Rival
