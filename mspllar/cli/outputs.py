"""Writing a command's files, and never over one that it reads."""

import argparse
from pathlib import Path

from mspllar.analysis.fitted import Analysis
from mspllar.cli import note
from mspllar.errors import InputError
from mspllar.exports.saved import to_json
from mspllar.sources.files.formats import expanded

_INPUT_FLAGS = ("counts", "covariate_file", "scenarios", "amounts")


def _paths(arguments: argparse.Namespace, *flags: str) -> list[Path]:
    found = []
    for flag in flags:
        given = vars(arguments).get(flag) or []
        found += given if isinstance(given, list) else [given]
    return found


def _is_same(one: Path, other: Path) -> bool:
    """Through links too, and whatever the case on a disk that ignores it."""
    one = one.expanduser()
    other = other.expanduser()
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def refuse_overwriting(arguments: argparse.Namespace, is_saved_analysis: bool) -> None:
    """Only a saved analysis may be written over, and only by being saved again."""
    others = [Path(str(each)) for each in expanded(_paths(arguments, *_INPUT_FLAGS))]
    inputs = [Path(arguments.file), *others]
    reports = _paths(arguments, "output")
    protected = dict.fromkeys(reports, inputs)
    if arguments.save:
        protected[arguments.save] = [*(others if is_saved_analysis else inputs), *reports]
    for output, files in protected.items():
        if any(_is_same(output, each) for each in files):
            raise InputError(f"Writing {str(output)!r} would replace a file that this command uses. Give another name.")


def write(path: Path, content: bytes) -> None:
    """In one step, so that a failure leaves an earlier file whole."""
    draft = path.with_name(f".{path.name}.part")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {str(path)!r}: {error.strerror}.") from None
    note(f"Wrote {path}.")


def save(analysis: Analysis, arguments: argparse.Namespace) -> None:
    if arguments.save:
        write(arguments.save, to_json(analysis))
