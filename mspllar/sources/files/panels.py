"""A table with several series in its rows: which columns tell them apart, and taking one or a sum of them."""

import operator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.breakdown import Breakdown, pooling
from mspllar.sources.files import names, roles
from mspllar.sources.files.grid import MAX_CELLS, check_size, listed, rows_named
from mspllar.sources.files.numbers import is_missing, parse_column, settle_marks
from mspllar.sources.files.options import Findings
from mspllar.sources.files.selection import ALL, Where, first_of, labels_of, matching, other_series
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.files.totals import find_totals, is_total_name, possible_total, refuse_double_counting, shortfall
from mspllar.sources.periods import Data

_FILLED = 0.8  # the share of periods, between a series' first and last, that have a row
_REPEATED = 0.02  # the share of rows that may repeat another; they are reported later
_FEWEST_NUMBERED, _MOST_SPARSE = 8, 3  # periods; periods in the span for each row
_MOST_COLUMNS = 30  # of labels; a case table has more


def _series_numbers(labels: pd.DataFrame) -> np.ndarray:
    return (
        labels.groupby(list(labels), sort=False).ngroup().to_numpy() if labels.shape[1] else np.zeros(len(labels), int)
    )


def _repeats(labels: pd.DataFrame, periods: np.ndarray) -> int:
    return len(labels) - len(pd.unique(_series_numbers(labels) * (periods.max() + 1) + periods))


def _runs_through_time(labels: pd.DataFrame, periods: np.ndarray) -> bool:
    """An event list can also have one row for each date and firm, but no firm has a row in most periods."""
    by_series = pd.Series(periods).groupby(_series_numbers(labels))
    spans = by_series.max() - by_series.min() + 1
    return len(labels) >= _FILLED * spans.sum() and spans.mean() >= max(
        min(3, periods.max() + 1), periods.max() / 10, 2
    )


def fewest_keys(labels: pd.DataFrame, when: pd.Series, kept: tuple[str, ...] = ()) -> list[str]:
    """As few columns as tell the rows of one period apart. A name is kept rather than its code."""
    periods = pd.factorize(when, sort=True)[0]
    keys = list(labels)
    codes = labels.apply(lambda column: pd.factorize(column)[0])
    repeats = _repeats(codes, periods)

    def worth(name: str) -> tuple[bool, float]:
        return not names.is_code_name(name), labels[name].drop_duplicates().head(100).str.count(r"[^\W\d]").mean()

    for name in sorted((name for name in labels if name not in kept), key=worth):
        others = [key for key in keys if key != name]
        if _repeats(codes[others], periods) == repeats:
            keys = others
    return keys


def _keys_among(cells: pd.DataFrame, when: pd.Series) -> list[str]:
    periods = pd.factorize(when, sort=True)[0]
    labels = cells.loc[:, (cells.nunique() > 1) & (cells.nunique() <= len(cells) / 2)]
    if not 0 < labels.shape[1] <= _MOST_COLUMNS:
        return []
    labels = labels.apply(labels_of)
    labels = labels[fewest_keys(labels, when)]
    distinct = labels.shape[1] and _repeats(labels, periods) <= _REPEATED * len(cells)
    return list(labels) if distinct and _runs_through_time(labels, periods) else []


def find_keys(cells: pd.DataFrame, when: pd.Series, texts: list[str], numeric: list[str]) -> list[str]:
    """Words are tried first, then columns named like codes, then any column of whole numbers."""
    if not numeric or when.duplicated().sum() <= max(1, len(when) / 10):
        return []
    whole = [name for name in numeric if not names.mentions_count(name) and cells[name].str.fullmatch(r"\d*").all()]
    codes = [name for name in whole if names.is_code_name(name) or names.is_group_name(name)]
    for numbers in ([], codes, *([*codes, name] for name in whole[:5] if name not in codes)):
        if len(numbers) < len(numeric) and (keys := _keys_among(cells[[*texts, *numbers]], when)):
            return keys
    return []


def _is_printed_once(column: pd.Series) -> bool:
    printed = column[column.ne("")]
    return bool(column.iloc[0]) and len(printed) <= 0.7 * len(column) and printed.eq(printed.shift()).mean() < 0.1


def filled_down(cells: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Reports print a label or a date only on the first of its rows."""
    gappy = [name for name in columns if _is_printed_once(cells[name])]
    return cells.assign(**{name: cells[name].replace("", None).ffill() for name in gappy}) if gappy else cells


def are_period_numbers(numbers: pd.Series) -> bool:
    """Whether they rise or fall from row to row, and nearly always by one."""
    steps = numbers.diff().dropna()
    is_steady = len(steps) > 1 and ((steps > 0).all() or (steps < 0).all()) and (numbers % 1 == 0).all()
    return bool(is_steady and steps.abs().eq(1).mean() >= _FILLED and np.ptp(numbers) < _MOST_SPARSE * len(numbers))


def _numbers_periods(cells: pd.Series, is_first: bool) -> bool:
    """Whatever its name: it goes up by one, for each series in turn or for all of them together."""
    if not cells.head(50).str.fullmatch("[0-9]{1,9}").all() or names.mentions_count(str(cells.name)):
        return False
    numbers = pd.to_numeric(cells, errors="coerce")
    steps = numbers.diff().dropna()
    moves = steps[steps != 0]
    if numbers.hasnans or numbers.nunique() < _FEWEST_NUMBERED or moves.abs().eq(1).mean() < _FILLED:
        return False
    is_one_way = max(moves.eq(1).mean(), moves.eq(-1).mean()) >= _FILLED
    return bool(is_one_way and (is_first or numbers.min() <= 1 or numbers.duplicated().any()))


def undated_clock(cells: pd.DataFrame) -> str | None:
    """The column that numbers the periods of a table without dates. Of several, the one with the most periods."""
    named = (name for name in cells if names.is_time_name(name) or names.words(name) in (("t",), ("step",)))
    if clock := next((name for name in named if not is_missing(cells[name]).any()), None):
        return clock
    numbered = [name for k, name in enumerate(cells) if cells.shape[1] > 1 and _numbers_periods(cells[name], k == 0)]
    repeating = [name for name in numbered if cells[name].duplicated().any()]  # beside them, one numbers the rows
    return max(repeating or numbered, key=lambda name: cells[name].nunique(), default=None)


_OVERLAP = 1.05  # times a total; rounding does not take its parts so far past it


@dataclass(frozen=True, eq=False)
class Panel:
    """Each method's result has a row for each value of `when`."""

    cells: pd.DataFrame
    labels: pd.DataFrame  # of the columns that tell series apart, or that the user chooses by
    when: pd.Series
    numeric: list[str]
    findings: Findings

    def only(self, kept: pd.Series) -> "Panel":
        at = kept.to_numpy()
        return replace(self, cells=self.cells[at], labels=self.labels[at], when=self.when[at])

    def numbers(self, column: str) -> pd.Series:
        options = self.findings.options
        values = parse_column(self.cells[column], options.decimal or ".", options.thousands or "", Findings(options))
        return roles.with_zeros(values, self.cells[column], options)

    @property
    def count_columns(self) -> list[str]:
        """Until they are settled, the likeliest."""
        given = [names.find_name(each, self.cells.columns) for each in self.findings.options.count_columns]
        plausible = [name for name in self.numeric[::-1] if not names.is_code_name(name)]
        return given or [*filter(names.mentions_count, self.numeric), *plausible, *self.numeric][:1]

    @property
    def counts(self) -> pd.Series:
        return reduce(operator.add, map(self.numbers, self.count_columns))

    def by_label(self, column: str) -> pd.DataFrame:
        """The counts, with a column for each label."""
        others = [*(self.labels[name] for name in self.labels if name != column), self.when]
        sums = self.counts.groupby([each.to_numpy() for each in (*others, self.labels[column])]).sum(min_count=1)
        if sums.index.droplevel(-1).nunique() * self.labels[column].nunique() > MAX_CELLS:
            raise InputError(f"There are too many series to add up by {column!r}. Remove what is not needed.")
        return sums.unstack()

    def are_parts(self, column: str) -> bool:
        """Regions add up; a number and a rate, or two releases of the same figures, do not."""
        whole = (self.counts.dropna() % 1 == 0).all()
        return whole and not names.is_measure_name(column) and not looks_like_date(self.labels[column].iloc[0])

    def refuse_repeats(self) -> None:
        keys = self.labels.assign(**{"": self.when.to_numpy()})
        if (repeated := keys.duplicated()).any():
            same = keys.eq(keys[repeated.to_numpy()].iloc[0]).all(axis=1)
            raise InputError(
                f"The same series and period appear more than once, in {rows_named(keys.index[same].unique())}. "
                "Remove the duplicate, or add a column that tells them apart."
            )

    def _settled(self, where: Where) -> Where:
        """`where`, once it leaves a single series or a sum."""
        chosen = self.only(matching(self.labels, where))
        for column in (key for key in fewest_keys(chosen.labels, chosen.when, tuple(where)) if key not in where):
            parts = chosen.are_parts(column)
            labels = list(chosen.labels[column].unique())
            if parts and self.findings.options.kind == "events":
                where = where.choosing(column, ALL)
                continue
            choices = {where.choosing(column, label): label for label in labels}
            if parts:
                choices[where.choosing(column, ALL)] = "All of them: their sum, and each one beside it"
            raise AmbiguousFileError(
                f"The file holds a series for each {column!r}: {listed(labels)}. Choose one"
                f"{', or their sum' if parts else ''}.",
                "where",
                choices,
            )
        return where

    def _parts(self, where: Where) -> pd.Series:
        """Which rows are no totals of those that are to be added up."""
        kept = pd.Series(True, self.labels.index)
        for column in filter(where.adds_up, where):
            series = self.only(kept & matching(self.labels, where.choosing(column, ALL))).by_label(column)
            if where[column] != ALL:
                refuse_double_counting(where.labels(column), series)
            elif len(totals := find_totals(series)) < series.shape[1]:
                self._check_parts(where, column, series, totals)
                kept &= ~self.labels[column].isin(totals)
        return kept

    def _check_parts(self, where: Where, column: str, series: pd.DataFrame, totals: dict[str, list[str]]) -> None:
        parts = series.drop(columns=list(totals))
        largest = series.sum().idxmax()
        active = set(parts.columns[parts.sum() > 0])
        whole = largest in totals and (is_total_name(largest) or active <= set(totals[largest]))
        doubt = ""
        if whole and parts.sum().sum() > _OVERLAP * series[largest].sum() and series[largest].notna().all():
            doubt = f"The other series add up to more than {largest!r}, so some may overlap. Is it the total of all?"
        elif not whole and (largest := possible_total(parts)):
            doubt = f"{largest!r} is never less than the others together, so it may be their total. Is it?"
        if doubt:
            alone = where.choosing(column, largest)
            together = where.choosing(column, list(parts))
            choices = {alone: f"Yes: use {largest} alone", together: f"No: add up {listed(parts.columns)}"}
            raise AmbiguousFileError(doubt, "where", choices)
        if totals:
            note = f"Left out of the sum, as totals of other rows: {listed(totals)}."
            if whole and (periods := shortfall(series[largest], parts)):
                note += f" The sum differs from {largest!r} in {periods:,} of {len(series):,} cases."
            self.findings.notes.append(note)

    def summed(self, values: pd.Series) -> pd.Series:
        """Missing where any part is, unless a part without a row is zero."""
        by_period = values.groupby(self.when.to_numpy())
        sums = by_period.sum(skipna=False)
        if self.findings.absent_is_zero:
            return sums
        return sums.where(by_period.size() == len(self.labels.drop_duplicates()))

    def added_up(self, values: pd.DataFrame) -> pd.DataFrame:
        findings = self.findings
        by_period = values.groupby(self.when.to_numpy())
        if not self.when.duplicated().any():
            return by_period.first()
        rows = self.labels.value_counts()
        has_exposure = bool(findings.options.exposure_column)
        if len(short := rows.index[rows < by_period.ngroups]) and not (findings.absent_is_zero or has_exposure):
            named = listed([" ".join(labels) for labels in short[::-1]])
            findings.notes.append(f"The sum is missing where a part has no row, as happens for {named}.")
        summed = [name for name in (findings.count_name, findings.options.exposure_column) if name]
        summed += [name for name in values if names.is_size_name(name) and name not in summed]
        if varying := [name for name in values if name not in summed and (by_period[name].nunique() > 1).any()]:
            findings.notes.append(f"Columns that differ between the parts were left out: {listed(varying)}.")
        return by_period.first().drop(columns=varying).assign(**{name: self.summed(values[name]) for name in summed})

    def _whenever(self, values: Data, when: pd.Index) -> Data:
        return values.reindex(when, fill_value=0.0 if self.findings.absent_is_zero else np.nan)

    def by_labels(self, values: pd.DataFrame, column: str | None) -> Breakdown | None:
        """`values` are those of these rows."""
        count = self.findings.count_name
        exposure = self.findings.options.exposure_column
        if not count or column is None or self.labels[column].nunique() < 2:
            return None
        groups, note = pooling(values[count].groupby(self.labels[column].to_numpy(), sort=False).sum())
        joins = self.labels[column].map(groups)
        rows = {name: joins == name for name in groups.values()}

        def table(name: str) -> pd.DataFrame:
            sums = {series: self.only(at).summed(values[name][at.to_numpy()]) for series, at in rows.items()}
            return pd.DataFrame({series: self._whenever(each, self.when.unique()) for series, each in sums.items()})

        # A column of sizes can still be chosen as the exposure later.
        exposure = exposure or next(filter(names.is_size_name, values.columns.drop(count)), None)
        sizes = table(exposure) if exposure and exposure in values else None
        return Breakdown(column, table(count).round(), sizes, note)

    def by_columns(self, kept: np.ndarray) -> Breakdown | None:
        """Where the counts are a sum of columns. `kept` says which of the rows that were read these are."""
        parts = self.findings.parts
        return parts and parts.mapped(lambda table: table[kept].apply(self.summed))

    def others(self, where: Where, wanted: dict[str, tuple[str, str]]) -> pd.DataFrame:
        counts = self.findings.options.count_columns
        summed = [*filter(where.adds_up, where)]
        columns = {}
        for name, (column, label) in wanted.items():
            rows = self.only(matching(self.labels, where.choosing(column, label), insist=False))
            if (
                counts
                and len(rows.cells)
                and not rows.labels[summed].assign(**{"": rows.when.to_numpy()}).duplicated().any()
            ):
                rows = replace(rows, labels=rows.labels[summed or [column]])
                columns[name] = rows.summed(rows.counts)
        return pd.DataFrame(columns, dtype=float)

    def chosen_series(self, where: Where) -> pd.DataFrame:
        findings = self.findings
        exposure = self.findings.options.exposure_column
        # The rows chosen may be too small to show the marks that the others use.
        settle_marks(self.cells[self.numeric], self.count_columns[0], findings)
        where = self._settled(where)
        wanted = matching(self.labels, where)
        self.only(wanted).refuse_repeats()
        others = other_series(self.labels, where, self.cells.columns)
        if exposure and (exposure := names.find_name(exposure, [*self.cells.columns, *others])) in others:
            findings.settle(exposure_column="")
        values = roles.read_values(self.only(wanted).cells, self.numeric, findings)
        parts = self._parts(where)
        chosen = self.only(wanted & parts)
        findings.used = chosen.cells
        kept = parts[wanted].to_numpy()
        breakdown = chosen.by_labels(values[kept], where.grouping) or chosen.by_columns(kept)
        values = chosen.added_up(values[kept])

        beside = self.only(parts).others(where, first_of(others, exposure, findings.notes))
        if exposure in others:
            if exposure not in beside or not (beside[exposure] >= 0).any() or (beside[exposure] < 0).any():
                raise InputError(f"{exposure!r} cannot be the exposure: it needs one number a period, never negative.")
            findings.settle(exposure_column=exposure)
        findings.series_names = tuple(others)
        findings.chosen = where
        if findings.absent_is_zero and findings.count_name:
            values = values.reindex(pd.Index(self.when.unique()).sort_values())
            values.loc[~values.index.isin(chosen.when), findings.count_name] = 0.0
            beside = beside.reindex(values.index, fill_value=0.0)
        joined = values.join(beside, how="outer") if beside.shape[1] else values
        joined = joined.loc[values.index[0] : values.index[-1]]
        findings.parts = breakdown and breakdown.mapped(lambda table: self._whenever(table, joined.index))
        return joined

    def every_series(self, where: Where) -> pd.DataFrame:
        """For a file of covariates: a column for each series and column of numbers."""
        chosen = self.only(matching(self.labels, where))
        chosen.refuse_repeats()
        self.findings.used = chosen.cells
        values = roles.read_values(chosen.cells, self.numeric, self.findings)
        keys = fewest_keys(chosen.labels, chosen.when)
        if not keys:
            return values.set_axis(chosen.when.to_numpy()).sort_index()
        series = reduce(lambda left, right: left + ", " + right.array, (chosen.labels[key] for key in keys))
        check_size(chosen.when.nunique(), series.nunique() * values.shape[1])
        wide = values.set_axis(pd.MultiIndex.from_arrays([chosen.when, series])).unstack()
        if not all(map(names.is_measure_name, keys)):  # of a variable, it goes without saying
            self.findings.notes.append(f"Each {listed(keys)} became a covariate of its own.")
        return wide.set_axis([label if values.shape[1] == 1 else f"{name} ({label})" for name, label in wide], axis=1)
