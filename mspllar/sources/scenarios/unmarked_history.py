"""A table may begin with history and not say so. Moved to the sample's end, that would be run as the scenario."""

from collections.abc import Sequence

import pandas as pd

from mspllar.errors import AmbiguousFileError
from mspllar.sources.frequency import frequency_of, period_label
from mspllar.sources.scenarios.collection import Scenarios, shared_rows

_LONGEST_YEARS = 6  # of a supervisor's scenario


def _follows_history(scenarios: Scenarios, table: pd.DataFrame) -> bool:
    known = (scenarios.history[name] for name in table if name in scenarios.history)
    return any(each.index.dtype == table.index.dtype and table.index[0] - 1 in each.index for each in known)


def _question(name: str, index: pd.PeriodIndex, end: pd.Period) -> AmbiguousFileError:
    first, last = map(period_label, index[[0, -1]])
    choices = {first: "All of it is the scenario"}
    choices |= {
        period_label(each): "The scenario starts where the counts end"
        for each in index[index.start_time > end.end_time][:1]
    }
    return AmbiguousFileError(
        f"“{name}” runs from {first} to {last}, and the counts end in {period_label(end)}, so it may begin with "
        "history. Say in which period its projection starts.",
        "start",
        choices,
    )


def without_history(scenarios: Scenarios, names: Sequence[str], sample: pd.Index) -> tuple[Scenarios, list[str]]:
    """With notes on what was taken for history."""
    found = scenarios
    notes = []
    for name in names if isinstance(sample, pd.PeriodIndex) else []:
        table = scenarios.tables[name]
        index = scenarios.tables[name].index
        end = sample[-1]
        if not isinstance(index, pd.PeriodIndex) or _follows_history(scenarios, table):
            continue
        has_begun = index[0].end_time <= end.end_time
        is_long = len(index) > _LONGEST_YEARS * frequency_of(index).per_year
        peers = [each for each in scenarios.tables.values() if each.index.equals(index) and {*each} == {*table}]
        if has_begun and (rows := shared_rows(peers)) > 1:
            found = found.starting(index[rows], [name])
            notes.append(f"The scenarios agree up to {period_label(index[rows - 1])}, so those rows count as history.")
        elif len(peers) == 1 and (
            index[0].end_time < pd.Timestamp.now() if is_long else has_begun and index[-1].end_time > end.end_time
        ):
            raise _question(name, index, end)
    return found, notes
