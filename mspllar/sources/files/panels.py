"""One series, or a sum, out of a table that holds several in its rows. The others become covariates."""

from dataclasses import dataclass, replace
from functools import reduce

import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.memo import lazy
from mspllar.sources.files import names, roles
from mspllar.sources.files.grid import check_size
from mspllar.sources.files.numbers import parse_column, settle_marks
from mspllar.sources.files.options import Findings
from mspllar.sources.files.panel_keys import fewest_keys
from mspllar.sources.files.selection import ALL, MOST_OTHER_SERIES, Where, matching, other_series
from mspllar.sources.files.spellings import looks_like_date
from mspllar.sources.files.totals import find_totals, refuse_double_counting, shortfall
from mspllar.sources.files.wording import listed, rows_named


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
        return parse_column(self.cells[column], options.decimal or ".", options.thousands or "", Findings(options))

    @lazy
    def _likely_count(self) -> str:
        given = [names.find_name(each, self.cells.columns) for each in self.findings.options.count_columns]
        return [*given, *filter(names.mentions_count, self.numeric), *self.numeric[::-1]][0]

    def by_label(self, column: str) -> pd.DataFrame:
        """The likely counts, with a column for each label."""
        others = [self.when, *(self.labels[name] for name in self.labels if name != column)]
        values = self.numbers(self._likely_count)
        sums = values.groupby([each.to_numpy() for each in (*others, self.labels[column])]).sum(min_count=1)
        check_size(sums.index.droplevel(-1).nunique() * self.labels[column].nunique() // 10, 1)
        return sums.unstack()

    def are_parts(self, column: str) -> bool:
        """Regions add up; a number and a rate, or two releases of the same figures, do not."""
        whole = (self.numbers(self._likely_count).dropna() % 1 == 0).all()
        return whole and not names.is_measure_name(column) and not looks_like_date(self.labels[column].iloc[0])

    def refuse_repeats(self) -> None:
        keys = self.labels.assign(**{"": self.when.to_numpy()})
        if (repeated := keys.duplicated()).any():
            same = keys.eq(keys[repeated.to_numpy()].iloc[0]).all(axis=1)
            raise InputError(
                f"The same series and period appear more than once, in {rows_named(keys.index[same].unique())}. "
                "Remove the duplicate."
            )

    def _settled(self, where: Where) -> Where:
        """`where`, once it leaves a single series or a sum."""
        chosen = self.only(matching(self.labels, where))
        for column in (key for key in fewest_keys(chosen.labels, chosen.when, tuple(where)) if key not in where):
            parts, labels = chosen.are_parts(column), list(chosen.labels[column].unique())
            if parts and self.findings.options.kind == "events":
                where = where.choosing(column, ALL)
                continue
            choices = {where.choosing(column, label): label for label in labels}
            if parts:
                choices[where.choosing(column, ALL)] = "All of them, added up without any total"
            raise AmbiguousFileError(
                f"The file holds a series for each {column!r}: {listed(labels)}. Choose one"
                f"{', or their sum' if parts else ''}.",
                "where",
                choices,
            )
        return where

    def _without_totals(self, where: Where) -> "Panel":
        panel = self
        for column in filter(where.adds_up, where):
            series = panel.only(matching(panel.labels, where.choosing(column, ALL))).by_label(column)
            if where[column] != ALL:
                refuse_double_counting(where.labels(column), series)
            elif 0 < len(totals := list(find_totals(series))) < series.shape[1]:
                note = f"Left out of the sum, as totals of other rows: {listed(totals)}."
                if periods := shortfall(series[totals[-1]], series.drop(columns=totals)):
                    note += f" The sum differs from {totals[-1]!r} in {periods:,} of {len(series):,} cases."
                self.findings.notes.append(note)
                panel = panel.only(~panel.labels[column].isin(totals))
        return panel

    def summed(self, values: pd.Series) -> pd.Series:
        """Missing where any part is. Among events, a part without a row is zero."""
        by_period = values.groupby(self.when.to_numpy())
        sums = by_period.sum(skipna=False)
        if self.findings.options.kind == "events":
            return sums
        return sums.where(by_period.size() == len(self.labels.drop_duplicates()))

    def added_up(self, values: pd.DataFrame) -> pd.DataFrame:
        findings, by_period = self.findings, values.groupby(self.when.to_numpy())
        if not self.when.duplicated().any():
            return by_period.first()
        summed = [name for name in (findings.count_name, findings.options.exposure_column) if name]
        if varying := [name for name in values if name not in summed and (by_period[name].nunique() > 1).any()]:
            findings.notes.append(f"Columns that differ between the parts were left out: {listed(varying)}.")
        return by_period.first().drop(columns=varying).assign(**{name: self.summed(values[name]) for name in summed})

    def others(self, where: Where, wanted: dict[str, tuple[str, str]]) -> pd.DataFrame:
        counts, summed = self.findings.options.count_columns, [*filter(where.adds_up, where)]
        columns = {}
        for name, (column, label) in wanted.items():
            rows = self.only(matching(self.labels, where.choosing(column, label)))
            if counts and not rows.labels[summed].assign(**{"": rows.when.to_numpy()}).duplicated().any():
                rows = replace(rows, labels=rows.labels[summed or [column]])
                columns[name] = rows.summed(sum(map(rows.numbers, counts)))
        return pd.DataFrame(columns, dtype=float)

    def chosen_series(self, where: Where) -> pd.DataFrame:
        findings, exposure = self.findings, self.findings.options.exposure_column
        # The rows chosen may be too small to show the marks that the others use.
        settle_marks(self.cells[self.numeric], self._likely_count, findings)
        where = self._settled(where)
        panel = self._without_totals(where)
        chosen = panel.only(matching(panel.labels, where))
        chosen.refuse_repeats()
        others = other_series(panel.labels, where, self.cells.columns)
        if exposure and (exposure := names.find_name(exposure, [*self.cells.columns, *others])) in others:
            findings.settle(exposure_column="")
        values = chosen.added_up(roles.read_values(chosen.cells, self.numeric, findings))

        if len(others) > MOST_OTHER_SERIES:
            findings.notes.append(f"Of {len(others):,} other series, the first {MOST_OTHER_SERIES} are covariates.")
        kept = {
            name: each for at, (name, each) in enumerate(others.items()) if at < MOST_OTHER_SERIES or name == exposure
        }
        beside = panel.others(where, kept)
        if exposure in others:
            if exposure not in beside or not (beside[exposure] >= 0).any() or (beside[exposure] < 0).any():
                raise InputError(f"{exposure!r} cannot be the exposure: it needs one number a period, never negative.")
            findings.settle(exposure_column=exposure)
        findings.series_names, findings.chosen = tuple(others), where
        joined = values.join(beside, how="outer") if beside.shape[1] else values
        return joined.loc[values.index[0] : values.index[-1]]

    def every_series(self, where: Where) -> pd.DataFrame:
        """For a file of covariates: a column for each series and column of numbers."""
        chosen = self.only(matching(self.labels, where))
        chosen.refuse_repeats()
        values = roles.read_values(chosen.cells, self.numeric, self.findings)
        keys = fewest_keys(chosen.labels, chosen.when)
        if not keys:
            return values.set_axis(chosen.when.to_numpy()).sort_index()
        series = reduce(lambda left, right: left + ", " + right.array, (chosen.labels[key] for key in keys))
        check_size(chosen.when.nunique(), series.nunique() * values.shape[1])
        wide = values.set_axis(pd.MultiIndex.from_arrays([chosen.when, series])).unstack()
        self.findings.notes.append(f"Each {listed(keys)} became a covariate of its own.")
        return wide.set_axis([label if values.shape[1] == 1 else f"{name} ({label})" for name, label in wide], axis=1)
