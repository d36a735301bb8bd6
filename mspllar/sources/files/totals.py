"""Telling a total from its parts, by name and by arithmetic."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files.names import plain
from mspllar.sources.files.wording import listed

_TOTAL = re.compile(
    r"(?:.*\W)?(?:(?:sub)?total[est]?s?|totaa?l|totalt|gesamt\w*|insgesamt|zusammen|ensemble|i alt|overall)(?:\W.*)?"
    r"|(?:all[ae]?|both|tou(?:s|tes)|tod[oa]s|sum|summ[ae])(?:\W(?!other|else|remaining|saints).*)?|_t"
)
_ROUNDING = 0.01  # agencies round their parts, and leave a few cases unallocated
_SHARE_OF_PERIODS = 0.9
_FEWEST_PERIODS = 3
_MOST_SEARCHED = 80  # labels, for subtotals


def is_total_name(label: str) -> bool:
    return bool(_TOTAL.fullmatch(re.sub(r"(?<=\w)_", " ", plain(label))))


def _adds_up_to(total: pd.Series, parts: pd.DataFrame, tolerance: float) -> bool:
    known = (total > 0) & parts.notna().any(axis=1)
    if known.sum() < _FEWEST_PERIODS or (parts.sum() > 0).sum() < 2:
        return False
    gap = (total - parts.sum(axis=1))[known | (total == 0)].abs()
    close = gap <= tolerance * total[gap.index]
    return bool(close[gap.gt(0) | known[gap.index]].mean() >= _SHARE_OF_PERIODS)


def _parts_of(total: pd.Series, smaller: pd.DataFrame) -> list[str]:
    """The columns that add up to `total`, if some do."""
    from scipy.optimize import nnls

    smaller = smaller.loc[:, (smaller.gt(total * (1 + _ROUNDING), axis=0).mean() <= 1 - _SHARE_OF_PERIODS)]
    if smaller.shape[1] < 2:
        return []
    if _adds_up_to(total, smaller, _ROUNDING):
        return list(smaller)
    known = total.notna().to_numpy()
    if smaller.shape[1] > min(_MOST_SEARCHED, known.sum()):
        return []
    weights = nnls(smaller.fillna(0).to_numpy()[known], total.to_numpy()[known], maxiter=10_000)[0]
    some = smaller.loc[:, weights > 0.5]
    return list(some) if _adds_up_to(total, some, 1e-9) else []


def find_totals(series: pd.DataFrame) -> dict[str, list[str]]:
    """Each column that is a total, with its parts. One known by name alone may cover any of the others."""
    totals: dict[str, list[str]] = {}
    by_size = list(series.sum().sort_values(kind="stable").index)
    searched = set(by_size[-_MOST_SEARCHED:])
    parts: list[str] = []
    for label in by_size:
        found = _parts_of(series[label], series[parts]) if label in searched else []
        if found or is_total_name(label):
            totals[label] = found
        else:
            parts.append(label)
    return {label: found or [each for each in by_size if each != label] for label, found in totals.items()}


def refuse_double_counting(chosen: Sequence[str], series: pd.DataFrame) -> None:
    totals = find_totals(series)
    for total in (each for each in chosen if each in totals):
        shared = [each for each in chosen if each != total and set(totals.get(each, [each])) & set(totals[total])]
        if shared:
            raise InputError(
                f"{total!r} is a total that already covers {listed(shared)}. Choose it alone, or its parts."
            )


def shortfall(total: pd.Series, parts: pd.DataFrame) -> int:
    """In how many periods the parts are all known and do not make the total."""
    return int((np.abs(total - parts.sum(axis=1, skipna=False)) > 1e-9).sum())
