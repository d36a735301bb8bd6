"""From a lender's table, in any of its layouts, to a book."""

import re

import numpy as np
import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_OBSERVATIONS
from mspllar.sources.book import (
    ALL_LOANS,
    AT_RISK,
    CONTINUES,
    DEFAULTS,
    NUMBER_AT_RISK,
    REPAID,
    RUNS,
    SPELL,
    Book,
    ordinals,
)
from mspllar.sources.breakdown import Breakdown, pooling
from mspllar.sources.files import names, spans
from mspllar.sources.files.amounts import parsed_amounts
from mspllar.sources.files.date_columns import dated_columns
from mspllar.sources.files.dates import parse_dates
from mspllar.sources.files.grid import listed, quoted, rows_named, sample
from mspllar.sources.files.loan_roles import ROLES, find_roles, is_last_payment, means_closed, without_placeholders
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.selection import Where, labels_of, rows_where, spelled_as_in
from mspllar.sources.files.timeline import refuse_splitting
from mspllar.sources.periods import FREQUENCIES

_UNRATED = "(unrated)"
_RATING_SCALE = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C")
_RECENT_DAYS = 10  # on which something happened
_LONGEST_USUAL_SILENCE = pd.Timedelta(45, "D")
_MONTHS_TO_DEFAULT = 4  # from the last payment, which makes the next one 90 days overdue
_MOST_CONFLICTS = 0.2  # of the defaults
_IN_STEP = 0.9  # the share of a loan's rows that are a period apart, if it has one for every period


class _Clock:
    """Reads columns of dates, and numbers their periods."""

    def __init__(self, cells: pd.DataFrame, findings: Findings) -> None:
        self.cells = cells
        self.findings = findings
        self.resolution = "D"

    def days(self, column: str | None, is_vital: bool = True) -> pd.Series:
        if not column:
            return pd.Series(pd.NaT, self.cells.index, "datetime64[s]")
        cells = self.cells[column]
        distinct = cells.drop_duplicates()
        dates = parse_dates(without_placeholders(distinct), self.findings, lenient=not is_vital)
        if is_vital and FREQUENCIES[dates.resolution].per_year < FREQUENCIES[self.resolution].per_year:
            self.resolution = dates.resolution
        return pd.Series(dates.days.to_numpy()[pd.factorize(cells)[0]], cells.index)

    def ordinals(self, days: pd.Series) -> pd.Series:
        codes, distinct = pd.factorize(days)
        numbers = distinct.to_period(self.findings.options.frequency).asi8
        return pd.Series(np.append(numbers, np.nan)[codes], days.index)

    def span(self, happened: pd.Series, own_frequency: str = "") -> pd.PeriodIndex:
        """From the first loan to the as-of date. It settles the frequency too."""
        findings = self.findings
        own = own_frequency or self.resolution
        code = findings.options.frequency or ("M" if own == "D" else own)
        refuse_splitting(own, code)
        if code == "B":
            raise InputError("A book of loans cannot be counted by business day. Choose days instead.")
        days = pd.DatetimeIndex(happened[happened <= pd.Timestamp.now()])
        if days.empty:
            raise InputError("Every date in the table lies in the future. Check the date columns.")
        if findings.options.as_of is None and not own_frequency:
            _ask_if_in_doubt(days)
        findings.settle(frequency=code, since=findings.options.since or days.min().to_period(code).start_time.date())
        periods = days.unique().to_period(code)
        return spans.of_events(days if own == "D" != code else None, periods, findings)


def _ask_if_in_doubt(days: pd.DatetimeIndex) -> None:
    """Where little happens, the table may run on long after its last date."""
    recent = days.unique().sort_values()[-_RECENT_DAYS:]
    last_month = pd.Timestamp.now().to_period("M") - 1
    latest = recent[-1].to_period("M")
    if latest >= last_month or (len(recent) > 1 and recent.diff().mean() <= _LONGEST_USUAL_SILENCE):
        return
    ends = [*(f"{year}-12" for year in range(latest.year, last_month.year)), str(last_month)]
    raise AmbiguousFileError(
        f"The last loan, default or repayment is in {latest}, but they are too rare to show when the table was made. "
        "Up to when is it complete? Any other date can be set as as_of.",
        "as_of",
        {end: f"To the end of {end}" for end in (str(latest), *ends)},
    )


def _after(days: pd.Series, months: np.ndarray) -> pd.Series:
    later = days.to_numpy("datetime64[M]") + months.clip(max=1200).round().astype("timedelta64[M]")
    return later + pd.to_timedelta(days.dt.day.clip(upper=28) - 1, "D")


def _maturities(clock: _Clock, start: pd.Series, default: pd.Series) -> pd.Series:
    """From dates, or from terms. A term without a unit is in months, unless most defaults would come after it."""
    column = clock.findings.options.maturity_column
    cells = clock.cells[column or clock.cells.columns[0]]
    if not column or dated_columns(without_placeholders(sample(cells)).to_frame()):
        due = clock.days(column, is_vital=False)
    else:
        codes, distinct = pd.factorize(cells)
        numbers = distinct.str.replace(",", ".").str.extract(r"(\d+\.?\d*)")[0].astype(float).to_numpy()[codes]
        unit = names.plain(f"{column} {distinct[0]}")
        due = _after(start, numbers)
        is_late = (default > due)[default.notna()].mean() > 0.5
        if "day" in unit:
            due = start + pd.to_timedelta(numbers.clip(max=36_500), "D")
        elif re.search("year|yr", unit) or (is_late and "month" not in unit):
            due = _after(start, 12 * numbers)
    if (early := due < start).any():
        clock.findings.notes.append(
            f"A maturity before the start was taken as unknown: {rows_named(due.index[early])}."
        )
    return due.mask(early)


def _statuses(cells: pd.DataFrame, options: ReadOptions) -> tuple[pd.Series, pd.Series]:
    """Which rows are in default, and which are closed in another way."""
    if not options.status_column:
        return pd.Series(False, cells.index), pd.Series(False, cells.index)
    status = cells[options.status_column]
    is_default = status.isin(options.default_values or ())
    for name in (name for name in cells if means_closed(name) and sample(cells[name]).isin(["0", "1"]).all()):
        status = status.mask(cells[name].eq("1"), name)
    closed = [*filter(means_closed, status.unique())]
    is_code_of_end = status.eq("").mean() > 0.5
    return is_default, ~is_default & (status.isin(closed) | (is_code_of_end & status.ne("")))


def _settle_conflicts(default: pd.Series, is_default: pd.Series, findings: Findings, may_ask: bool) -> pd.Series:
    options = findings.options
    if not (conflicts := default.notna() & ~is_default).any():
        return default
    cause = f"A date in {options.date_column!r} stands beside no default in {options.status_column!r}"
    cause += f": {rows_named(default.index[conflicts])}."
    if may_ask and conflicts.sum() > _MOST_CONFLICTS * default.count():
        choices = {"": "Every loan with that date defaulted", options.status_column: "Only the status counts"}
        raise AmbiguousFileError(f"{cause} Which is right?", "status_column", choices)
    findings.notes.append(f"{cause} The status was believed.")
    return default.mask(conflicts)


def _spells_of_loans(clock: _Clock, may_ask: bool) -> tuple[pd.DataFrame, pd.Index]:
    findings = clock.findings
    options = findings.options
    start = clock.days(options.start_column)
    default = clock.days(str(options.date_column))
    seen = clock.days(options.end_column, is_vital=False)
    is_default, is_closed = _statuses(clock.cells, options)
    happened = pd.concat([start, default, seen]).dropna()
    latest = happened[happened <= pd.Timestamp.now()].max()
    is_payment = is_last_payment(options.end_column or "")
    if options.default_values:
        default = _settle_conflicts(default, is_default, findings, may_ask).fillna(seen.where(is_default))
        if (undated := is_default & default.isna()).any():
            cause = f"A default has no date in {rows_named(start.index[undated])}"
            if undated.sum() > _MOST_CONFLICTS * is_default.sum():
                raise InputError(f"{cause}. Choose the column that dates the defaults.")
            findings.notes.append(f"{cause}, so the loan's start stands in.")
        default = default.mask(undated, start)
        if is_payment and not options.date_column:
            default = (default + pd.DateOffset(months=_MONTHS_TO_DEFAULT)).clip(upper=latest)
            findings.notes.append(f"Each default is dated {_MONTHS_TO_DEFAULT} months after its last payment.")
    end = seen.where(is_closed) if is_closed.any() else seen
    if is_payment and not is_closed.any():
        end = seen.where(seen < latest - _LONGEST_USUAL_SILENCE)
    due = _maturities(clock, start, default)
    if not (options.end_column or options.maturity_column):
        findings.notes.append("No column says when a loan ends, so loans that were repaid still count as at risk.")
    if (lacking := start.isna() & default.isna()).any():
        findings.notes.append(f"Loans without a start were left out: {rows_named(start.index[lacking])}.")

    span = clock.span(happened)
    first, default, end, due = map(clock.ordinals, (start, default, end, due))
    first = np.fmin(first, default)
    # A default counts even if it is recorded after the loan was due.
    last = default.fillna(np.fmin(end, due))
    last = last.mask(is_closed & default.isna(), np.fmin(last, span.asi8[-1])).clip(lower=first)
    outcome = np.select([default.notna(), end.notna() & ~(end >= due - 1)], [DEFAULTS, REPAID], RUNS)
    spells = pd.DataFrame({"origin": first, "first": first, "last": last, "due": due, "outcome": outcome})
    return spells[~lacking], span


def _spells_of_history(clock: _Clock, groups: pd.Series) -> tuple[pd.DataFrame, pd.Index]:
    """A spell for each row, which lasts until the loan's next row. What follows its first default is ignored."""
    findings = clock.findings
    options = findings.options
    cells = clock.cells
    written = cells[str(options.date_column)]
    is_dated = bool(dated_columns(sample(written).to_frame())) or names.calendar_unit(str(written.name)) == "Y"
    times = clock.days(str(options.date_column)) if is_dated else pd.to_numeric(written, errors="coerce")
    is_default, is_closed = _statuses(cells, options)
    rows = pd.DataFrame({"id": pd.factorize(cells[options.id_column])[0], "time": times, "default": is_default})
    rows = rows.assign(closed=is_closed).dropna().sort_values(["id", "time"], kind="stable")
    gaps = rows.groupby("id")["time"].diff().dropna()
    if is_dated:
        spacings = {
            code: (gaps.dt.days * FREQUENCIES[code].per_year / 365).between(0.85, 1.15).mean() for code in "WMQY"
        }
        own = next((code for code, share in spacings.items() if share >= _IN_STEP), "")
        span = clock.span(rows["time"], own)
        start = clock.days(options.start_column).fillna(times)
        periods = clock.ordinals(rows["time"])
        rows = rows.assign(
            origin=clock.ordinals(start), due=clock.ordinals(_maturities(clock, start, times.where(is_default)))
        )
        has_every_period = bool(own)
    else:
        periods = rows["time"] - rows["time"].min()
        span = pd.RangeIndex(int(min(periods.max(), MAX_OBSERVATIONS)) + 1)
        rows = rows.assign(origin=periods, due=np.nan)
        has_every_period = gaps.eq(1).mean() >= _IN_STEP
    rows = rows.assign(first=periods, origin=np.fmin(rows.groupby("id")["origin"].transform("min"), periods))
    rows = rows[rows.groupby("id")["default"].cumsum() == rows["default"]]

    by_loan = rows.groupby("id")
    following = by_loan["first"].shift(-1)
    is_final = following.isna()
    last = following - 1
    if has_every_period:  # so a loan without a later row has left
        last = last.mask(is_final & (rows["time"] < rows["time"].max()), rows["first"])
    ends_here = rows["default"] | rows["closed"]
    last = last.mask(ends_here, rows["first"])
    is_repaid = (is_final | rows["closed"]) & last.notna() & ~(last >= rows["due"] - 1)
    spells = rows.assign(
        last=last, outcome=np.select([rows["default"], is_repaid, ~is_final], [DEFAULTS, REPAID, CONTINUES], RUNS)
    )
    # A row that ends a loan belongs to the rating before it, if there was one.
    was_open = ~ends_here.groupby(rows["id"]).shift(fill_value=True)
    if options.group_column == options.status_column:
        before = groups.reindex(rows.index).shift().where(was_open, _UNRATED)
        spells["label"] = before.where(ends_here, groups)
    return spells[~(rows["closed"] & ~was_open) & ~(spells["last"] < spells["first"])], span


def _in_order(labels: list[str]) -> list[str]:
    """Ratings from best to worst, and anything else by the alphabet."""
    letters = {label: label.upper().rstrip("+-") for label in labels if label != _UNRATED}
    if all(each in _RATING_SCALE for each in letters.values()):
        places = {label: (_RATING_SCALE.index(each), "+" not in label, label) for label, each in letters.items()}
        return sorted(labels, key=lambda label: places.get(label, (len(_RATING_SCALE),)))
    return sorted(labels)


def _roles_in_words(options: ReadOptions, is_history: bool) -> str:
    roles = ROLES if is_history else ROLES | {"date_column": "date of default"}
    found = [f"{role}, {quoted(name)}" for option, role in roles.items() if (name := getattr(options, option))]
    meaning = f" Default is {listed([*map(quoted, options.default_values)])}." if options.default_values else ""
    return f"The roles are: {'; '.join(found)}.{meaning}"


def read_loans(cells: pd.DataFrame, findings: Findings) -> tuple[pd.DataFrame, Book] | None:
    """The defaults and the loans at risk by period, and their book. None unless this is a lender's table."""
    may_ask = findings.options.status_column is None
    wanted = findings.options.exposure_column
    if (found := find_roles(cells, findings)) is None:
        return None
    is_history, unused = found
    options = findings.options
    if unused:
        findings.notes.append(f"These columns of dates are not used: {listed(unused)}.")
    where = spelled_as_in(cells, Where(options.where or ()))
    findings.settle(where=where or None)
    clock = _Clock(cells, findings)
    groups = labels_of(cells[options.group_column]) if options.group_column else pd.Series(ALL_LOANS, cells.index)
    spells, span = _spells_of_history(clock, groups) if is_history else _spells_of_loans(clock, may_ask)
    # Choosing the rows in default says what a default is, and takes no loan out of the book.
    chosen = rows_where(cells, where.choosing(options.status_column or "", ()))
    spells = spells[spells.index.isin(chosen.index)]
    is_default = (spells["outcome"] == DEFAULTS) & spells["last"].isin(ordinals(span))
    if not is_default.any():
        raise InputError(
            "No loan defaults in the span of this table. Check the columns for the status and the default."
        )
    findings.used = cells.loc[spells.index[is_default].sort_values()]

    labels = spells["label"] if "label" in spells else groups.reindex(spells.index)
    sizes = is_default.groupby(labels).sum()
    pooled, note = pooling(sizes[_in_order(list(sizes.index))])
    codes, distinct = pd.factorize(labels)
    group_names = tuple(dict.fromkeys(pooled.values()))
    spells["group"] = np.take([group_names.index(pooled[each]) for each in distinct], codes)
    if column := options.balance_column:
        distinct_amounts = parsed_amounts(cells[column].drop_duplicates(), findings).to_numpy()
        spells["amount"] = pd.Series(distinct_amounts[pd.factorize(cells[column])[0]], cells.index)
        lost = spells.loc[findings.used.index, "amount"].rename(column)
        findings.amounts = lost.reset_index(drop=True).to_frame() if lost.sum() else pd.DataFrame()
    counts = spells["last"][is_default].value_counts().reindex(ordinals(span), fill_value=0).set_axis(span)
    ids = cells[options.id_column].reindex(spells.index) if options.id_column else spells.index
    spells = spells.assign(size=1.0).reindex(columns=SPELL).set_axis(ids)
    as_of = str(span[-1].end_time.date() if isinstance(span, pd.PeriodIndex) else len(span))
    book = Book(counts.astype(float).rename("defaults"), spells, group_names, as_of, column or "")

    exposures = {AT_RISK: book.at_risk_by_group, NUMBER_AT_RISK: book.by_group(book.history.at_risk)}
    exposure = AT_RISK if wanted is None else wanted and names.find_name(wanted, exposures, "exposure called")
    findings.settle(exposure_column=exposure)
    findings.series_names = tuple(exposures)
    findings.roles = _roles_in_words(findings.options, is_history)
    if len(group_names) > 1:
        defaults = book.by_group(book.history.defaults)
        findings.parts = Breakdown(str(options.group_column), defaults, exposures[exposure or AT_RISK], note)
    name = exposure or AT_RISK
    return pd.DataFrame({"defaults": book.counts, name: exposures[name].sum(axis=1)}), book
