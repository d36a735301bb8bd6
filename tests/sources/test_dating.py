"""Downloaded series whose dates shift, or fall on none of our frequencies."""

import numpy as np
import pandas as pd
import pytest

from mspllar.errors import InputError
from mspllar.sources.alignment import prepare
from mspllar.sources.catalogue import load_covariates
from mspllar.sources.counts import load_counts
from mspllar.sources.periods import frequency_of
from tests.fred_server import FredServer, Reply

MONTHS = pd.period_range("2001-01", "2001-12", freq="M")


@pytest.fixture
def serve(tmp_path):
    def serve(*spans):
        dates = [day for start, periods, step in spans for day in pd.date_range(start, periods=periods, freq=step)]
        rows = "".join(f"{day:%Y-%m-%d},{number}\n" for number, day in enumerate(dates))
        server.script("X", Reply(f"observation_date,X\n{rows}".encode()))
        return load_covariates(["X"])[0]["X"]

    with FredServer() as server, server.in_use(tmp_path):
        yield serve


@pytest.mark.parametrize(
    ("spans", "code"),
    [
        ([("2000-01-07", 60, "7D"), ("2001-03-01", 60, "7D")], "W"),  # Fridays, then Thursdays
        ([("1960-06-30", 17, "YE-JUN"), ("1977-09-30", 30, "YE-SEP")], "Y"),
    ],
)
def test_a_shift_in_the_dating_keeps_the_frequency(serve, spans, code):
    values = serve(*spans).values
    assert frequency_of(values.index).code == code
    assert (np.diff(values.index.asi8) == 1).all()
    assert load_counts("FRED:X").values.tolist() == list(range(len(values)))


@pytest.mark.parametrize(
    ("span", "spacing", "january", "december"),
    [
        (("2000-12-20", 40, "14D"), "fortnightly", 2.2, 26),
        (("2000-01-01", 4, "6MS"), "half-yearly", 2, 3),
        (("1992-01-01", 4, "5YS"), "5-yearly", 1, 1),
    ],
)
def test_other_spacings_serve_as_covariates(serve, span, spacing, january, december):
    covariate = serve(span)
    assert spacing in covariate.note
    assert prepare(covariate, MONTHS, "level")[MONTHS[[0, -1]]].tolist() == [january, december]
    with pytest.raises(InputError, match=f"X is {spacing}.* can still be a covariate"):
        load_counts("FRED:X")
