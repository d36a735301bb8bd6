"""Splitting an expected count among the sources that multiply it."""

import numpy as np

from mspllar.core import Floats

_CALM = 0.1  # a source adds nothing in the calmest tenth of its periods


def shares_of_sources(moving: Floats) -> Floats:
    """The baseline's share, and then each source's, from what each adds to the log mean.

    The periods are the first of three axes, and the sources the last.
    """
    lifts = (moving - np.quantile(moving, _CALM, axis=0)).clip(0)
    whole = lifts.sum(axis=-1, keepdims=True)
    return np.dstack([np.exp(-whole), -np.expm1(-whole) * lifts / np.maximum(whole, 1e-300)])
