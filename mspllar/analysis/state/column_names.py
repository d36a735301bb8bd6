"""Words for the columns of a user's file."""

import re

_UNDERSCORES = r"(?<=[^\W_])_+(?=[^\W_])"
_SAYS_NOTHING = r"(?i)counts?|values?|number|total|obs value|[ -~]{0,2}"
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
