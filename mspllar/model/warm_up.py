"""Compiling the kernels, or loading them from their cache, before anyone waits for a fit."""

from typing import Any

from mspllar.core.compilation import CACHE_FOLDER
from mspllar.core.optimiser import climb
from mspllar.model.model import MSPLLAR


def needs_compiling() -> bool:
    """Whether the next fit must first compile, which takes about half a minute."""
    dispatcher: Any = climb
    return not dispatcher.signatures and not (CACHE_FOLDER and any(CACHE_FOLDER.rglob("optimiser.climb*.nbc")))


def warm_up() -> None:
    result = MSPLLAR([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8], k_regimes=1, feedback=False).fit()
    result.summary()
    result.predict("path")
    result.decompose()
    result.forecast(2, paths=100)
