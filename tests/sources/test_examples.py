import pandas as pd

from mspllar.sources.examples import EXAMPLES, recessions
from tests.shared_files import shared_file


def test_the_default_window_is_the_papers_sample():
    example = EXAMPLES["defaults"]
    counts = example.load()
    assert counts.index.equals(pd.period_range("1980-01", "2022-12", freq="M"))
    assert counts.dtype == float
    window = counts.loc[slice(*example.window)]
    assert (len(window), window.sum()) == (393, 1065)
    assert "Florida-UCLA-LoPucki Bankruptcy Research Database" in example.credit


def test_bank_failures_use_their_whole_span():
    example = EXAMPLES["bank_failures"]
    counts = example.load()
    assert counts.index.equals(pd.period_range(*example.window, freq="M"))
    # The FDIC's published totals.
    assert (counts.loc["2009"].sum(), counts.loc["2010"].sum()) == (140, 157)


def test_the_great_recession():
    assert (pd.Timestamp("2007-12-01"), pd.Timestamp("2009-06-01")) in recessions()


def test_recessions_agree_with_freds_indicator():
    indicator = pd.read_csv(shared_file("fred/USREC.csv"), index_col=0, parse_dates=True)["USREC"]["1855":]
    # USREC is 1 from the month after the peak up to the trough.
    spans = recessions()
    ours = [int(any(peak < month <= trough for peak, trough in spans)) for month in indicator.index]
    assert ours == indicator.tolist()
