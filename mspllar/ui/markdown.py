"""Users' text as Markdown that shows it as it is."""

import re

_STILL_SPECIAL = r"(?i)(\\:|\\@|www)(?=[A-Za-z\\])|(\\:)(?=\S+\\:)|(?<!\S)\\[-<>~](?=\\[->=])"


def plain(text: object) -> str:
    """Markdown that shows `text` as it is."""
    escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(str(text).split()))
    # Links, emoji codes and arrows are recognised after escapes are resolved; an invisible joiner breaks them up.
    return re.sub(_STILL_SPECIAL, "\\g<0>\u2060", escaped)
