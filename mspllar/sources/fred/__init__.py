"""Series from FRED, the database of the Federal Reserve Bank of St. Louis, with a disk cache."""

from mspllar.sources.fred.cache import cached
from mspllar.sources.fred.fetch import fetch_many
from mspllar.sources.fred.series import Fetched, validate_id

__all__ = ["Fetched", "cached", "fetch_many", "validate_id"]
