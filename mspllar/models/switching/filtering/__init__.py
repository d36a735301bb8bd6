"""One run of the filter at given coefficients, and what it says about regimes and counts."""
