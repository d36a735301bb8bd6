"""Counts, covariates and exposure as a caller gives them, checked and put on one index."""
