"""Plurals, lists and numbers in sentences, and users' text made safe for Markdown."""

import math
import re
from collections.abc import Container, Iterable
from itertools import chain, count


def listed(items: Iterable[object]) -> str:
    """Such as "1, 2 and 3"."""
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def unused(name: str, taken: Container[str]) -> str:
    """With a number after it, if it is taken."""
    numbered = (f"{name} ({number})" for number in count(2))
    return next(each for each in chain([name], numbered) if each not in taken)


def file_stem(title: str) -> str:
    return re.sub(r"[\W_]+", "-", re.sub(r"\.\w{3,7}\b", "", title).lower())[:60].strip("-") or "mspllar"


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


_STILL_SPECIAL = r"(?i)(\\:|\\@|www)(?=[A-Za-z\\])|(\\:)(?=\S+\\:)|(?<!\S)\\[-<>~](?=\\[->=])"


def plain(text: object) -> str:
    """Markdown that shows `text` as it is."""
    escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(str(text).split()))
    # Links, emoji codes and arrows are recognised after escapes are resolved; an invisible joiner breaks them up.
    return re.sub(_STILL_SPECIAL, "\\g<0>\u2060", escaped)
