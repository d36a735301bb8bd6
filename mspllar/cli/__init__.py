"""The command line: `mspllar` and its commands. Each imports only what it needs."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from mspllar.errors import AmbiguousFileError, InputError

COMMANDS = ("fit", "forecast", "report", "replicate")


def note(*sentences: str) -> None:
    for sentence in filter(None, sentences):
        print(f"Note: {sentence}", file=sys.stderr)


def flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    command = words.pop(0) if words and words[0] in COMMANDS else "dashboard"
    if hasattr(sys.stdout, "reconfigure"):  # a legacy console lacks Greek letters
        sys.stdout.reconfigure(errors="replace")
    try:
        import_module(f"mspllar.cli.{command}").run(words)
    except InputError as error:
        print(f"mspllar: {error}", file=sys.stderr)
        if isinstance(error, AmbiguousFileError):
            for value, meaning in error.choices.items():
                print(f"  {flag(error.option)} {value!r}: {meaning}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # as under `| head`; what is still buffered must have somewhere to go
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    return 0
