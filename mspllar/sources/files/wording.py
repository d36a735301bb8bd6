"""Pieces that messages share."""

from collections.abc import Collection
from itertools import islice


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 50 else cell[:50] + "…")


def listed(items: Collection[object], most: int = 5) -> str:
    shown = ", ".join(map(str, islice(items, most)))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def rows_named(rows: Collection[object]) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows)}"
