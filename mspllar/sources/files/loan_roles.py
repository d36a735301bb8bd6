"""Recognising a lender's table, and which of its columns plays each role. A role that is in doubt is asked about."""

import re
from collections.abc import Iterable
from itertools import chain

import pandas as pd

from mspllar.errors import AmbiguousFileError, InputError
from mspllar.limits import MAX_SERIES
from mspllar.sources.files import names
from mspllar.sources.files.date_columns import MOSTLY_KNOWN, dated_columns
from mspllar.sources.files.grid import listed, quoted
from mspllar.sources.files.numbers import is_numeric
from mspllar.sources.files.options import Findings, ReadOptions
from mspllar.sources.files.selection import ALL, Where
from mspllar.text import plural

ROLES = {
    "id_column": "id",
    "start_column": "start",
    "maturity_column": "maturity or term",
    "end_column": "closing date",
    "date_column": "date",
    "status_column": "status",
    "group_column": "group",
    "balance_column": "amount",
}
_MOST_COLUMNS = 300
_SAMPLED_ROWS = 10_000
_MOST_LABELS = 30
_FEWEST_LOANS = 5
_NEARLY_ALL = 0.95
_NO_DATE = r"(?i)[-0./ :]*|(1899|1900|1970)-\d\d-\d\d.*|0?1[./]0?1[./](1900|1970)|.*9999.*|\D*"
_MEANS_DEFAULT = re.compile(
    r"^(?!.*\b(no|non|not|never|cured)\b).*\b(default|ch(ar)?ge?d? ?off|writ(e|ten) ?off|bankrupt|insolv|liquidat|"
    r"foreclos|failed|bad\b|ausge?fall)"
)
_MEANS_CLOSED = re.compile(r"\b((re|pre)?paid|p ?i ?f|closed|settled|matured|redeemed|withdrawn|dissolved|nr|wr)\b")
_RATED_DEFAULT = ("d", "sd", "rd")
_YES = ("1", "1.0", "true", "yes", "y")
_NO = ("0", "0.0", "false", "no", "n", "")
_ID = r"\b(id|loan|loan ?(nr|no|number)|obligor|customer|borrower|account|contract|firm|issuer|company)$"
_STATUS = r"\b(status|outcome)\b|^state$"
_RATING = r"^((credit|risk|internal) )?(rating|grade)$"
_MATURITY = r"\b(matur|due|expir)|^(loan |original )?(term|tenor)\b"
_LAST_PAYMENT = r"\blast (pay|pymnt|pmt|paid)\w*( d| dt| date)?$"
_BALANCE = r"^((current|outstanding|loan) )?(balance|outstanding|upb|ead|exposure)|^out prncp$|^outstanding"
_AMOUNT = r"^((loan|original|funded) )?(amount|amnt|amt|principal)\b"


def _words(text: str) -> str:
    return " ".join(names.words(text))


def _named(pattern: str, columns: Iterable[str]) -> list[str]:
    return [name for name in columns if re.search(pattern, _words(name))]


def _first(*candidates: Iterable[str]) -> str:
    return next(chain(*candidates), "")


def is_last_payment(column: str) -> bool:
    return bool(_named(_LAST_PAYMENT, [column]))


def means_closed(label: str) -> bool:
    return bool(_MEANS_CLOSED.search(_words(label)))


def without_placeholders(cells: pd.Series) -> pd.Series:
    """Such as 0, 1900-01-01 and "revolving", which all say that there is no such date."""
    return cells.mask(cells.str.fullmatch(_NO_DATE), "")


def _default_labels(cells: pd.Series, is_history: bool) -> list[str]:
    """Those that plainly mean default. In a table of loans, D is a grade like any other."""
    labels = cells.unique()
    name = str(cells.name)
    if len(labels) > _MOST_LABELS:
        return []
    if all(each.lower() in (*_YES, *_NO) for each in labels):
        return [each for each in labels if each.lower() in _YES and _MEANS_DEFAULT.search(_words(name))]
    found = [each for each in labels if _MEANS_DEFAULT.search(_words(each))]
    if is_history and "E" not in labels:
        found += [each for each in labels if each.lower() in _RATED_DEFAULT]
    is_status = _named(f"{_STATUS}|{_RATING}", [name]) or names.is_unnamed(name)
    return found if is_status and len(found) < len(labels) else []


def _ends_loans(marked: pd.Series, ids: pd.Series) -> bool:
    """Whether a loan's rows stop, or stay marked, once one is. The rare counts of a region do not."""
    by_loan = marked.groupby(ids)
    finally_marked = max(by_loan.first(), by_loan.last(), key=sum)  # the newest row may come first
    return bool(marked.any() and finally_marked.sum() >= MOSTLY_KNOWN * ids[marked].nunique())


def _history_roles(some: pd.DataFrame, dated: list[str], given: dict[str, str]) -> dict[str, str] | None:
    """For a row for each loan and period, or for each rating action."""
    plain_dates = [name for name in dated if not (names.names_start(name) or names.names_end(name))]
    numbered = [name for name in some if names.is_time_name(name) and some[name].str.fullmatch(r"\d+").all()]
    time = given.get("date_column") or _first(plain_dates, numbered)
    key = given.get("id_column", _first(_named(_ID, some), filter(names.is_unnamed, some.columns[:1])))
    if not (time and key) or key == time or some[time].eq("").mean() > 1 - _NEARLY_ALL:
        return None
    ids = some[key]
    if not _FEWEST_LOANS <= ids.nunique() <= MOSTLY_KNOWN * len(some):
        return None
    if some.duplicated([key, time]).mean() > 1 - _NEARLY_ALL:
        return None
    others = some.drop(columns=[key, time, *dated], errors="ignore")

    def tells_default(name: str) -> bool:
        cells = others[name]
        labels = _default_labels(cells, is_history=True)
        if names.is_unnamed(name) and not labels:  # a code that only a loan's last row has
            return cells.eq("").mean() > 0.5 and cells.nunique() <= _MOST_LABELS and _ends_loans(cells.ne(""), ids)
        is_flag = {*map(str.lower, labels)} <= {*_YES}
        return bool(labels) and (not is_flag or _ends_loans(cells.isin(labels), ids))

    status = given.get("status_column") or _first(filter(tells_default, others))
    roles = {"id_column": key, "date_column": time, "status_column": status, "end_column": ""}
    return roles | {"start_column": _first(filter(names.names_start, dated))} if status else None


def _start(some: pd.DataFrame, candidates: list[str]) -> str:
    """Nearly every loan has one."""
    filled = [name for name in candidates if some[name].ne("").mean() >= MOSTLY_KNOWN and not names.names_end(name)]
    likely = [*filter(names.names_start, filled)][:1] or filled
    if len(likely) > 1:
        choices = {name: f"{name}, such as {quoted(some[name].max())}" for name in likely}
        message = f"Which date is a loan's start: {listed(likely)}?"
        raise AmbiguousFileError(message, "start_column", choices | {"": "None: the rows are events"})
    return _first(likely)


def _loan_roles(some: pd.DataFrame, dated: list[str], given: dict[str, str]) -> dict[str, str] | None:
    """For a row for each loan."""
    rare = [name for name in dated if without_placeholders(some[name]).ne("").mean() < MOSTLY_KNOWN]
    default = given.get("date_column", _first(filter(names.names_default, rare)))
    starts = [*filter(names.names_start, dated)]
    if default and not (default in rare and (starts or names.names_default(default) or "start_column" in given)):
        return None
    scheduled = _named(_MATURITY, dated)
    ends = [name for name in dated if names.names_end(name) and name not in (default, *scheduled)]
    flagged = [name for name in some if name not in dated and _default_labels(some[name], is_history=False)]
    status = given.get("status_column", _first(_named(_STATUS, flagged), flagged, _named(_STATUS, some)))
    if not (default or status in flagged or "status_column" in given) and not (
        starts and any(name in rare for name in ends)
    ):
        return None
    # A plain "end date" that every loan has is scheduled, unless the status has nothing else to be dated by.
    full = [name for name in ends if name not in rare and not means_closed(name) and (default or len(ends) > 1)]
    end = given.get("end_column", _first((name for name in ends if name not in full), _named(_LAST_PAYMENT, dated)))
    if not (default or (status and end)):
        return None
    start = given.get("start_column")
    if start is None:
        start = _start(some, [name for name in dated if name not in (default, end, *scheduled)])
    roles = {"date_column": default, "start_column": start, "end_column": end, "status_column": status}
    roles |= {"maturity_column": _first(scheduled, full)} if scheduled or full else {}
    return roles | {"id_column": _first(_named(_ID, some))} if start else None


def _other_roles(some: pd.DataFrame, where: Where) -> dict[str, str]:
    numbers = [name for name in some if is_numeric(some[name]) and not names.is_code_name(name)]
    amounts = _first(_named(_BALANCE, numbers), _named(_AMOUNT, numbers), filter(names.is_amount_name, numbers))
    few = [name for name in some if 1 < some[name].nunique() <= MAX_SERIES and name not in where]
    groups = _named(r"\b(rating|grade|segment|product|sector|industry|class)$", few)
    return {
        "maturity_column": _first(_named(_MATURITY, some)),
        "group_column": _first(_named(_RATING, few), groups),
        "balance_column": amounts,
    }


def _default_values(
    cells: pd.DataFrame, status: str, where: Where, is_history: bool, options: ReadOptions
) -> list[str]:
    labels = cells[status].value_counts().drop("", errors="ignore")
    chosen = options.default_values or [each for each in where.labels(status) if each != ALL]
    if chosen:
        return [names.find_name(each, labels.index, f"value of {status!r} called") for each in chosen]
    found = _default_labels(cells[status], is_history)
    if found or (options.date_column and not is_history):
        return found
    choices = {label: f"{label}: {plural(rows, 'row')}" for label, rows in labels.head(_MOST_LABELS).items()}
    raise AmbiguousFileError(f"Which value of {status!r} means default?", "default_values", choices)


def find_roles(cells: pd.DataFrame, findings: Findings) -> tuple[bool, list[str]] | None:
    """Settles the roles of a lender's table, and gives whether it is a history, and its unused columns of dates."""
    options = findings.options
    if options.kind in ("counts", "covariates") or options.count_column or len(options.date_columns) > 1:
        return None
    values = {role: getattr(options, role) for role in ROLES}
    given = {role: name and names.find_name(name, cells.columns) for role, name in values.items() if name is not None}
    roles = history = None
    if cells.shape[1] <= _MOST_COLUMNS:
        some = pd.concat([cells.iloc[:_SAMPLED_ROWS], cells.iloc[_SAMPLED_ROWS :: len(cells) // _SAMPLED_ROWS + 1]])
        dated = dated_columns(some.apply(without_placeholders))
        history = _history_roles(some, dated, given)
        roles = history or _loan_roles(some, dated, given)
    if roles is None:
        if options.kind == "loans":
            raise InputError(
                "A table of loans needs each loan's start and date of default, or its start, status and closing date. "
                "A history needs an id, a date and a status. Choose those columns."
            )
        return None
    where = Where(options.where or ())
    roles = _other_roles(some, where) | roles | given
    if where.grouping not in (None, roles["status_column"]):
        roles["group_column"] = names.find_name(str(where.grouping), cells.columns)
    findings.settle(kind="loans", **roles)
    if status := roles["status_column"]:
        findings.settle(default_values=_default_values(cells, status, where, bool(history), findings.options))
    return bool(history), [name for name in dated if name not in roles.values()]
