"""Specification, estimation, results, forecasts and diagnostics of one model."""
