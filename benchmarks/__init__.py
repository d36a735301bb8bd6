"""Timings of the library and the dashboard. Run `python -m benchmarks`; docs/benchmarks.md has the method."""
