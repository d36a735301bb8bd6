"""How many digits a number is shown with. Files keep them all."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mspllar.text import amount, chance, significant

BLANK = "–"
_PERCENTAGES = ("Share", "Chance", "Coverage", "Probability")
_FROM_DRAWS = "Probability above"
_NEAR_AN_END = 0.05  # of 0 to 1, where a whole percent is too coarse
_MOST_DECIMALS = 8
_FINEST_EXTRA = 4
_BY_HEADING = {
    1: ("z", "Log evidence"),
    2: ("Statistic", "Its std. error", "MSE, smoothed", "MSE, one step"),
    3: ("Bias", "SE", "Mean estimated SE"),
}
_DECIMALS = {heading: decimals for decimals, headings in _BY_HEADING.items() for heading in headings}
_TWO_DIGITS = (
    "Rate",
    "Expected defaults",
    "Mean",
    "Variance",
    "Expected duration",
    "Expected count",
    "Persistence",
    "Autocorrelation",
    "Plug-in",
)


def signed(number: float, decimals: int) -> str:
    """With a true minus sign. Negative `decimals` round to tens or hundreds."""
    return amount(round(number, decimals), max(decimals, 0)).replace("-", "−")


def _place(number: float, digits: int = 1) -> int:
    """The decimals that it takes to show so many digits."""
    return digits - 1 - math.floor(math.log10(abs(float(f"{number:.{digits}g}"))))


def _visibly(number: float, decimals: int) -> str:
    """A small number keeps its first digit, or the end of an interval would not show which side of zero it is on."""
    if number and _place(number) <= _FINEST_EXTRA:
        decimals = max(decimals, _place(number))
    return signed(number, decimals)


def within(number: float, margin: float) -> str:
    """To the second digit of its 95% margin of error."""
    if not (math.isfinite(number) and 0 < margin < math.inf):
        return significant(number)
    decimals = _place(margin, 2)
    return _visibly(number, decimals) if decimals <= _MOST_DECIMALS else f"{number:.3g}".replace("-", "−")


def two_digits(number: float) -> str:
    """Or all the whole ones. Near 1 there are more, since a persistence of 1 never fades and one of 0.997 does."""
    if not math.isfinite(number):
        return amount(number)
    if 0.995 <= abs(number) < 1:
        return signed(math.copysign(min(abs(number), 0.999), number), 3)
    return _visibly(number, 2 if abs(number) < 1.095 else 1 if abs(number) < 9.95 else 0)


def p_value_text(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else f"{p_value:.{3 if p_value < 0.0995 else 2}f}"


def _percentage(share: float, heading: str) -> str:
    is_given = abs(1000 * share - round(1000 * share)) < 1e-9 and not heading.startswith(_FROM_DRAWS)
    if is_given:  # such as a scenario's probability
        return f"{round(100 * share, 1):g}%"
    if heading.startswith("Probability"):
        return chance(share)
    if min(share, 1 - share) < 0.0005:
        return "< 0.1%" if share < 0.5 else "> 99.9%"
    return f"{share:.{int(min(share, 1 - share) < _NEAR_AN_END)}%}"


def _usual_decimals(values: np.ndarray) -> int:
    sizes = abs(values[np.isfinite(values)])
    if (sizes % 1 == 0).all():
        return 0
    return 2 if np.median(sizes) >= 2 else 3 if sizes.min() >= 0.3 else 4


def _number(value: float, heading: str, margin: float, decimals: int) -> str:
    if not np.isfinite(value):
        return BLANK if np.isnan(value) else "∞" if value > 0 else "−∞"
    if heading.startswith("p-value"):
        return p_value_text(value)
    if heading.startswith(_PERCENTAGES) and 0 <= value <= 1 + 1e-9:
        return _percentage(min(value, 1.0), heading)
    if heading in _DECIMALS:
        return signed(value, _DECIMALS[heading])
    if 0 < margin < np.inf:
        return within(value, margin)
    if heading.startswith(_TWO_DIGITS):
        return two_digits(value)
    # A covariate in the millions has an effect too small for fixed decimals; zero on a bound is 1e-9.
    tiny = 0 < abs(value) < 0.5 * 10**-decimals and not 0.5e-9 < value < 1.5e-9
    return (f"{value:.2e}" if tiny or abs(value) >= 1e12 else f"{value:z,.{decimals}f}").replace("-", "−")


def _is_interval(first: str, second: str) -> bool:
    other_end = re.sub(r"\bLower\b", "Upper", re.sub(r"\blower( 95%)?$", r"upper\1", first))
    return first != second == other_end


def _stated_margins(headings: Sequence[str], columns: Sequence[np.ndarray]) -> Iterator[tuple[int, np.ndarray]]:
    """The position of each column that ends an interval or holds a standard error, and the margins that it states."""
    for position, heading in enumerate(headings):
        if position and _is_interval(headings[position - 1], heading):
            with np.errstate(invalid="ignore"):
                yield position, (columns[position] - columns[position - 1]) / 2
        elif heading.startswith("Std. error"):
            yield position, 2 * columns[position]


def numbers_as_text(numbers: pd.DataFrame) -> list[list[str]]:
    """Column by column. An interval or a standard error sets the digits of the numbers to its left, row by row.

    It reaches back to the one before it. Other numbers go by their heading, or else by their size.
    """
    headings = [*map(str, numbers.columns)]
    columns = list(numbers.to_numpy(float, na_value=np.nan).T)
    margins = np.full((len(columns), len(numbers)), np.nan)
    first = 0
    for last, stated in _stated_margins(headings, columns):
        margins[first : last + 1] = stated
        first = last + 1
    texts = []
    for heading, values, by_row in zip(headings, columns, margins, strict=True):
        decimals = _usual_decimals(values)
        pairs = zip(values.tolist(), by_row.tolist(), strict=True)
        decimals = decimals if np.isnan(by_row).all() else 3  # for a row without a margin, such as one on a bound
        texts.append([_number(value, heading, margin, decimals) for value, margin in pairs])
    return texts
