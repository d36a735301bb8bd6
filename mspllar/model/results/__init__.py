"""`Result`, built up in steps: what the filter says, then the estimates' uncertainty, then words and forecasts."""
