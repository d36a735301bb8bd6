"""Sizes past which input is refused."""

import os

from mspllar.errors import InputError

MAX_FILE_BYTES = 100 * 2**20
MAX_ROWS = 2**20  # as in a spreadsheet
MAX_OBSERVATIONS = 250_000
MAX_COUNT = 10**12
MAX_COVARIATES = 30
MAX_DRIVERS = 6
MAX_SERIES = 25  # in a panel
MAX_REGIMES = 5
MAX_LAG = 366
MAX_HORIZON = 520
MAX_SCENARIOS = 8
MAX_VISITORS, MAX_VISITORS_VARIABLE = 200, "MSPLLAR_MAX_VISITORS"  # open tabs on one server


def most_visitors() -> int:
    chosen = os.environ.get(MAX_VISITORS_VARIABLE, "").strip() or str(MAX_VISITORS)
    if not chosen.isdecimal() or int(chosen) < 1:
        raise InputError(f"The limit on visitors ({MAX_VISITORS_VARIABLE}) must be 1 or more, not {chosen!r}.")
    return int(chosen)
