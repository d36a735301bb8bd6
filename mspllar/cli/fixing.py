"""The flag --fix, which every command that fits a model takes."""

import re
from typing import Any

from mspllar.errors import InputError


def add_fix_flag(parser: Any) -> None:
    parser.add_argument(
        "--fix",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="hold a parameter, such as 'b[1]=0'; or none. Repeat for several",
    )


def fixed_values(texts: list[str]) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for text in (each for given in texts if given != "none" for each in re.split(r"(?<=[\d.]),(?!\d\])", given)):
        label, _, value = map(str.strip, text.rpartition("="))
        if label in fixed:
            raise InputError(f"--fix gives {label} twice.")
        try:
            fixed[label] = float(value)
        except ValueError:
            raise InputError(f"--fix takes a parameter and a number, such as 'b[1]=0', not {text!r}.") from None
    return fixed
