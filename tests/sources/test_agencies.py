"""The Federal Reserve Board's spreads, the FDIC's failures, and FRED series as counts."""

import os

import pandas as pd
import pytest

from mspllar import InputError
from mspllar.sources.catalogue import load_covariates
from mspllar.sources.counts import load_counts
from mspllar.sources.downloads import BANK_FAILURES, BOND_PREMIUM, fetch, fetch_many, transport
from mspllar.sources.examples import EXAMPLES
from tests.fred_server import FredServer, Reply, fdic_page, simulated
from tests.shared_files import shared_file

BUNDLED = EXAMPLES["bank_failures"].load()
THIS_MONTH = (pd.Timestamp.now("Pacific/Honolulu").tz_localize(None)).to_period("M")


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(transport, "RETRY_PAUSE_SECONDS", 0.0)
    with FredServer() as server, server.in_use(tmp_path):
        yield server


def failures(*days, kind="FAILURE"):
    return [{"FAILDATE": day, "RESTYPE": kind} for day in days]


def test_the_boards_own_file(server):
    path = shared_file("official/ebp_csv.csv")
    server.agencies = path.parent
    loaded, problems = load_covariates(["ebp", "GZ_SPREAD"], api_key="secret")
    expected = pd.read_csv(path)
    assert problems == {}
    assert loaded["ebp"].values.tolist() == pytest.approx(expected.ebp.tolist(), abs=1e-14)
    assert loaded["GZ_SPREAD"].values.tolist() == pytest.approx(expected.gz_spread.tolist(), abs=1e-14)
    assert [str(each) for each in loaded["ebp"].values.index[[0, -1]]] == ["1973-01", "2025-03"]
    assert {request.api_key for request in server.requests} == {None}


def test_the_board_may_date_its_rows_month_first(server):
    server.script("BOARD", Reply(b"date,gz_spread,ebp,est_prob\r\n1/1/1973,1,2,0\r\n2/1/1973,3,4,0"))
    assert load_covariates(["EBP"])[0]["EBP"].values.to_dict() == {pd.Period("1973-01"): 2, pd.Period("1973-02"): 4}


def test_the_fdics_own_records_in_pages_give_the_bundled_counts(server):
    server.agencies, server.page_size = shared_file("official/fdic_failures.csv").parent, 1000
    counted = fetch_many([BANK_FAILURES])[BANK_FAILURES].values.to_period("M")
    states = EXAMPLES["bank_failures"].parts()
    assert counted.reindex_like(states).fillna(0).equals(states)
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("built", "end"),
    [("2025-08-25T12:00:00Z", "2025-07"), ("2025-09-01T05:00:00Z", "2025-07"), (None, "2025-01"), ("soon", "2025-01")],
)
def test_the_fdics_delay_is_not_read_as_months_without_failures(server, built, end):
    server.script("FDIC", Reply(fdic_page(failures("4/26/2024", "1/17/2025"), 2, built)))
    for counts in (load_counts("bank_failures"), load_counts("bank_failures")):  # the second is from the cache
        assert (str(counts.values.index[-1]), f"only the months up to {end}" in counts.note) == (end, True)


@pytest.mark.parametrize(
    ("days", "built"), [(["4/26/2024", "1/17/2025"], "2025-03-02T00:00:00Z"), (["4/26/2024"], "now")]
)
def test_a_shorter_reply_does_not_replace_the_cached_one(server, days, built):
    whole = fdic_page(failures("4/26/2024", "1/17/2025"), 2, "2025-08-25T12:00:00Z")
    server.script("FDIC", Reply(whole), Reply(fdic_page(failures(*days), len(days), built)))
    first, second = (load_counts("bank_failures", refresh=True) for _ in range(2))
    assert (second.values.equals(first.values), "The cached copy" in second.note) == (True, True)
    assert load_counts("bank_failures").values.equals(first.values)


def test_bank_failures_run_to_the_last_complete_month(server):
    records = failures("4/26/2024", "10/18/2024", "10/2/2024", f"{THIS_MONTH}-01") + failures(
        "1/3/2025", kind="ASSISTANCE"
    )
    server.script("FDIC", Reply(fdic_page(records, len(records))))
    counts = load_counts("bank_failures")
    assert counts.values[:"2024-04"].equals(BUNDLED)
    assert counts.values["2024-05":].loc[lambda later: later != 0].to_dict() == {pd.Period("2024-10"): 2}
    assert (counts.values.index[-1], counts.note) == (THIS_MONTH - 1, "")
    assert load_counts("bank_failures").origin.startswith("cache of")
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("series_id", "script", "name"), [(BOND_PREMIUM, "BOARD", "Board"), (BANK_FAILURES, "FDIC", "FDIC")]
)
@pytest.mark.parametrize(
    ("behaviour", "reason"),
    [
        ("unknown", "HTTP 404"),
        ("forbidden", "HTTP 403"),
        ("rate_limited_long", "in 120 seconds"),
        ("server_error", "504"),
        ("html", "not a data series"),
        ("cut_off", "cut off"),
        ("stall", "in time"),
        (Reply(b"[1]"), "not a data series"),
    ],
)
def test_a_fault_names_the_service_and_the_cache_stands_in(
    server, monkeypatch, series_id, script, name, behaviour, reason
):
    server.script(script, "ok", behaviour)
    good = fetch_many([series_id])[series_id]
    monkeypatch.setattr(fetch, "DEADLINE_SECONDS", 0.3 if behaviour == "stall" else 8.0)
    fallback = fetch_many([series_id], refresh=True)[series_id]
    assert fallback.values.equals(good.values)
    assert name in fallback.problem
    assert reason in fallback.problem
    assert "FRED" not in fallback.problem


@pytest.mark.parametrize(
    ("replies", "reason"),
    [
        ([fdic_page([], 0)], "no values"),
        ([fdic_page(failures("3/10/2023"), 1)], "incomplete"),
        ([fdic_page(failures("4/26/2024", None), 2)], "incomplete"),
        ([fdic_page(failures("4/26/2024"), 2), fdic_page([], 2)], "cut off"),
    ],
)
def test_records_that_are_lacking_never_become_months_without_failures(server, replies, reason):
    server.script("FDIC", *map(Reply, replies))
    counts = load_counts("bank_failures")
    assert counts.values.equals(BUNDLED)
    assert reason in counts.note
    assert "bundled series is used, which ends in 2024-04" in counts.note


def test_a_service_can_be_pointed_elsewhere_on_its_own(server):
    with FredServer() as other:
        os.environ["MSPLLAR_FDIC_URL"] = other.url
        fetch_many([BANK_FAILURES, BOND_PREMIUM])
    assert [[request.id for request in each.requests] for each in (server, other)] == [["BOARD"], ["FDIC"]]


def test_the_spread_from_fred_is_a_difference_and_has_an_offline_copy(server):
    server.script("AAA", "forbidden", "ok")
    offline = load_covariates(["BAA_AAA"])[0]["BAA_AAA"]
    assert offline.values["2008-12"] == pytest.approx(8.43 - 5.05)
    assert "ends in 2018-12" in offline.note
    current = load_covariates(["BAA_AAA"])[0]["BAA_AAA"]
    assert current.values.tolist() == (simulated("BAA") - simulated("AAA")).tolist()


def test_a_fred_series_of_whole_numbers_serves_as_counts(server):
    server.script("FILINGS", Reply(b"DATE,FILINGS\n2020-01-01,4.0\n2020-04-01,\n2020-07-01,0\n2020-10-01,7\n"))
    counts = load_counts("fred:filings")
    assert counts.values.fillna(-1).to_dict() == dict(
        zip(pd.period_range("2020Q1", "2020Q4", freq="Q"), [4, -1, 0, 7], strict=True)
    )
    assert "FRED series FILINGS" in counts.credit
    with pytest.raises(InputError, match=r"UNRATE is not a series of counts: it is [\d.]+ in 1959-01"):
        load_counts("FRED:UNRATE")
    with pytest.raises(InputError, match="not a FRED id"):
        load_counts("FRED:../x")
