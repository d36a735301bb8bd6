"""An option is declared once, as a dataclass's field. Its checks, URL parameter, flag, control and row follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any

from mspllar.errors import one_of, whole_number


@dataclass(frozen=True)
class Option:
    """It is a menu if it has `choices`, a whole number if it has a `span`, and a switch if its default is a bool.

    A switch whose default is None is left to the data until it is set.
    """

    default: Any
    title: str
    help: str
    key: str = ""  # in a URL and on the command line, if not the field's name
    choices: Mapping[str, str] = field(default_factory=dict)  # each with its label
    span: tuple[int, int] | None = None
    called: str = ""  # in an error, if not by the field's name
    ml_only: bool = False

    @property
    def is_switch(self) -> bool:
        return self.default is None or isinstance(self.default, bool)

    def in_words(self, value: Any) -> str:
        if value is None:
            return "Automatic"
        if isinstance(value, tuple):
            return ", ".join(map(str, value))
        if isinstance(value, bool):
            return "Yes" if value else "No"
        return self.choices.get(value, str(value))


def option(default: Any, title: str, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(default, title, help, **more)})


@cache
def options_of(holder: Any) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for each in fields(holder) if "option" in each.metadata}


def check_options(holder: Any) -> None:
    """For a frozen dataclass's `__post_init__`."""
    values = vars(holder)
    for name, each in options_of(holder.__class__).items():
        values.setdefault(name, each.default)  # msgspec leaves a default on the class
        if each.choices:
            one_of(each.called or name, values[name], each.choices)
        elif each.span:
            values[name] = whole_number(each.called or name, values[name], *each.span)
        elif each.is_switch and values[name] is not each.default:
            values[name] = bool(values[name])
