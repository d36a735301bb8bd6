"""The command line: `mspllar` and its commands. Each imports only what it needs."""

import codecs
import os
import sys
import unicodedata
from collections.abc import Mapping, Sequence
from importlib import import_module

from mspllar.errors import AmbiguousFileError, InputError

COMMANDS = ("fit", "forecast", "report", "panel", "compare", "replicate")
_MOST_CHOICES = 30
_POWERS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_PLAIN_SIGNS = dict(zip("−–—‘’“”×≤≥≈→±…", [*"---''", '"', '"', "x", "<=", ">=", "~", "->", "+/-", "..."], strict=True))


def note(*sentences: str) -> None:
    sys.stdout.flush()  # or, with both in one file, a note can land in the middle of a line
    for sentence in filter(None, sentences):
        print(f"Note: {sentence}", file=sys.stderr)


def flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def each_value(value: object) -> tuple[object, ...]:
    """What a flag is repeated with."""
    if isinstance(value, Mapping):
        several = {name: each if isinstance(each, tuple) else [each] for name, each in value.items()}
        return tuple(f"{name}={label}" for name, labels in several.items() for label in labels)
    return value if isinstance(value, tuple) else (value,)


def _as_flags(option: str, value: object) -> str:
    """What to type to give an option this value."""
    if isinstance(value, bool):
        return flag(option if value else f"no_{option}")
    return " ".join(f"{flag(option)} {each!r}" for each in each_value(value))


def _print_choices(error: AmbiguousFileError) -> None:
    choices = list(error.choices.items())
    shown = choices if len(choices) <= _MOST_CHOICES else [*choices[: _MOST_CHOICES - 1], choices[-1]]
    for value, meaning in shown:
        print(f"  {_as_flags(error.option, value)}: {meaning}", file=sys.stderr)
    if len(shown) < len(choices):
        print(f"  and {len(choices) - len(shown):,} more", file=sys.stderr)


def _in_plain_letters(sign: str) -> str:
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    return _PLAIN_SIGNS.get(sign) or unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode() or "?"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """For a legacy console, which lacks the minus sign and Greek letters."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object
    start = error.start
    starts_power = text[start] in _POWERS and text[start - 1 : start] not in _POWERS
    return ("^" if starts_power else "") + "".join(map(_in_plain_letters, text[start : error.end])), error.end


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    command = words.pop(0) if words and words[0] in COMMANDS else "dashboard"
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="spell_out")
    try:
        import_module(f"mspllar.cli.{command}").run(words)
    except InputError as error:
        print(f"mspllar: {error}", file=sys.stderr)
        if isinstance(error, AmbiguousFileError):
            _print_choices(error)
        return 2
    except BrokenPipeError:  # as under `| head`; what is still buffered must have somewhere to go
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    return 0
