import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from mspllar.errors import InputError
from mspllar.locations import ROOT
from mspllar.sources.alignment import align, prepare
from mspllar.sources.catalogue import CATALOGUE, OFFLINE_KEYS, PAPER_KEYS, entry_for, load_covariates
from mspllar.sources.downloads import cache
from mspllar.sources.examples import EXAMPLES
from tests.fred_server import FredServer, Reply, simulated
from tests.shared_files import shared_file

COUNTS = EXAMPLES["defaults"].load().loc["1985-01":"2017-09"]


@pytest.fixture
def server(tmp_path):
    with FredServer() as server, server.in_use(tmp_path):
        yield server


def with_default_transforms(covariates):
    columns = {key: prepare(each, COUNTS.index, entry_for(key).transform) for key, each in covariates.items()}
    return align(COUNTS, columns)


def test_the_papers_covariates_and_transforms():
    growth = ["INDPRO", "PERMIT", "PPIFGS", "PPIENG"]
    change = ["UNRATE", "BAA", "FEDFUNDS", "GS10", "STOCK_RETURN", "STOCK_VOLATILITY"]
    assert [(key, CATALOGUE[key].transform) for key in PAPER_KEYS] == [
        *((key, "yearly_growth") for key in growth),
        *((key, "yearly_difference") for key in change),
    ]
    assert "stand-in" in CATALOGUE["STOCK_RETURN"].title


def test_typed_keys():
    assert entry_for(" unrate ") is CATALOGUE["UNRATE"]
    assert (entry_for("t10y2y").fred_id, entry_for("t10y2y").transform) == ("T10Y2Y", "level")
    other = entry_for("stock_volatility:sp500")
    assert (other.key, other.fred_id, other.summary) == ("STOCK_VOLATILITY:SP500", "SP500", "volatility")
    assert "stand-in" not in other.title + other.note
    for key in ("STOCK_RETURN:", "STOCK_RETURN:../x", "UNRATE:SP500"):
        with pytest.raises(InputError, match="not a FRED id"):
            entry_for(key)


def test_offline_covariates_cover_the_papers_window_without_a_request(server):
    loaded, problems = load_covariates(OFFLINE_KEYS, refresh=True)
    sample = with_default_transforms(loaded)
    assert (sample.exog.shape, sample.notes, problems, server.requests) == ((393, 6), (), {}, [])
    assert {each.origin for each in loaded.values()} == {"offline"}
    assert loaded["CREDIT_SPREAD"].values["2008-12"] == pytest.approx(8.43 - 5.05)
    # October 1987: the market lost 23.24% against a bill rate of 0.60%.
    assert loaded["MARKET_RETURN"].values["1987-10"] == pytest.approx(1200 * np.log(1 - 0.2264))
    assert loaded["TBILL"].values["1987-10"] == pytest.approx(7.2)
    assert sample.exog.loc["2010-10", "CORE_CPI"] == pytest.approx(0.6, abs=0.05)


def test_offline_loading_imports_nothing_slow(server):
    code = (
        "import sys; from mspllar.sources.catalogue import load_covariates;"
        "assert load_covariates(['TBILL'])[0];"
        "assert not {'arch', 'pandas_datareader', 'requests', 'streamlit'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


def test_the_papers_ten_from_copies_of_fred(tmp_path):
    folder = shared_file("fred/INDPRO.csv").parent
    with FredServer(folder) as server, server.in_use(tmp_path):
        loaded, problems = load_covariates([*PAPER_KEYS, "BAA_OFFLINE", "NOSUCH"])
    assert problems == {"NOSUCH": "FRED has no series with this id."}
    requested = [request.id for request in server.requests]
    assert (requested.count("NASDAQCOM"), requested.count("WPSFD49207"), requested.count("PPIFGS")) == (
        1,
        1,
        0,
    )
    sample = with_default_transforms(loaded)
    assert (sample.exog.shape, sample.notes) == ((393, 11), ())
    raw = dict(line.split(",") for line in (folder / "INDPRO.csv").read_text().split())
    growth = 100 * (float(raw["1985-01-01"]) / float(raw["1984-01-01"]) - 1)
    assert sample.exog.loc["1985-01", "INDPRO"] == pytest.approx(growth)
    assert sample.exog.loc["2009-10", "UNRATE"] == pytest.approx(10.0 - 6.5)
    np.testing.assert_allclose(sample.exog["BAA"], sample.exog["BAA_OFFLINE"], atol=0.011)


def test_origin_follows_where_the_values_came_from(server):
    assert load_covariates(["GS10"], network=False) == (
        {},
        {"GS10": "It has not been downloaded from FRED yet."},
    )
    cache.store("GS10", simulated("GS10"), datetime(2024, 3, 1, tzinfo=UTC))
    stored = load_covariates(["GS10"], network=False)[0]["GS10"]
    assert (stored.origin, stored.note, server.requests) == ("cache of 2024-03-01", "", [])

    server.script("GS10", "forbidden", "ok")
    fallback = load_covariates(["GS10"])[0]["GS10"]
    assert fallback.origin == "cache of 2024-03-01"
    assert "403" in fallback.note
    fresh = load_covariates(["GS10"])[0]["GS10"]
    assert fresh.origin == f"FRED, {cache.cached('GS10').retrieved.date()}"
    assert fresh.values["1990-05"] == simulated("GS10")["1990-05-01"]


def test_only_baa_has_an_offline_copy_to_fall_back_on(server):
    server.script("*", "forbidden")
    loaded, problems = load_covariates(["BAA", "GS10", "no good"])
    baa = loaded["BAA"]
    assert (baa.key, baa.origin, baa.values["2008-12"]) == ("BAA", "offline", 8.43)
    assert "403" in baa.note
    assert "offline copy is used, which ends in 2018-12" in baa.note
    assert "403" in problems["GS10"]
    assert "not a FRED id" in problems["no good"]


def test_a_discontinued_series_says_so(server):
    server.script("OLD", "discontinued")
    assert "ends in 2015-12" in load_covariates(["OLD"])[0]["OLD"].note


def test_weeks_end_on_freds_date_and_odd_spacing_is_a_reason(server):
    server.script("WEEKLY", Reply(b"DATE,WEEKLY\n2024-01-06,1\n2024-01-13,2\n2024-01-20,3\n"))
    server.script("ODD", Reply(b"DATE,ODD\n2024-01-03,1\n2024-01-13,2\n2024-01-23,3\n"))
    loaded, problems = load_covariates(["WEEKLY", "ODD"])
    assert loaded["WEEKLY"].values.index[0] == pd.Period("2024-01-06", "W-SAT")
    assert "Choose another series" in problems["ODD"]
