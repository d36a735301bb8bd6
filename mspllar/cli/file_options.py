"""Reading options for files other than the counts, given as words such as decimal=, or where=Region=North."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from mspllar.cli import each_value
from mspllar.errors import AmbiguousFileError, InputError
from mspllar.sources.files import ReadOptions

_SWITCHES = {"true": True, "yes": True, "false": False, "no": False}


def add_flag(group: Any, files: str) -> None:
    hint = f"a reading option for the {files} files, such as decimal=, or sheet=Data. Repeat for several"
    group.add_argument(f"--{files}-option", action="append", default=[], metavar="NAME=VALUE", help=hint)


def separator(word: str | None) -> str | None:
    return "\t" if word in ("tab", "\\t") else word


def parsed(texts: Sequence[str], more: Sequence[str] = ()) -> dict[str, Any]:
    """`more` are switches that the reader takes besides."""
    known = [*(each.name for each in fields(ReadOptions)), *more]
    given = dict[str, Any]()
    for text in texts:
        name, sign, value = text.partition("=")
        if not sign or (name := name.replace("-", "_")) not in known:
            raise InputError(f"{text!r} is not of the form NAME=VALUE, with one of these names: {', '.join(known)}.")
        if name in ("where", "date_column", "count_column", "default_values"):
            given.setdefault(name, []).append(value)
        elif name in ("cumulative", "blank_is_zero", *more):
            if value.lower() not in _SWITCHES:
                raise InputError(f"{name} must be true or false, not {value!r}.")
            given[name] = _SWITCHES[value.lower()]
        else:
            given[name] = int(value) if name in ("header_row", "day_zero") and value.isdecimal() else separator(value)
    return given


@contextmanager
def answered_by(flag: str) -> Iterator[None]:
    """A question's answers are then printed as this flag, since the plain ones are for the counts."""
    try:
        yield
    except AmbiguousFileError as error:
        choices = {_as_words(error.option, value): meaning for value, meaning in error.choices.items()}
        raise AmbiguousFileError(str(error), flag, choices) from None


def _as_words(option: str, value: object) -> tuple[str, ...]:
    return tuple(f"{option}={each}" for each in each_value(value))
