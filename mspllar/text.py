"""Plurals, lists and numbers in sentences."""

import math
from collections.abc import Iterable


def listed(items: Iterable[object]) -> str:
    """Such as "1, 2 and 3"."""
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def amount(number: float, decimals: int = 0) -> str:
    """Such as "1,234", or "1.4 × 10⁵⁶" where the digits would be too many to read."""
    if not abs(number) >= 1e12 or abs(number) == float("inf"):
        return f"{number:z,.{decimals}f}"
    digits, _, exponent = f"{number:.1e}".partition("e+")
    return f"{digits} × 10{exponent.translate(str.maketrans('0123456789', '⁰¹²³⁴⁵⁶⁷⁸⁹'))}"


def chance(probability: float) -> str:
    """In percent, and never rounded to a certainty."""
    if 0.945 <= probability < 0.955:  # "95%" would hide which side of the usual threshold it is on
        return f"{probability:.1%}"
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def significant(number: float) -> str:
    """To three digits, or all of the whole ones."""
    return (amount(number) if abs(number) >= 100 else f"{number:z.3g}").replace("-", "−")


def simulated(number: float, std_error: float) -> str:
    """To the first digit of its margin of error, and to four digits at most. A whole number gains no decimals."""
    if not (number and math.isfinite(number)):
        return amount(number)
    decimals = -math.floor(math.log10(max(2 * std_error, abs(number) / 1000)))
    decimals = min(decimals, 0) if number % 1 == 0 else decimals
    return amount(round(number, decimals), max(decimals, 0)).replace("-", "−")
