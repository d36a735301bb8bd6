"""Series from FRED and from statistical agencies, with one deadline and one disk cache."""

from mspllar.sources.downloads.cache import cached
from mspllar.sources.downloads.fetch import fetch_many
from mspllar.sources.downloads.series import (
    BANK_FAILURES,
    BOND_PREMIUM,
    FRED_NOTICE,
    FRED_TERMS,
    GZ_SPREAD,
    Fetched,
    service_of,
    validate_id,
)

__all__ = [
    "BANK_FAILURES",
    "BOND_PREMIUM",
    "FRED_NOTICE",
    "FRED_TERMS",
    "GZ_SPREAD",
    "Fetched",
    "cached",
    "fetch_many",
    "service_of",
    "validate_id",
]
