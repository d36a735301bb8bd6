"""Which of a file's own cells a reading used, so that a person can check it at a glance."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mspllar.sources.files.layout import Layout
from mspllar.sources.files.numbers import STORED_SUFFIX
from mspllar.sources.files.options import Findings
from mspllar.sources.files.selection import Where, labels_of

HEADER = "header"
DATE = "date"
COUNT = "count"
EXPOSURE = "exposure"
_FIRST_ROWS = 100
_USED_ROWS = 20
_LAST_ROWS = 20
_MOST_COLUMNS = 60


class Marked(NamedTuple):
    """Part of a file as it is, by row number and by column from 0. It includes the first rows that were used."""

    cells: pd.DataFrame
    roles: pd.DataFrame  # what each cell was used as, or ''
    columns: dict[int, str]  # the name of each column in the reading options
    series: dict[tuple[int, int], Where]  # where periods run across, what chooses the series of each cell
    is_across: bool


def _cells_used(layout: Layout, findings: Findings) -> pd.DataFrame:
    """A row, a column and a role for each."""
    used = findings.used
    options = findings.options
    header = findings.options.header_row or 0
    found = [(header, at, HEADER) for at in layout.grid.columns]
    if used is None:
        return pd.DataFrame(found)
    used = used[used.index.isin(_rows_shown(layout, findings))]
    counted = options.count_columns or (options.date_columns if options.kind == "events" else ())
    roles = dict.fromkeys(options.date_columns, DATE) | {options.exposure_column or "": EXPOSURE}
    roles |= dict.fromkeys(counted, COUNT)
    found += [
        (row, layout.places[name], role) for name, role in roles.items() if name in layout.places for row in used.index
    ]
    if layout.across:
        places = layout.across.places_of(used)
        found += [(header, at, DATE) for at in set(places)]
        found += [(row, at, COUNT) for row, at in zip(used.index, places, strict=True) if counted]
    return pd.DataFrame(found)


def _rows_shown(layout: Layout, findings: Findings) -> pd.Index:
    rows = layout.grid.index
    used = [] if findings.used is None else findings.used.index.unique()[:_USED_ROWS]
    return rows[rows.isin([*rows[:_FIRST_ROWS], *used, *rows[-_LAST_ROWS:]])]


def _series(layout: Layout, findings: Findings, rows: pd.Index, columns: pd.Index) -> dict[tuple[int, int], Where]:
    keys = [name for name in findings.keys or layout.labels if name in layout.cells]
    if not (layout.across and keys):
        return {}
    places = np.array(layout.across.places_of(layout.cells))
    shown = layout.cells.index.isin(rows) & np.isin(places, columns)
    labels = layout.cells[keys].apply(labels_of)[shown].itertuples()
    return {
        (row, at): Where(dict(zip(keys, each, strict=True)))
        for (row, *each), at in zip(labels, places[shown].tolist(), strict=True)
    }


def marked(layout: Layout, findings: Findings) -> Marked:
    used = _cells_used(layout, findings)
    rows = _rows_shown(layout, findings)
    # The first columns, and the first of those that were used.
    wanted = {*layout.grid.columns[: _MOST_COLUMNS // 2], *sorted({*used[1][used[2] != HEADER]})[: _MOST_COLUMNS // 2]}
    columns = pd.Index(sorted(sorted(layout.grid.columns, key=lambda at: at not in wanted)[:_MOST_COLUMNS]))
    cells = layout.grid.loc[rows, columns].fillna("").replace(rf"^(-?\d+\.\d+){STORED_SUFFIX}$", r"\1", regex=True)
    roles = used.drop_duplicates([0, 1], keep="last").pivot(index=0, columns=1, values=2).reindex_like(cells).fillna("")
    names = {at: name for name, at in layout.places.items()}
    return Marked(cells, roles, names, _series(layout, findings, rows, columns), layout.across is not None)
