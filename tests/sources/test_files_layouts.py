"""Layouts put together from their parts. Whatever they come to, the reader must be right, ask, or refuse."""

import csv
import io
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from mspllar import AmbiguousFileError, InputError
from mspllar.sources.files import ReadOptions, preview
from mspllar.sources.files.reading import read_with_counts

SPELLINGS = {"M": ["%Y-%m", "%B %Y", "%YM%m", "%Y-%m-01", "%b-%Y"], "Q": ["%Y Q%q", "Q%q %Y"], "Y": ["%Y"]}
TITLES = [["Business failures, table 12"], ["Released: 2024-03-01"], ["Frequency", "Not adjusted"], ["Table", "7"], []]
FOOTNOTES = [
    [],
    [["Source: an invented office, 2024"]],
    [[], ["Footnotes:"], *([str(k), f"A remark on item {k} of this table."] for k in range(1, 13))],
    [[], *([str(k), "This figure has been revised."] for k in range(1, 4))],
    [["Notes"], ["(1) Provisional"], ["Last updated", "March 2024"]],
    [[], ["Corrections:"], ["Date", "Note"], ["2023-05-01", "One row was revised."]],
]
MOST_READINGS = 60
SLOW_EXAMPLES = settings(suppress_health_check=list(HealthCheck), phases=[Phase.generate])


@st.composite
def layouts(draw):
    """A file, and by group the series that it holds."""
    code, rng = draw(st.sampled_from("MQY")), np.random.default_rng(draw(st.integers(0, 99)))
    periods = pd.period_range("2001-01", periods=draw(st.sampled_from([8, 12, 24])), freq=code)
    groups = draw(st.sampled_from([["Cases"], ["North", "South"], ["North", "South", "East"]]))
    truth = pd.DataFrame(
        rng.poisson(
            draw(st.sampled_from([3, 40, 2000])) * rng.uniform(0.8, 1.2, len(groups)), (len(periods), len(groups))
        ),
        periods,
        groups,
    )
    table = truth.assign(Total=truth.sum(axis=1)) if len(groups) > 1 and draw(st.booleans()) else truth
    table = table.iloc[:: draw(st.sampled_from([1, 1, -1]))]
    dates = table.index.strftime(draw(st.sampled_from(SPELLINGS[code]))).tolist()
    cells = table.map(draw(st.sampled_from(["{}", "{:,}"])).format)
    shape, with_sum, is_stacked = (
        draw(st.sampled_from(["down", "long", "across", "side by side", "headings"])),
        draw(st.booleans()),
        draw(st.booleans()),
    )
    if shape == "down":
        rows = [["Period", *table], *([date, *row] for date, row in zip(dates, cells.to_numpy(), strict=True))]
        rows = [["", "Number of cases"], *rows] if is_stacked else rows
        rows += [["Total", *map(str, table.sum())]] * with_sum
    elif shape == "long":
        rows = [["Area", "Period", "Cases"]]
        rows += [
            [name * (not (k and is_stacked)), date, cell]
            for name in table
            for k, (date, cell) in enumerate(zip(dates, cells[name], strict=True))
        ]
    elif shape == "headings":
        rows = [["Period", "Cases"]]
        rows += [row for name in table for row in [[name], *map(list, zip(dates, cells[name], strict=True))]]
    elif shape == "across":
        rows = [["Area", *dates, *["Total"] * with_sum]]
        if is_stacked and code != "Y":
            years = table.index.year.to_series().astype(str)
            rows = [
                ["", *years.mask(years.duplicated(), "")],
                ["Area", *table.index.strftime("%b" if code == "M" else "Q%q"), *["Total"] * with_sum],
            ]
        rows += [[name, *cells[name], *[str(table[name].sum())] * with_sum] for name in table]
    else:
        rows = [
            ["Area", *(name * (not k) for name in table for k in range(len(dates)))],
            ["Measure", *dates * table.shape[1]],
        ]
        rows += [["Failures", *cells.T.to_numpy().ravel()]]
    rows = [*draw(st.lists(st.sampled_from(TITLES), max_size=3)), *rows, *draw(st.sampled_from(FOOTNOTES))]
    if draw(st.booleans()):  # as a spreadsheet saves it, and perhaps with an empty first column
        margin, width = draw(st.integers(0, 1)), max(map(len, rows))
        rows = [[""] * margin + row + [""] * (width - len(row)) for row in rows]
    csv.writer(text := io.StringIO(), delimiter=draw(st.sampled_from(",;\t"))).writerows(rows)
    return text.getvalue().encode(), truth


def is_right(counts, truth):
    return any(
        counts.index.equals(each.index) and counts.tolist() == each.tolist()
        for each in (*map(truth.get, truth), truth.sum(axis=1))
    )


def outcomes(content, options=ReadOptions(), depth=0):  # noqa: B008
    """What each way of answering leads to: counts, or None for a refusal."""
    try:
        yield read_with_counts(content, options).counts
    except AmbiguousFileError as question:
        assert depth < 6, "the questions do not end"
        for value in list(question.choices)[:6]:
            yield from outcomes(content, replace(options, **{question.option: value}), depth + 1)
    except InputError as error:
        if error.__cause__:  # a refusal must come from a rule, and not from a fault
            raise
        yield None


def check(content, truth):
    """Whether it was read. If any answers lead to counts, some must lead to the right ones."""
    found = []
    for counts in islice(outcomes(content), MOST_READINGS):
        if counts is not None and is_right(counts, truth):
            return True
        found += [] if counts is None else [counts.to_dict()]
    assert not found, content.decode()
    return False


@pytest.mark.slow
@settings(max_examples=30, parent=SLOW_EXAMPLES)
@given(layouts())
def test_a_layout_is_read_right_or_asked_about_or_refused(layout):
    check(*layout)


@pytest.mark.slow
def test_many_layouts_of_which_few_are_refused():
    read = []

    @settings(max_examples=120, parent=SLOW_EXAMPLES)
    @given(layouts())
    def each(layout):
        read.append(check(*layout))

    each()
    assert np.mean(read) > 0.95


CELLS = st.sampled_from(
    [
        "",
        "",
        "1",
        "25",
        "2020",
        "2021",
        "2020-01",
        "Jan",
        "Q1",
        "Total",
        "year",
        "cases",
        "x y z",
        "1.5",
        "NA",
        "2020-01-31",
        "18935",
        "Notes:",
    ]
)


@pytest.mark.slow
@settings(max_examples=150, parent=SLOW_EXAMPLES)
@given(st.lists(st.lists(CELLS, max_size=6), max_size=8), st.sampled_from([None, None, 0, 1, 2, 3]))
def test_no_grid_of_cells_is_a_fault(rows, header_row):
    content, options = "\n".join(map(",".join, rows)).encode(), ReadOptions(header_row=header_row)
    assert all(each is None or (each.dropna() >= 0).all() for each in outcomes(content, options))
    try:
        marked = preview(content, options).marked
    except InputError as error:
        fault = error.__cause__
    else:
        fault = None if marked.cells.shape == marked.roles.shape else "the marks do not match the cells"
    assert fault is None
