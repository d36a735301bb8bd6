"""Words for the columns of a user's file."""

import re

from mspllar.sources.breakdown import UNNAMED

_LONGEST_GROUPING = 30
_UNDERSCORES = r"(?<=[^\W_])_+(?=[^\W_])"
_SAYS_NOTHING = r"(?i)counts?|values?|number|total|obs value|[ -~]{0,2}|sum of \d+ columns|.+ \+ .+"
_HOW_MANY = r"(?i)^(?:(?:number|count|no\.?) of|num|n) (?=\S)|(?<=s) count$"


def readable(name: str) -> str:
    """Spaces for the underscores between words."""
    return re.sub(_UNDERSCORES, " ", name)


def plural_noun(name: str) -> str:
    """What a column of counts counts, to stand in "12 ... a month"."""
    words = re.sub(_HOW_MANY, "", readable(name))
    if re.fullmatch(_SAYS_NOTHING, words):
        return "events"
    is_label = readable(name) != name and words.isascii() and not re.search(r"(?i)[a-z][a-hj-rtv-z]s\b", words)
    return f"{words.removesuffix(' count')} events" if is_label else words


def grouping_noun(column: str, file_name: str) -> str:
    """What one of several series is, to stand in "each ...". Where columns hold them, the file's name may say."""
    in_name = re.search(r"(?i)(?:^|[\W_])by[ _-]([^\W\d_]{3,20})", file_name)
    words = readable(in_name[1] if column == UNNAMED and in_name else column)[:_LONGEST_GROUPING]
    if re.fullmatch(r"(?i)(column|unnamed)\W*\d*", words):
        return UNNAMED
    return words.lower() if words == words.capitalize() or words.istitle() else words  # an acronym keeps its capitals
