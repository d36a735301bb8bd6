"""Lists of events: recognising one, and counting its rows by period."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.breakdown import Breakdown, pooling
from mspllar.sources.files import amounts, names, roles, spans, timeline
from mspllar.sources.files.count_column import numbers_the_rows
from mspllar.sources.files.dates import Dates
from mspllar.sources.files.grid import listed, rows_named
from mspllar.sources.files.options import KINDS, Findings
from mspllar.sources.files.selection import ALL, Where, first_of, labels_of, matching, other_series
from mspllar.sources.files.totals import is_total_name
from mspllar.text import plural

_MANY_COLUMNS = 10
_MOST_KINDS = 12


def evenly_spaced(days: pd.Series) -> bool:
    gaps = np.diff(np.unique(days.to_numpy())) / np.timedelta64(1, "D")
    return len(gaps) == 0 or bool(np.mean(np.abs(gaps / np.quantile(gaps, 0.5, method="lower") - 1) < 0.12) >= 0.5)


def weight_question(cause: str, columns: list[str]) -> AmbiguousFileError:
    return AmbiguousFileError(
        f"{cause} Choose a count column to add up by period, or none to count the rows.",
        "count_column",
        {name: f"Add up {name}" for name in columns} | {"": "Count each row as one event"},
    )


def _is_narrow(numeric: list[str], texts: list[str]) -> bool:
    """Among the many columns of a case table, a name such as 'Claims paid' proves nothing."""
    return max(len(numeric), len(texts)) <= _MANY_COLUMNS


def holds_events(cells: pd.DataFrame, numeric: list[str], days: pd.Series, findings: Findings) -> bool:
    """Whether rows are events rather than periods, judged by how their dates fall."""
    options = findings.options
    texts = roles.text_columns(cells, numeric, findings)
    rows_per_day = days.value_counts().sort_index()
    repeats = len(days) - len(rows_per_day)
    few_repeats = repeats <= max(1, len(days) / 10)
    if options.kind:
        return options.kind == "events"
    names_count = names.mentions_count if _is_narrow(numeric, texts) else names.is_count_name
    has_count = bool(options.count_column) or (len(texts) <= _MANY_COLUMNS and any(map(names_count, numeric)))
    if (few_repeats and evenly_spaced(days)) or (has_count and repeats <= 1):
        return False
    if numeric and evenly_spaced(days) and len(cells.drop_duplicates()) == len(rows_per_day):
        return False  # The repeats are copies of whole rows, and are refused as such.
    in_step = rows_per_day.min() > 1 and rows_per_day.eq(rows_per_day.median()).mean() > 0.8
    if not numeric or options.count_column == "" or (texts and not has_count and not in_step):
        return True
    if not repeats:
        raise AmbiguousFileError(
            "The dates are unevenly spaced, so the rows could be events or periods. Set the kind.",
            "kind",
            {kind: KINDS[kind] for kind in ("counts", "events", "covariates")},
        )
    repeated = days[days == rows_per_day.idxmax()]
    cause = f"Dates repeat ({repeated.iloc[0].date()} is in {rows_named(repeated.index)})"
    if not options.count_column:
        raise weight_question(f"{cause}.", [name for name in numeric if not names.is_code_name(name)])
    if in_step:
        raise AmbiguousFileError(
            f"{cause}, and no column tells their rows apart. If they are parts of one count, set the kind to events.",
            "kind",
            {"events": "Add up the rows of each period"},
        )
    return True


def _may_weigh(cells: pd.Series) -> bool:
    """Among many columns: one that says that it counts the events, or is mostly 1 and never 0."""
    name = str(cells.name)
    says = names.mentions_events(name) or names.is_count_name(name)
    return says or (cells.eq("1").mean() >= 0.5 and not cells.eq("0").any())


def _weights(cells: pd.DataFrame, numeric: list[str], findings: Findings) -> pd.Series:
    if findings.options.count_column:
        return roles.read_values(cells, [], findings)[findings.count_name].round()
    is_narrow = _is_narrow(numeric, roles.text_columns(cells, numeric, findings))
    if findings.options.count_column is None:
        weights = [name for name in filter(names.is_weight_name, numeric) if not numbers_the_rows(cells[name])]
        weights = [name for name in weights if cells[name].ne("1").any() and (is_narrow or _may_weigh(cells[name]))]
        if weights:
            raise weight_question(f"A row may stand for several events, as {listed(weights)} suggests.", weights)
        if is_narrow and (counts := [*filter(names.mentions_events, numeric)]):
            findings.notes.append(f"To add up {counts[0]!r} instead of counting rows, name it as the count column.")
    return pd.Series(1.0, index=cells.index, name="events")


def _follows_cases(kinds: pd.Series, cases: pd.Series) -> bool:
    """Whether most cases have several rows, and each of another kind."""
    rows = cases.value_counts()
    is_id = len(rows) > max(_MOST_KINDS, len(cases) / _MOST_KINDS)
    return is_id and (rows > 1).mean() > 0.5 and not pd.concat([cases, kinds], axis=1).duplicated().any()


def _ask_which_kind(cells: pd.DataFrame, texts: list[str], where: Where) -> None:
    """A register has a row for each step of a case, and counting them all would count it several times."""
    sizes = cells[texts].nunique()
    for name in sizes.index[sizes.between(2, min(_MOST_KINDS, len(cells) / 2))].difference(list(where), sort=False):
        others = sizes.index[sizes < 0.75 * len(cells)].drop(name)[:_MANY_COLUMNS]
        if names.is_kind_of_event_name(name) or any(_follows_cases(cells[name], cells[each]) for each in others):
            kinds = labels_of(cells[name]).value_counts(sort=False)
            choices = {where.choosing(name, kind): f"{kind}: {plural(rows, 'row')}" for kind, rows in kinds.items()}
            raise AmbiguousFileError(
                f"{name!r} seems to say what kind of event each row is. Choose the kind to count.",
                "where",
                choices | {where.choosing(name, ALL): "All of them: each row is an event of its own"},
            )


def _total_rows(cells: pd.DataFrame, texts: list[str], days: pd.Series, where: Where) -> np.ndarray:
    """Rows labelled as totals, which would count their parts again. A firm may be called Total, but not each period."""
    totals = np.zeros(len(cells), bool)
    for name in (name for name in texts if name not in where or where.adds_up(name)):
        labels = cells[name].value_counts()
        for label in filter(is_total_name, labels.index[labels >= days.nunique() / 2] if len(labels) > 1 else []):
            if label in where.labels(name):
                raise InputError(f"{label!r} is a total. Choose it alone, or its parts.")
            totals |= cells[name].eq(label).to_numpy()
    return totals


def _by_labels(sizes: pd.Series, where: Where, sums: Callable[[Where], pd.Series]) -> Breakdown:
    by = str(where.grouping)
    groups, note = pooling(sizes)
    members = {name: [each for each in groups if groups[each] == name] for name in groups.values()}
    counts = pd.DataFrame({name: sums(where.choosing(by, labels)) for name, labels in members.items()})
    return Breakdown(by, counts, None, note)


def count_events(
    cells: pd.DataFrame,
    numeric: list[str],
    labels: pd.DataFrame,
    dates: Dates,
    where: Where,
    findings: Findings,
) -> pd.DataFrame:
    """The chosen rows' sums by period, and beside them those of other labels, over the span of the whole list."""
    if findings.options.cumulative:
        raise InputError("A running total has one row a period, but these rows are events. Set the kind to counts.")
    _ask_which_kind(cells, roles.text_columns(cells, numeric, findings), where)
    exposure = findings.options.exposure_column
    findings.settle(kind="events", exposure_column="")
    weights = _weights(cells, numeric, findings)
    periods = timeline.event_periods(dates, findings)
    span = spans.of_events(timeline.own_days(dates, findings), periods, findings)
    span = timeline.on_calendar(pd.Series(0, span), findings.options.frequency).index
    parts = np.ones(len(cells), bool)
    if findings.options.count_column:
        parts = ~_total_rows(cells, roles.text_columns(cells, numeric, findings), dates.days, where)
    if not parts.all():
        findings.notes.append(f"Totals were left out of the sum: {rows_named(cells.index[~parts])}.")

    def sums(chosen: Where, values: pd.Series = weights) -> pd.Series:
        rows = matching(labels, chosen, insist=chosen is where).to_numpy() & parts
        return values[rows].groupby(periods[rows]).sum(skipna=False).reindex(span, fill_value=0.0)

    others = other_series(labels, where, [weights.name])
    if exposure and others:
        findings.settle(exposure_column=names.find_name(exposure, others, "other series"))
    kept = first_of(others, findings.options.exposure_column, findings.notes)
    table = {weights.name: sums(where)} | {name: sums(where.choosing(*each)) for name, each in kept.items()}
    findings.series_names = tuple(others)
    findings.chosen = where
    counted = matching(labels, where).to_numpy() & parts & periods.isin(span)
    if (by := where.grouping) and labels[by][counted].nunique() > 1:
        sizes = weights[counted].groupby(labels[by][counted].to_numpy()).sum()
        findings.parts = _by_labels(sizes, where, sums)
    elif findings.parts:
        findings.parts = findings.parts.mapped(lambda table: table.apply(lambda column: sums(where, column)))
    if not findings.options.count_column:
        findings.amounts = amounts.of_events(cells[counted], numeric, findings)
    findings.used = cells[counted]
    return pd.DataFrame(table).rename_axis(None)
