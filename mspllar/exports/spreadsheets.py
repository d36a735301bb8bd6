"""Tables as CSV and as an Excel workbook, in which text is never taken for a formula."""

import io
import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from mspllar.analysis.fitted import Analysis
from mspllar.sections.blocks import Block, Download, Table, each_of, sentences_of
from mspllar.sections.contents import sections
from mspllar.sections.tables import flattened

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_LONGEST_SHEET_NAME = 31


def _defused(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) else cell


def to_csv(table: pd.DataFrame, credit: str = "") -> bytes:
    """UTF-8 with the mark that Excel needs. A credit goes in a last column, where it breaks no reader."""
    flat = flattened(table)
    if credit:
        flat.insert(
            flat.shape[1], "Source of the counts", [credit, *[""] * len(flat)][: len(flat)], allow_duplicates=True
        )
    for position, dtype in enumerate(flat.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            flat.isetitem(position, flat.iloc[:, position].map(_defused))
    return flat.rename(columns=_defused).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def all_tables(analysis: Analysis, studies: Mapping[str, list[Block]]) -> dict[str, pd.DataFrame]:
    """For the workbook: the findings and every table, including those with a row per period."""
    found = sections(analysis, studies, all_tables=True)
    sentences = [(title, words) for title, blocks in found.items() for words in sentences_of(blocks)]
    sentences.append(("Source", f"Counts: {analysis.series.source}."))
    blocks = [*chain(*found.values())]
    return {
        "Findings": pd.DataFrame(sentences, columns=["Topic", "Finding"]),
        **{each.title: each.for_files for each in each_of(Table, blocks)},
        **{each.title: each.make() for each in each_of(Download, blocks)},
    }


def to_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
        for title, table in tables.items():
            sheet = book.add_worksheet(re.sub(r"[\[\]:*?/\\]", "", title)[:_LONGEST_SHEET_NAME])
            flat = flattened(table)
            sheet.freeze_panes(1, 0)
            for column, (name, cells) in enumerate(flat.items()):
                sheet.write_string(0, column, str(name), heading)
                texts = [len(cell) for cell in cells.head(100) if isinstance(cell, str)]
                sheet.set_column(column, column, min(max([14, *texts]) + 2, 120))
                for row, cell in enumerate(cells, 1):
                    if isinstance(cell, str) or (pd.notna(cell) and np.isinf(cell)):
                        sheet.write_string(row, column, str(cell))
                    elif pd.notna(cell):
                        sheet.write_number(row, column, cell)
    return file.getvalue()
