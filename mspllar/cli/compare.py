"""`mspllar compare`: saved analyses, and the models on their shelves, side by side."""

import argparse
from pathlib import Path

from mspllar.analysis.inputs import Inputs
from mspllar.analysis.shelf import CURRENT, compare_shelved, shelved_models
from mspllar.errors import InputError
from mspllar.exports.saved import from_json
from mspllar.exports.terminal import to_text
from mspllar.sections.shelf import shelf_section
from mspllar.sources.files.formats import load_bytes
from mspllar.studies import Runner


def _models(paths: list[Path]) -> dict[str, Inputs]:
    """Each goes by its name on the shelf, or by that of its file."""
    compared = {}
    stems = [path.stem for path in paths]
    for path in paths:
        try:
            analysis = from_json(load_bytes(path))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        stem = path.stem if stems.count(path.stem) == 1 else str(path)
        for name, inputs in shelved_models(analysis.plan, analysis.inputs).items():
            alone = len(paths) == 1 and name != stem
            compared[stem if name == CURRENT else name if alone else f"{stem}: {name}"] = inputs
    return compared


def run(words: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "mspllar compare", description="Put saved analyses side by side, on the sample that they share."
    )
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="from the dashboard, or from --save; its shelf is included"
    )
    parser.add_argument("--latex", action="store_true", help="print a LaTeX table")
    arguments = parser.parse_args(words)
    compared = _models(arguments.files)
    found = compare_shelved(compared, Runner())
    print(found.to_latex().rstrip() if arguments.latex else to_text(shelf_section(compared, found)))
