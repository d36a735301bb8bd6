"""Numbers are shown with the digits that their uncertainty supports."""

import numpy as np
import pandas as pd
import pytest

from mspllar.analysis.digits import two_digits, within
from mspllar.exports.spreadsheets import to_csv
from mspllar.sections.tables import as_text
from mspllar.ui.widgets.show import _formats


def shown(columns):
    return as_text(pd.DataFrame(columns)).to_numpy().tolist()


def test_numbers_without_an_uncertainty_go_by_their_size():
    assert shown({"Estimate": [-0.25, 3e-7, np.nan], "p-value": [1e-9, 0.4204, 0.0504]}) == [
        ["−0.2500", "< 0.001"],
        ["3.00e−07", "0.42"],
        ["–", "0.050"],
    ]


def test_an_interval_sets_the_digits_of_its_row_and_the_file_keeps_them_all():
    columns = {
        "Median": [0.27013, 11.853, 123456.7, 0.99912],
        "Lower 95%": [-0.00244, 3.381, 101234.5, np.nan],
        "Upper 95%": [0.51592, 24.972, 145678.9, np.nan],
    }
    assert shown(columns) == [
        ["0.27", "−0.002", "0.52"],
        ["12", "3", "25"],
        ["123,000", "101,000", "146,000"],
        ["0.999", "–", "–"],
    ]
    assert b"0.27013,-0.00244,0.51592" in to_csv(pd.DataFrame(columns), "")


def test_each_interval_or_error_reaches_back_to_the_one_before():
    columns = {"Now": [1.2345], "Now, lower": [1.2], "Now, upper": [1.27], "Later": [31.88], "Std. error": [11.2]}
    assert shown(columns) == [["1.234", "1.200", "1.270", "32", "11"]]


@pytest.mark.parametrize(
    ("heading", "share", "text"),
    [
        ("Share", 0.31043, "31%"),
        ("Chance of regime 1 next", 0.98172, "98.2%"),
        ("Chance of 90 or more", 0.00012, "< 0.1%"),
        ("Coverage", 0.99991, "> 99.9%"),
        ("Probability", 0.0412, "4%"),
        ("Probability", 0.125, "12.5%"),
        ("Probability", 1.0, "100%"),
        ("Probability above 0", 1.0, "over 99%"),
    ],
)
def test_an_estimated_share_is_never_rounded_to_a_certainty(heading, share, text):
    assert shown({heading: [share]}) == [[text]]


def test_a_small_or_skewed_number_stays_visible():
    assert [within(0.4, 2000), within(1.234e-10, 3e-11), within(1e-9, 0.2)] == ["0.4", "1.23e−10", "0.00"]
    assert [*map(two_digits, (54.7, 3.407, 0.7616, 0.9969, 0.99999, 0.004))] == [
        *("55", "3.4", "0.76", "0.997", "0.999", "0.004")
    ]


def test_a_scrolling_table_gets_a_format_for_each_column_of_fractions():
    table = pd.DataFrame({"Months": [1, 2], "Mean count": [12.345, 2.345], "Probability, mean": [0.9241, 0.6112]})
    formats = {name: each["type_config"]["format"] for name, each in _formats(table).items()}
    assert formats == {"Mean count": "%,.1f", "Probability, mean": "percent"}
    assert _formats(table[["Months"]]) == {}
