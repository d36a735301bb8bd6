"""A prior on the free parameters: independent normal terms, each on a ratio of two linear forms or on its log.

That one form covers a coefficient, a long-run level d / (1 - a), and the logit of a probability or of a + b. The
density is that of the terms, so its mode keeps clear of every bound at which one of them is infinite.
"""

from typing import NamedTuple

import numpy as np

from mspllar.core.arrays import Flags, Floats
from mspllar.core.compilation import helper
from mspllar.core.lanes import LaneArray, Lanes, bundle, log


@bundle
class Prior(NamedTuple):
    """A row for each term. A linear form is its weights on theta, and last its constant."""

    numerators: Floats
    denominators: Floats
    logged: Flags
    centres: Floats
    spreads: Floats


FLAT = Prior(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0, bool), np.zeros(0), np.zeros(0))


@helper
def _linear(form: Floats, theta: LaneArray) -> Lanes:
    total: Lanes = form[len(theta)]
    for k in range(len(theta)):
        if form[k] != 0.0:
            total = total + form[k] * theta[k]
    return total


@helper
def standardised_term(prior: Prior, term: int, theta: LaneArray, slopes: LaneArray) -> Lanes:
    """A term less its centre, over its spread. Its derivatives in theta go in `slopes`."""
    numerators, denominators, spread = prior.numerators[term], prior.denominators[term], prior.spreads[term]
    above, below = _linear(numerators, theta), _linear(denominators, theta)
    ratio = above / below
    factor = 1.0 / (spread * (above if prior.logged[term] else below))
    for k in range(len(theta)):
        slopes[k] = factor * (numerators[k] - ratio * denominators[k])
    return ((log(ratio) if prior.logged[term] else ratio) - prior.centres[term]) / spread
