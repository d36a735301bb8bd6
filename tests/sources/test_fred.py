import gzip
import json
import logging
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mspllar.analysis.covariate_store import CovariateStore
from mspllar.errors import InputError
from mspllar.sources.downloads import cache, cached, fetch, fetch_many, fred, transport, validate_id
from mspllar.sources.downloads.series import FRED_API, Pace
from tests.fred_server import API_PATH, CSV_PATH, FredServer, Reply, simulated
from tests.shared_files import shared_file

KEY = "0123456789abcdef0123456789abcdef"
SMALL = b"observation_date,X\n2020-01-01,1.5\n2020-02-01,\n2020-03-01,-2\n"
either_endpoint = pytest.mark.parametrize("api_key", [None, KEY], ids=["csv", "api"])


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(transport, "RETRY_PAUSE_SECONDS", 0.0)
    monkeypatch.setattr(FRED_API, "seconds_apart", 0.0)
    with FredServer() as server, server.in_use(tmp_path):
        yield server


def fetch_one(series_id="X", **options):
    return fetch_many([series_id], **options)[series_id]


def assert_whole(fetched):
    expected = simulated(fetched.id)
    pd.testing.assert_series_equal(fetched.values, expected, check_names=False, check_freq=False)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("text", ["", " ", "../x", "A/B", "A&id=B", "A,B", "A.B", "A B", "A\nB", "ß", "X" * 65])
def test_an_invalid_id_reaches_neither_the_network_nor_the_disk(server, tmp_path, text):
    with pytest.raises(InputError, match="not a FRED id"):
        validate_id(text)
    assert "not a FRED id" in fetch_one(text).problem
    assert not server.requests
    assert not files_in(tmp_path)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.text(max_size=6) | st.text("aZ09_ ./%", max_size=6))
def test_a_valid_id_needs_no_escaping(text):
    try:
        series_id = validate_id(text)
    except InputError:
        return
    assert set(series_id) <= set("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")
    assert series_id.lower() == text.strip().lower()


@pytest.mark.parametrize("recorded", ["2020-02", "2026-05"])
def test_both_recorded_csv_forms(server, recorded):
    body = shared_file(f"fred/wire/fredgraph_{recorded}_DGS10_first40lines.csv").read_bytes()
    server.script("DGS10", Reply(body))
    values = fetch_one("DGS10").values
    assert (len(values), values["1962-01-02"], values["1962-02-23"]) == (39, 4.06, 4.02)
    assert values.index[values.isna()].strftime("%m-%d").tolist() == ["02-12", "02-22"]


def test_the_recorded_api_reply(server):
    server.script("GDP", Reply(shared_file("fred/wire/api_2024-11_observations_GDP.json").read_bytes()))
    values = fetch_one("GDP", api_key=KEY).values
    assert (len(values), values.isna().sum(), values["2024-07-01"]) == (315, 4, 29349.924)
    assert [(request.path, request.api_key) for request in server.requests] == [(API_PATH, KEY)]


@pytest.mark.parametrize(("behaviour", "api_key"), [("ok", None), ("old_csv", None), ("ok", KEY)])
def test_a_daily_series_arrives_whole_and_is_cached_whole(server, behaviour, api_key):
    server.script("*", behaviour)
    fetched = fetch_one("NASDAQCOM", api_key=api_key)
    assert (fetched.origin, fetched.problem) == ("FRED", None)
    assert_whole(fetched)
    assert_whole(cached("nasdaqcom"))


def test_a_compressed_reply(server):
    server.script("X", Reply(gzip.compress(SMALL), headers={"Content-Encoding": "gzip"}))
    assert fetch_one().values.dropna().tolist() == [1.5, -2]


@pytest.mark.parametrize("suffix", ["", "/"])
def test_settings_are_read_at_each_call(server, suffix):
    os.environ["MSPLLAR_FRED_URL"] = server.url + suffix
    assert_whole(fetch_one("A"))
    os.environ["FRED_API_KEY"] = KEY
    assert_whole(fetch_one("B"))
    assert [(each.path, each.api_key) for each in server.requests] == [(CSV_PATH, None), (API_PATH, KEY)]


def test_a_discontinued_series_keeps_its_history(server):
    server.script("X", "discontinued")
    assert fetch_one().values.index[[0, -1]].strftime("%Y-%m").tolist() == ["1959-01", "2015-12"]


@either_endpoint
@pytest.mark.parametrize(
    ("behaviour", "reason"),
    [
        ("unknown", "no series with this id"),
        ("forbidden", "403"),
        ("rate_limited_long", "in 120 seconds"),
        ("server_error", "504"),
        ("html", "not a data series"),
        ("empty", "no values"),
        ("cut_off", "cut off"),
        ("cut_off_unframed", "cut off"),
        (Reply(b""), "not a data series"),
        (Reply(b"\xff\xfe\x00"), "not a data series"),
        (Reply(b"[1, 2]"), "not a data series"),
    ],
)
def test_a_bad_reply_gives_a_reason_and_spares_the_cache(server, tmp_path, api_key, behaviour, reason):
    server.script("X", behaviour)
    failed = fetch_one(api_key=api_key)
    assert (failed.values, failed.origin, files_in(tmp_path)) == (None, "none", {})
    assert reason in failed.problem

    server.script("X", "ok", behaviour)
    good = fetch_one(api_key=api_key)
    stored = files_in(tmp_path)
    fallback = fetch_one(api_key=api_key, refresh=True)
    assert (fallback.origin, fallback.retrieved, fallback.problem) == (
        "cache",
        good.retrieved,
        failed.problem,
    )
    assert_whole(fallback)
    assert files_in(tmp_path) == stored


@pytest.mark.parametrize("row", [b"2020-03-01,3", b"2019-01-01,3", b"2020-04-01,1e999", b"2020-04-01,-", b"<p>"])
def test_one_senseless_row_spoils_the_reply(server, row):
    server.script("X", Reply(SMALL + row + b"\n"))
    assert "not a data series" in fetch_one().problem


def test_a_cut_at_the_end_of_a_line_is_caught_by_the_cached_copy(server):
    server.script("X", "ok", "cut_at_line_end")
    fetch_one()
    assert "cut off" in fetch_one(refresh=True).problem
    assert_whole(cached("X"))


def test_an_oversized_reply_is_refused(server, monkeypatch):
    monkeypatch.setattr(transport, "MAX_REPLY_BYTES", 1000)
    assert "too large" in fetch_one().problem


def test_passing_trouble_is_retried_and_a_refusal_is_not(server):
    server.script("A", "server_error", "cut_off", "ok")
    server.script("B", "forbidden", "ok")
    server.script("C", "rate_limited", "ok")
    assert [each.origin for each in fetch_many("ABC").values()] == ["FRED", "none", "FRED"]
    first, second = (request.time for request in server.requests if request.id == "C")
    assert second - first >= 1


@pytest.mark.slow
def test_two_visitors_together_keep_to_the_limit_on_requests(tmp_path):
    with FredServer() as server, server.in_use(tmp_path), ThreadPoolExecutor() as pool:
        server.per_second = 2
        lists = list(pool.map(lambda ids: fetch_many(ids, api_key=KEY), ["ABCDE", "FGHI"]))
    assert [each.origin for fetched in lists for each in fetched.values()] == ["FRED"] * 9
    assert len(server.limited) <= 2  # a busy machine may bunch a pair; unpaced, the first round alone has seven


def test_a_turn_past_the_deadline_is_not_taken():
    pace, now = Pace(3600), time.monotonic()
    assert [pace.wait_for_turn(now + 60), pace.wait_for_turn(now + 60)] == [True, False]


def test_a_limit_is_retried_more_often_than_a_fault(server):
    server.script("A", *[Reply(status=429, headers={"Retry-After": 0})] * 6, "ok")
    server.script("B", *["server_error"] * 3, "ok")
    assert [each.origin for each in fetch_many("AB").values()] == ["FRED", "none"]


def test_the_cache_can_be_switched_off(server, tmp_path, monkeypatch):
    fetch_one("A")
    before = files_in(tmp_path)
    monkeypatch.setenv("MSPLLAR_DOWNLOAD_CACHE", "off")
    assert [each.origin for each in fetch_many("AB").values()] == ["FRED", "FRED"]
    assert (files_in(tmp_path), cached("A")) == (before, None)


def test_retry_after_as_a_date(server):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=95), usegmt=True)
    server.script("X", Reply(status=429, headers={"Retry-After": later}))
    assert "Try again in 9" in fetch_one().problem
    assert len(server.requests) == 1


def test_a_dropped_connection_is_tried_again_and_not_blamed_on_the_network(server):
    server.script("A", "dropped", "dropped", "ok")
    server.script("B", "dropped")
    assert fetch_one("A").origin == "FRED"
    assert "known to do that without a key" in fetch_one("B").problem
    assert fetch_one("B", api_key=KEY).problem == "FRED dropped the connection, each time that it was tried."


def test_only_someone_without_a_key_is_told_to_use_one(server):
    server.script("X", "forbidden")
    assert "use a FRED API key" in fetch_one().problem
    assert "although it had your key" in fetch_one(api_key=KEY).problem


@pytest.mark.parametrize("cache_setting", ["on", "off"])
def test_a_slow_download_finishes_in_the_background(server, monkeypatch, cache_setting):
    monkeypatch.setenv("MSPLLAR_DOWNLOAD_CACHE", cache_setting)
    server.script("X", "slow")
    store = CovariateStore(wait=0)
    store.load(["X"], refresh=False)
    assert store.awaited(["X"]) == ["X"]
    while not store.has_arrived("X"):
        time.sleep(0.02)
    store.load(["X"], refresh=False)
    assert (list(store.loaded), store.problems, len(server.requests)) == (["X"], {}, 1)


def test_searching_needs_a_key_and_keeps_it_out_of_messages(server):
    store = CovariateStore()
    assert (store.listings("spread"), server.requests) == ([], [])
    store.use_key(KEY)
    assert [each.id for each in store.listings("spread")] == ["FOUND1", "FOUND2"]
    assert store.listings("vixcls", is_id=True)[0].details == "Percent; monthly, 1959 to 2026"
    server.script("*", "bad_key")
    assert store.listings("other").startswith("FRED did not accept the API key.")
    assert KEY not in repr(store)


def test_no_server(tmp_path):
    with FredServer() as closed:
        pass
    with closed.in_use(tmp_path):
        assert "could not be reached" in fetch_one().problem


@pytest.mark.slow
def test_stalls_and_drips_end_at_the_deadline(server, monkeypatch):
    monkeypatch.setattr(fetch, "DEADLINE_SECONDS", 2.0)
    fetch_one("STALL")
    for behaviour in ("stall", "drip", "drip_headers"):
        server.script(behaviour.upper(), behaviour)
    results = fetch_many(["STALL", "DRIP", "DRIP_HEADERS", "GOOD"], refresh=True)
    assert [each.origin for each in results.values()] == ["cache", "none", "none", "FRED"]
    assert [each.problem for each in results.values()] == ["FRED did not answer in time."] * 3 + [None]


def test_series_are_fetched_together_and_one_bad_id_spoils_nothing(server):
    server.script("*", "slow")
    server.script("BAD", "unknown")
    calls = []
    ids = ["A", "BAD", "b", "B", "C"]
    results = fetch_many(ids, progress=lambda *call: calls.append((*call, threading.get_ident())))
    assert list(results) == ids
    assert results.pop("BAD").values is None
    for fetched in results.values():
        assert_whole(fetched)
    assert calls == [(done, 4, threading.get_ident()) for done in range(5)]
    assert len(server.requests) == 4
    # One after the other, the three slow ones would span a second.
    assert server.requests[-1].time - server.requests[0].time < 0.9


def test_more_ids_than_connections(server, monkeypatch):
    monkeypatch.setattr(fetch, "MAX_CONNECTIONS", 2)
    assert [each.origin for each in fetch_many("ABCDE").values()] == ["FRED"] * 5


@pytest.mark.parametrize(("hours", "origin"), [(23, "cache"), (25, "FRED"), (-5, "FRED")])
def test_only_a_fresh_entry_saves_the_download(server, hours, origin):
    cache.store("X", simulated("X"), datetime.now(UTC) - timedelta(hours=hours))
    fetched = fetch_one()
    assert (fetched.origin, fetched.problem, len(server.requests)) == (origin, None, int(origin == "FRED"))


@pytest.mark.parametrize("damage", ["", '{"dates": ["2020-', "[]", json.dumps({"dates": [], "values": [1]})])
def test_a_damaged_entry_is_downloaded_again(server, tmp_path, damage):
    fetch_one()
    next(tmp_path.rglob("*.json")).write_text(damage)
    assert cached("X") is None
    assert fetch_one().origin == "FRED"


def test_an_interrupted_write_leaves_the_old_entry(server, tmp_path, monkeypatch):
    fetch_one()
    stored = files_in(tmp_path)

    def interrupt(descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fetch_one(refresh=True)
    assert files_in(tmp_path) == stored


def test_an_unwritable_cache_is_no_failure(server, tmp_path):
    (tmp_path / "file").touch()
    os.environ["MSPLLAR_CACHE_DIR"] = str(tmp_path / "file")
    assert_whole(fetch_one())
    assert cached("X") is None


def test_the_cache_drops_its_oldest_entries_and_nothing_else(server, tmp_path, monkeypatch):
    fetch_many("AB")
    folder = tmp_path / "fred"
    (folder / "notes.txt").write_text("mine")
    for name in ("series-A.json", "notes.txt"):
        os.utime(folder / name, (0, 0))
    monkeypatch.setattr(cache, "MAX_CACHE_BYTES", 2.5 * (folder / "series-A.json").stat().st_size)
    fetch_one("C")
    assert set(files_in(tmp_path)) == {"series-B.json", "series-C.json", "notes.txt"}


def test_the_key_is_kept_out_of_logs_messages_and_files(server, tmp_path, caplog, capfd):
    behaviours = {
        "GOOD": "ok",
        "REJECTED": "bad_key",
        "CUT": "cut_off",
        "MOVED": Reply(status=302, headers={"Location": f"{server.url}/elsewhere?api_key={KEY}"}),
        "GARBLED": Reply(headers={"not a header": KEY}),
    }
    for series_id, behaviour in behaviours.items():
        server.script(series_id, behaviour)
    with caplog.at_level(logging.DEBUG):
        results = fetch_many(behaviours, api_key=KEY)
    assert "did not accept the API key" in results["REJECTED"].problem
    assert {request.path for request in server.requests} == {API_PATH}
    assert "api_key=hidden" in caplog.text
    assert "Failed to parse headers" in caplog.text
    assert KEY not in caplog.text + repr(results) + repr(files_in(tmp_path)) + repr(capfd.readouterr())


def test_an_unforeseen_error_does_not_quote_the_key(server, monkeypatch):
    def fail(url, deadline, query, pace):
        raise RuntimeError(str(query))

    monkeypatch.setattr(fred, "get_json", fail)
    assert fetch_one(api_key=KEY).problem == "The download failed unexpectedly (RuntimeError)."
