"""Counts, covariates and event lists from users' files."""

from mspllar.sources.files.all_series import read_panel
from mspllar.sources.files.interpretation import Table
from mspllar.sources.files.options import ReadOptions
from mspllar.sources.files.reading import Preview, preview, read_amounts, read_book, read_counts, read_table

__all__ = [
    "Preview",
    "ReadOptions",
    "Table",
    "preview",
    "read_amounts",
    "read_book",
    "read_counts",
    "read_panel",
    "read_table",
]
