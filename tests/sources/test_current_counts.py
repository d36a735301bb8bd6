import json

import pytest

from mspllar import InputError
from mspllar.analysis.fitted import analyse
from mspllar.analysis.inputs import Inputs
from mspllar.analysis.series import current_series
from mspllar.analysis.settings import first_settings
from mspllar.exports.saved import from_json, to_json
from mspllar.sources.catalogue import entries_with
from mspllar.sources.counts import load_counts
from mspllar.sources.downloads import transport
from tests.apps import opened, visit, words
from tests.browser import Dashboard, Visitor, chromium
from tests.fred_server import FredServer, Reply
from tests.shared_files import shared_file


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(transport, "RETRY_PAUSE_SECONDS", 0.0)
    with FredServer() as server, server.in_use(tmp_path):
        yield server


@pytest.fixture
def recorded(server):
    server.agencies = shared_file("official/cbs/codes-Perioden.json").parents[1]
    return server


def test_the_recorded_dutch_replies(recorded):
    for origin in ("Statistics Netherlands", "cache"):
        counts = load_counts("netherlands")
        values = counts.values
        assert (values.sum(), len(values), str(values.index[0]), values["2026-05"]) == (163_036, 545, "1981-01", 233)
        assert (counts.provisional, counts.breakdown) == ("2026-04", None)
        assert counts.origin.startswith(origin)


def test_the_newest_english_release_is_found_and_its_parts_add_up(recorded):
    counts = load_counts("england_wales")
    assert (counts.values.sum(), len(counts.values), counts.provisional) == (479_807, 318, "2026-06")
    assert counts.breakdown.counts.sum(axis=None) == 479_807
    assert load_counts("england_wales/administrations").values.iloc[0] == 28


@pytest.mark.parametrize(("key", "service"), [("netherlands", "CBS"), ("england_wales", "GOV_UK")])
@pytest.mark.parametrize(
    ("behaviour", "reason"), [("html", "not a data series"), ("cut_off", "cut off"), ("server_error", "504")]
)
def test_a_failure_is_explained_and_the_last_copy_is_kept(server, key, service, behaviour, reason):
    server.script(service, behaviour)
    with pytest.raises(InputError, match=reason):
        load_counts(key)
    server.script(service, "ok")
    good = load_counts(key)
    server.script(service, behaviour)
    kept = load_counts(key, refresh=True)
    assert kept.values.equals(good.values)
    assert reason in kept.note


def test_a_reply_with_a_further_page_or_a_moved_file_is_refused(server):
    server.script("CBS", Reply(json.dumps({"value": [], "@odata.nextLink": "more"}).encode()))
    server.script("GOV_UK", Reply(json.dumps({"links": {"documents": []}}).encode()))
    with pytest.raises(InputError, match="cut off"):
        load_counts("netherlands")
    with pytest.raises(InputError, match="not where it used to be"):
        load_counts("england_wales")


def test_a_saved_download_keeps_its_key_and_its_provisional_months(server):
    series = current_series("netherlands")
    reopened = from_json(to_json(analyse(Inputs(series, {}, first_settings(series).changed(k_regimes=1)))))
    assert (reopened.series.key, reopened.series.provisional) == ("netherlands", "2026-05")
    assert not reopened.labels.recessions


def test_a_link_opens_them_with_their_own_country_first_and_the_catalogue_is_searched(server):
    app = opened("v=3&data=netherlands&regimes=1", "covariates")
    assert app.multiselect(key="setting covariates").options[0] == "Unemployment rate, Netherlands"
    next(each for each in app.text_input if each.label == "Search by words").set_value("kingdom unemploy").run()
    assert [each.key for each in entries_with("kingdom unemploy")] == ["LRHUTTTTGBM156S"]
    app.button(key="add found LRHUTTTTGBM156S").click().run()
    assert "The provisional count for 2026" in words(visit(app, "forecast").markdown)


@pytest.mark.slow
def test_two_clicks_to_the_dutch_outlook_after_a_failure(recorded, tmp_path):
    recorded.script("CBS", "forbidden", "ok")
    with Dashboard(recorded.environment(tmp_path)) as dashboard, chromium() as browser:
        visitor = Visitor(browser, dashboard.url).open()
        sidebar = visitor.page.get_by_test_id("stSidebar")
        visitor.click("3", sidebar).click("Netherlands", sidebar)
        assert "Statistics Netherlands refused the request" in visitor.text
        assert "regimes=3" in visitor.page.url
        visitor.click("Netherlands", sidebar).go("Forecast")
        assert "so far) and 2027 to" in visitor.text
        assert "provisional from 2026-04" in visitor.text
        assert not visitor.errors
