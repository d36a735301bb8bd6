"""Counts, covariates and event lists from CSV, text and Excel files."""

from mspllar.sources.files.options import ReadOptions
from mspllar.sources.files.reading import Preview, Table, preview, read_counts, read_table

__all__ = ["Preview", "ReadOptions", "Table", "preview", "read_counts", "read_table"]
