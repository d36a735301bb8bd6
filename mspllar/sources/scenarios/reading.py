"""Reading scenario files."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath

import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_SCENARIOS
from mspllar.sources.files import ReadOptions
from mspllar.sources.files.decoding import Source
from mspllar.sources.files.grid import sample
from mspllar.sources.files.names import is_time_name, words
from mspllar.sources.files.numbers import is_missing, is_numeric
from mspllar.sources.files.reading import read_parts
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.frequency import period_label
from mspllar.sources.scenarios.supervisory import with_spread

_HISTORY_NAMES = ("actual", "actuals", "history", "historic", "historical")


@dataclass(frozen=True, eq=False)
class Scenarios:
    """What `read_scenarios` returns. Two of them combine with `|`.

    Attributes
    ----------
    tables : by name, each scenario's columns at the file's own frequency.
    history : by column, the rows whose scenario is called Actual or History.
    notes : what was done in reading them.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    history: Mapping[str, pd.Series] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.tables) > MAX_SCENARIOS:
            raise InputError(f"At most {MAX_SCENARIOS} scenarios can be open at once, not {len(self.tables)}.")

    def __or__(self, later: "Scenarios") -> "Scenarios":
        """A scenario replaces one of the same name and start. Another year's is kept beside it."""
        tables = dict(self.tables)
        for name, table in later.tables.items():
            start = period_label(table.index[0])
            taken = name in tables and period_label(tables[name].index[0]) != start
            tables[f"{name}, from {start}" if taken else name] = table
        return Scenarios(tables, {**self.history, **later.history}, (*self.notes, *later.notes))


def _scenario_column(cells: pd.DataFrame) -> str | None:
    """One that says so, or else the only column of words."""
    for name in cells:
        if set(words(name)) - {"name", "id", "label"} in ({"scenario"}, {"scenarios"}, {"szenario"}, {"case"}):
            return name
    texts = [
        name
        for name, column in cells.items()
        if not (is_time_name(name) or is_numeric(column) or is_missing(column).any())
        and not sample(column).map(looks_like_date).any()
        and column.nunique() <= len(column) / 2
    ]
    return texts[0] if len(texts) == 1 else None


def _read_one(source: Source, name: str) -> Scenarios:
    try:
        parts = read_parts(source, _scenario_column, MAX_SCENARIOS + 1, ReadOptions(kind="covariates"), name=name)
    except AmbiguousFileError as error:
        doubt = str(error).rpartition(". ")[0]
        raise InputError(f"{doubt}. Give one column of dates like 2026-01, and numbers like 1234.5.") from None
    tables, history, notes = {}, dict[str, pd.Series](), []
    for label, part in parts.items():
        label, table = label or PurePath(name).stem or "Scenario", with_spread(part.covariates)
        notes += [f"{label}: {note}" for note in part.notes]
        if " ".join(words(label)) in _HISTORY_NAMES:
            history |= {column: values for column, values in table.items() if values.notna().any()}
        else:
            tables[label] = table
    return Scenarios(tables, history, tuple(notes))


def read_scenarios(*sources: Source, name: str = "") -> Scenarios:
    """Read future paths for covariates, in their own units, before any transform or lag.

    A file has a row per period and a column per covariate. A column named Scenario, or a workbook's sheets, tell
    several scenarios apart. The Federal Reserve's stress-test files are read as they are, and gain the BBB spread.

    Parameters
    ----------
    sources : paths, open files or bytes, in any form that `read_counts` takes.
    name : for errors, and for a scenario that has no other; by default the file's.

    Returns
    -------
    `Scenarios`, for `future_paths`.

    Examples
    --------
    >>> text = b"Scenario,Date,x\\nMild,2026 Q1,1\\nMild,2026 Q2,1\\nHarsh,2026 Q1,2\\nHarsh,2026 Q2,4\\n"
    >>> read_scenarios(text).tables["Harsh"].x.tolist()
    [2.0, 4.0]
    """
    found = Scenarios()
    for source in sources:
        found |= _read_one(source, name or (PurePath(source).name if isinstance(source, str | os.PathLike) else ""))
    return found
