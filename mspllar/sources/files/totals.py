"""Telling a total from its parts, by name and by arithmetic."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mspllar.errors import InputError
from mspllar.sources.files.grid import listed
from mspllar.sources.files.names import plain

_TOTAL = re.compile(
    r"(?:.*\W)?(?:(?:sub)?total[est]?s?|totaa?l|totalt|gesamt\w*|insgesamt|zusammen|ensemble|i alt|overall)(?:\W.*)?"
    r"|(?:all[ae]?|both|tou(?:s|tes)|tod[oa]s|sum|summ[ae])(?:\W(?!other|else|remaining|saints).*)?|_t"
    r"|world|e[ua] ?\d\d\b.*|european union.*|(?:.*\W)?(?:whole country|nationwide|hele landet|riket)"
)
_ROUNDING = 0.01  # agencies round their parts, and leave a few cases unallocated
_SHARE_OF_PERIODS = 0.9
_FEWEST_PERIODS = 3
_FEWEST_FOR_NOISE = 8
_SHARE_OF_NOISE = 0.15
_MOST_SEARCHED = 80  # labels, for subtotals


def is_total_name(label: str) -> bool:
    return bool(_TOTAL.fullmatch(re.sub(r"(?<=\w)_", " ", plain(label))))


def _adds_up_to(total: pd.Series, parts: pd.DataFrame, exactly: bool) -> bool:
    sums = parts.sum(axis=1, min_count=1)
    used = total + sums > 0
    if used.sum() < _FEWEST_PERIODS or (parts.sum() > 0).sum() < 2:
        return False
    total, gap = total[used], (total - sums)[used].abs()
    if (gap <= (1e-9 if exactly else _ROUNDING) * total).mean() >= _SHARE_OF_PERIODS:
        return True
    # Unrelated counts of the same size would differ by about as much as neighbouring ones do.
    noise = min(2 * total.mean(), (total.diff() ** 2).mean())
    return not exactly and len(gap) >= _FEWEST_FOR_NOISE and bool((gap**2).mean() < _SHARE_OF_NOISE * noise)


def _parts_of(total: pd.Series, others: pd.DataFrame) -> list[str]:
    """The columns that add up to `total`, if some do."""
    from scipy.optimize import nnls

    if _adds_up_to(total, others, exactly=False):
        return list(others)
    smaller = others.loc[:, others.gt(total, axis=0).mean() <= 1 - _SHARE_OF_PERIODS]
    known = total.notna().to_numpy()
    if smaller.shape[1] < 2:
        return []
    if smaller.shape[1] <= min(_MOST_SEARCHED, known.sum()):
        weights = nnls(smaller.fillna(0).to_numpy()[known], total.to_numpy()[known], maxiter=10_000)[0]
        smaller = smaller.loc[:, weights > 0.5]
    return list(smaller) if _adds_up_to(total, smaller, exactly=True) else []


def possible_total(parts: pd.DataFrame) -> str | None:
    """A series that is never less than all the others together, as a country is beside a few of its regions."""
    largest = parts.sum().idxmax()
    others = parts.drop(columns=largest)
    compared = parts[largest].notna() & (others.sum(axis=1) > 0)
    covers = compared.sum() >= _FEWEST_PERIODS and (parts[largest] >= others.sum(axis=1))[compared].all()
    return largest if covers and others.shape[1] > 1 else None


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
    if (series.sum() == 0).any():
        # A group whose other members had no events is a copy of the one that had.
        for label in parts[::-1][:_MOST_SEARCHED]:
            copied = [each for each in parts[: parts.index(label)] if series[each].equals(series[label])]
            if copied and series[label].nunique() > 1 and (series[label] > 0).sum() > _FEWEST_PERIODS:
                totals = {label: copied[:1]} | totals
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
